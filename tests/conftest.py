import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """No test downloads anything or touches the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HFCAST_OFFLINE", "1")
        patch.setenv("HFCAST_CACHE", str(tmp_path_factory.mktemp("cache")))
        if os.environ.get("HFCAST_DATA"):
            patch.setenv("HFCAST_DATA", str(Path(os.environ["HFCAST_DATA"]).resolve()))
        yield


@pytest.fixture(scope="session")
def real_file(isolated_environment):
    """Finds a published dataset's file in HFCAST_DATA, or skips the test."""

    def find(name):
        folder = os.environ.get("HFCAST_DATA")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"needs {name} in the folder that HFCAST_DATA names")
        return Path(folder) / name

    return find
