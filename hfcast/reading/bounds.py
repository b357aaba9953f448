"""Reads `start` and `end`, each of which names a whole year, quarter, month, day or minute."""

import re

import numpy as np


def span_of(text: str) -> tuple[np.datetime64, np.datetime64]:
    """The first second of the period that the text names, and the first second after it."""
    if quarter := re.fullmatch(r"(\d{4})[- ]?[Qq]([1-4])", text):
        first = np.datetime64(quarter[1], "M") + 3 * (int(quarter[2]) - 1)
        return first.astype("datetime64[s]"), (first + 3).astype("datetime64[s]")
    problem = f"'{text}' is not a time. Write it like 2019, 2019Q4, 2019-12 or 2019-12-31"
    if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?", text):
        raise ValueError(problem)
    try:
        first = np.datetime64(text)
    except ValueError:
        raise ValueError(problem) from None
    return first.astype("datetime64[s]"), (first + 1).astype("datetime64[s]")
