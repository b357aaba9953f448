"""Notices a number that stands for a withheld value, such as -999."""

import re

import numpy as np

from hfcast.reading.assembly.filed import Filed
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import text_of
from hfcast.reading.questions import Choice, Question

_FEWEST_OTHERS = 6  # nonzero values that a suspected code is compared with. A judgement.


def suspected_code(filed: Filed, options: DataOptions) -> Question | None:
    """Returns a question about a number that seems to stand for a withheld value, or None.

    Such a code lies far outside the other values of the series that have it.
    """
    records, values = filed.records, filed.values
    for code in {np.nanmax(values, initial=0), np.nanmin(values, initial=0)} - {
        0,
        *options.genuine,
    }:
        series = values[(values == code).any(axis=1)]
        others = series[np.isfinite(series) & (series != code)]
        if np.count_nonzero(others) < _FEWEST_OTHERS:
            continue
        text = text_of(float(code))
        is_nines = bool(re.fullmatch(r"-?9{3,}(\.9+)?", text))
        times = abs(code) / np.quantile(np.abs(others[others != 0]), 0.9)
        is_far = times > 10 if is_nines else times > 1000 and (series == code).sum() > 1
        if is_far or (is_nines and code < 0 <= others.min()):
            return records.source.question(
                f"{text} is unlike any other value, and may be a code for one that is withheld. "
                "If so, add it to data.missing.",
                [
                    Choice("it is a code", {"missing": [*options.missing, text]}),
                    Choice("it is a real value", {"genuine": [*options.genuine, float(code)]}),
                ],
                records.lines[(records.values == code).argmax()],
            )
    return None
