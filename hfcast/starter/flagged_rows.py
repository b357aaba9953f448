"""Finds rows that a status column marks as no observations: invalid zeros, or forecasts."""

import re

import numpy as np

from hfcast.core.arrays import BoolArray, IntArray
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table
from hfcast.reading.layout.roles import words_of
from hfcast.reading.questions import HINT, PROOF, Choice

_VOID = re.compile(r"invalid|missing|no data|not available|unavailable|error|bad|void|ungültig")
_FORESEEN = re.compile(r"forecasts?|forecasted|projections?|projected|predicted|budget|prognose")
# The most labels in a column of statuses, and the fewest zeros that make one suspect. These are
# judgements.
_MOST_STATES, _FEWEST_ROWS = 8, 3


def refuse_flagged_rows(
    table: Table, statuses: list[str], value: int, moments: IntArray, options: DataOptions
) -> None:
    """Raises a question if a status marks some rows as forecasts, or as zeros that are not real.

    `statuses` are the columns of words that are no keys. `moments` rank the rows' times.
    """
    for name in (name for name in statuses if name not in (*options.exclude, *options.filter)):
        status = table.labels(name, "data.exclude")
        for code, label in enumerate(status.names if 1 < len(status.names) <= _MOST_STATES else ()):
            rows, words = status.codes == code, words_of(label)
            is_last = moments[rows].max() == moments.max()
            exclude = {"exclude": {**options.exclude, name: [label]}}
            meaning = f"rows marked '{label}' are no observations"
            if _FORESEEN.fullmatch(words) and moments[rows].min() > moments[~rows].max():
                raise table.source.question(f"{meaning}.", [Choice(meaning, exclude, PROOF)])
            is_void = bool(_VOID.fullmatch(words))
            is_suspect = is_void or (is_last and moments[rows].min() > np.median(moments))
            if is_suspect and 0 not in options.genuine and _are_zeros(table, value, rows):
                raise table.source.question(
                    f"every row with '{label}' in '{name}' is 0.",
                    [
                        Choice(meaning, exclude, PROOF if is_void else HINT),
                        Choice("the zeros are real", {"genuine": [*options.genuine, 0]}),
                    ],
                )


def _are_zeros(table: Table, value: int, rows: BoolArray) -> bool:
    texts = table.columns[value].take(rows).labels().names
    numbers = [text for text in texts if kind_of(text) is Kind.NUMBER]
    return bool(rows.sum() >= _FEWEST_ROWS and numbers and not "".join(numbers).strip("0.,"))
