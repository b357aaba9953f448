"""Reads a column that marks rows, with yes and no or with shares, as numbers from 0 to 1."""

import numpy as np

from hfcast.reading.files.table import Column, Table, folded

_YES = ("yes", "y", "true", "t", "x", "ja", "oui", "si", "sí", "sim", "tak", "wahr", "vrai")
_NO = ("", "no", "n", "false", "f", "nein", "nee", "nej", "non", "não", "nie", "falsch", "faux")
_WORDS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0)


def with_marks(table: Table, name: str, setting: str) -> Table:
    """Returns the table with a column of yes, no or shares read as numbers from 0 to 1.

    A blank counts as 0.
    """
    place = table.find(name, setting)
    labels = table.columns[place].labels()
    shares = np.array([_share(text) for text in labels.names])
    if (is_wrong := ~((shares >= 0) & (shares <= 1))[labels.codes]).any():
        row = int(is_wrong.argmax())
        raise table.cell_error(
            row,
            place,
            f"is no mark ({setting}). Write 1 or yes where demand could not be seen, 0 or nothing "
            "where it could, or the share of the period, such as 0.25.",
        )
    return table.with_cells(place, Column(labels.codes, shares))


def _share(text: str) -> float:
    if (word := folded(text)) in _WORDS:
        return _WORDS[word]
    try:
        # A share has no thousands, so a comma in it is always the decimal mark.
        number = float(word.removesuffix("%").replace(",", "."))
    except ValueError:
        return np.nan
    return number / 100 if word.endswith("%") else number
