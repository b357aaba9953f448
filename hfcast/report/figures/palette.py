"""One colour for each model, and one marker and dash for each reconciliation."""

from collections.abc import Sequence

from hfcast.core.names import BASE, Method
from hfcast.report.figures.chart import Style

# From the schemes of Okabe and Ito and of Paul Tol, which suit the colour-blind.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255")
INK = "#1b2430"
MUTED = "#566170"
FAINT = "#bfc6cf"
_BENCHMARK = "#8a8a8a"
GLYPHS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "P": "✚", "X": "✖", "*": "★", "<": "◀"}
_DASHES = ((4, 1.5), (1, 1.3), (5, 1.3, 1, 1.3), (2.2, 2.2), (8, 2), (4, 1, 1, 1, 1, 1), (1, 3))


class Palette:
    """Gives each method one colour and marker for a whole page. All but the leaders are grey."""

    def __init__(self) -> None:
        self._colours: dict[str, str] = {}
        self._reconciliations = [BASE]

    def add(self, ranked: Sequence[Method], benchmark: str | None) -> None:
        if benchmark:
            self._colours.setdefault(benchmark, _BENCHMARK)
        models = [model for model in dict.fromkeys(m.model for m in ranked) if model != benchmark]
        leaders = models[: len(COLOURS)]
        taken = {self._colours.get(model) for model in leaders}
        free = (colour for colour in COLOURS if colour not in taken)
        for model in leaders:
            if model not in self._colours:
                self._colours[model] = next(free)
        kinds = [*self._reconciliations, *(method.reconciliation for method in ranked)]
        self._reconciliations = list(dict.fromkeys(kinds))

    def style(self, method: Method) -> Style:
        place = self._reconciliations.index(method.reconciliation)
        return Style(
            self._colours.get(method.model, FAINT),
            list(GLYPHS)[place % len(GLYPHS)],
            _DASHES[(place - 1) % len(_DASHES)] if place else (),
        )
