"""A method is a model together with a reconciliation."""

from typing import NamedTuple

BASE = "base"


class Method(NamedTuple):
    model: str
    reconciliation: str = BASE

    @property
    def label(self) -> str:
        """`ets`, or `ets + mint_shrink`."""
        if self.reconciliation == BASE:
            return self.model
        return f"{self.model} + {self.reconciliation}"
