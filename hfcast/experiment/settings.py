"""How a command is carried out, as opposed to what it computes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hfcast.core.listener import Listener
from hfcast.workers.cache import FitCache
from hfcast.workers.fitter import Fitter
from hfcast.workers.pool import Pool


@dataclass(frozen=True)
class Settings:
    out: Path | None = None  # the parent of the results folder; None writes nothing
    pool: Pool = field(default_factory=Pool)
    cache: bool = True
    strict: bool = False
    listener: Listener = field(default_factory=Listener)

    @contextmanager
    def fitter(self, seed: int) -> Iterator[Fitter]:
        cache = FitCache() if self.cache else None
        try:
            yield Fitter(self.pool, cache, self.listener, seed)
        finally:
            if cache is not None:
                cache.close()
