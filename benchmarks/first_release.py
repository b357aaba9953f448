"""Earlier releases, as peers for today's code."""

import compileall
import subprocess

from benchmarks.measure import JOBS
from hfcast.core.folders import cache_folder

COMMIT = "544c00b"


def first_release() -> dict[str, str]:
    return release(COMMIT)


def release(commit: str) -> dict[str, str]:
    """The environment in which `python -m hfcast` is that release."""
    folder = cache_folder() / "arena" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=JOBS.parents[1])
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
    compileall.compile_dir(folder / "hfcast", quiet=1)  # as today's code is, before it is timed
    # Or else the checkout, as the current folder, would come first on the path.
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
