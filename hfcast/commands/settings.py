"""How a command is carried out, as opposed to what it computes. Both front ends start here."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from hfcast.core.progress import Listener
from hfcast.models.model import Model
from hfcast.workers.cache import FitCache
from hfcast.workers.pool import Pool, open_pool


@dataclass(frozen=True)
class Settings:
    out: Path | None = None  # the parent of the results folder; None writes nothing
    pool: Pool = field(default_factory=Pool)
    cache: FitCache | None = None
    strict: bool = False
    listener: Listener = field(default_factory=Listener)


@contextmanager
def open_settings(
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    strict: bool = False,
    models: Iterable[Model] = (),
) -> Iterator[Settings]:
    """Opens the workers and the cache. The workers compile `models` while the data loads."""
    with (
        open_pool(jobs, scheduler) as pool,
        closing(FitCache()) if cache else nullcontext() as fits,
    ):
        pool.begin_compiling(models)
        yield Settings(None if out is None else Path(out), pool, fits, strict)
