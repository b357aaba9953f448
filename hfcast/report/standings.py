"""One backtest's ranking, and the choice of which methods a figure has room for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from hfcast.core.long_tables import methods_of, ranked
from hfcast.core.names import ALL_LEVELS, BASE, Method
from hfcast.report.blocks import Cell, TableColumn
from hfcast.report.figures.palette import GLYPHS, Palette
from hfcast.report.plain_names import model_name, reconciliation_name, repeated_cycle
from hfcast.results.store import Results

METHOD = ["model", "reconciliation"]
_MOST_ROWS = 20
_MOST_LINES = 3
_MOST_LEVELS = 9


class Standings:
    """The ranked methods of one backtest: that of a run, or of one `group` in a comparison."""

    def __init__(
        self, results: Results, palette: Palette, group: Mapping[str, Any] | None = None
    ) -> None:
        self.results, self.style = results, palette.style
        self._scope = {"group": group["name"]} if group else {}
        self.data = (group or results.manifest)["data"]
        self.evaluation = (group or results.manifest)["evaluation"]
        self.metric: str = self.evaluation["rank_by"]
        self.verdicts = [v for v in results.verdicts if v.get("group") == self._scope.get("group")]
        self.levels: list[str] = [verdict["level"] for verdict in self.verdicts]
        self.metrics = self.table("metrics")
        groups = self.metrics.groupby(["level", "sample"])
        self._rankings = {key: ranked(rows, self.metric) for key, rows in groups}
        self.ranked = methods_of(self.ranking(ALL_LEVELS))
        selection = results.manifest.get("selection")
        self.chosen = Method(*(selection[key] for key in METHOD)) if selection else self.ranked[0]
        benchmark = Method(self.evaluation["benchmark"])
        self.benchmark = benchmark if benchmark in self.ranked else None
        palette.add([self.chosen, *self.ranked], self.evaluation["benchmark"])
        origins = self.evaluation["origins"]
        self._cycle = repeated_cycle(self.data, origins[len(origins) // 2])  # as in most tests

    @property
    def main_interval(self) -> float:
        """The percentage of the interval that prose speaks of: the nearest to 80, or 0 for none."""
        return min(self.evaluation["intervals"], key=lambda each: abs(each - 80), default=0)

    def name(self, method: Method) -> str:
        """Returns what prose calls a method's model."""
        return model_name(method.model, self._cycle)

    def full_name(self, method: Method) -> str:
        """Returns `name` with the method's reconciliation, if its model was tried with any."""
        if all(each.reconciliation == BASE for each in self.ranked if each.model == method.model):
            return self.name(method)
        return f"{self.name(method)} ({reconciliation_name(method.reconciliation)})"

    def table(self, name: str, **among: Any) -> pd.DataFrame:
        """Returns a results table's rows that match the keywords.

        The result is empty if the folder lacks the table.
        """
        if name not in self.results.table_names:
            return pd.DataFrame()
        return self.results.table(name, **self._scope, **among)

    def parts(self, name: str, **among: Any) -> Iterator[pd.DataFrame]:
        return self.results.parts(name, **self._scope, **among)

    def table_of(self, name: str, methods: Sequence[Method], **among: Any) -> pd.DataFrame:
        """Returns a results table's rows with any of these methods' models and reconciliations.

        A row may pair one method's model with another's reconciliation.
        """
        models, reconciliations = (list(set(names)) for names in zip(*methods, strict=True))
        return self.table(name, model=models, reconciliation=reconciliations, **among)

    def ranking(self, level: str, sample: str = "test") -> pd.DataFrame:
        rows = self._rankings.get((level, sample))
        return self.metrics.head(0) if rows is None else rows

    def scores(self, methods: Sequence[Method], level: str, sample: str = "test") -> pd.DataFrame:
        return by_method(self.ranking(level, sample), methods)

    def rows(self, among: Sequence[Method] | None = None, most: int = _MOST_ROWS) -> list[Method]:
        """Picks the methods for a table: the leaders, the chosen one and the benchmark."""
        return [
            method
            for place, method in enumerate(self.ranked if among is None else among)
            if place < most or method in (self.chosen, self.benchmark)
        ]

    def lines(self) -> list[Method]:
        """Picks the methods for a line chart: one for each leading model, and the benchmark.

        Each model has its best reconciliation, but the chosen method always comes first.
        """
        best = {self.chosen.model: self.chosen}
        for method in self.ranked:
            if method.model != self.evaluation["benchmark"]:
                best.setdefault(method.model, method)
        leaders = list(best.values())[:_MOST_LINES]
        return list(dict.fromkeys([*leaders, *([self.benchmark] if self.benchmark else [])]))

    def shown(self, methods: Sequence[Method], among: Sequence[Method] | None = None) -> str:
        """Returns a sentence that says how many of the methods are shown, or "" if all are."""
        count = len(self.ranked if among is None else among)
        if len(methods) == count:
            return ""
        benchmark = " and the benchmark" if self.benchmark in methods else ""
        return f" Shown: {len(methods)} of {count:,} methods, the leaders{benchmark}."

    def colours(self, methods: Sequence[Method]) -> list[str]:
        return [self.style(method).colour for method in methods]

    def method_column(
        self, methods: Sequence[Method], tags: Mapping[str, str] | None = None
    ) -> TableColumn:
        cells = [
            Cell(method.label, None, style.colour, GLYPHS[style.marker], tag)
            for method in methods
            for style, tag in [(self.style(method), (tags or {}).get(method.label, ""))]
        ]
        return TableColumn("Method", cells)


def some_levels(levels: list[str]) -> tuple[list[str], str]:
    """Returns the hierarchy levels that fit a figure, and a sentence if some are left out."""
    if len(levels) <= _MOST_LEVELS:
        return levels, ""
    kept = [*levels[: _MOST_LEVELS - 2], *levels[-2:]]
    return kept, f" It has room for {len(kept)} of {len(levels)} levels."


def labels_of(methods: Sequence[Method]) -> list[str]:
    return [method.label for method in methods]


def by_method(table: pd.DataFrame, methods: Sequence[Method]) -> pd.DataFrame:
    """Returns one row for each method, in order, and an empty one for a method that it lacks."""
    places = dict(zip(methods_of(table), table.index, strict=True))
    return table.reindex([places.get(method, -1) for method in methods])


def rows_of(table: pd.DataFrame, method: Method) -> pd.DataFrame:
    is_model = (table["model"] == method.model).to_numpy()
    return table[is_model & (table["reconciliation"] == method.reconciliation).to_numpy()]
