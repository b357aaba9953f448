"""Writes and reads the CSV of a results folder."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from hfcast.core.formatting import guard, iso_times, unguard
from hfcast.core.series_table import ResultTable, labels_in

_ROWS_PER_CHUNK = 20_000
_NEEDS_CARE = re.compile(r"""[",;\t\r\n]|\0['\s=+\-@]""")
# Before 3.1, pandas' default parser can miss a number's last bit. Later ones warn of the option.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_NUMBERS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def column_kinds(table: pd.DataFrame) -> dict[str, str]:
    kinds = {"f": "number", "i": "integer", "u": "integer", "b": "boolean", "M": "time"}
    return {name: kinds.get(column.dtype.kind, "text") for name, column in table.items()}


def needs_mark(table: ResultTable) -> bool:
    """Whether the table has text beyond ASCII, which Excel reads only after a byte-order mark."""
    texts = chain(table.head(0).columns, *(each.unique() for each in labels_in(table)))
    return not all(str(text).isascii() for text in texts)


def write_csv(
    parts: Iterable[pd.DataFrame], path: Path, as_dates: bool, is_marked: bool = False
) -> None:
    """Writes the parts as one file, formatting numbers several times as fast as pandas does."""
    with path.open("w", encoding="utf-8-sig" if is_marked else "utf-8", newline="") as file:
        for number, part in enumerate(parts):
            if not number:
                file.write(",".join(_quoted(name) for name in part.columns) + "\n")
            for first in range(0, len(part), _ROWS_PER_CHUNK):
                cells = _cells(part.iloc[first : first + _ROWS_PER_CHUNK], as_dates)
                file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")


def read_csv(path: Path, kinds: Mapping[str, str]) -> pd.DataFrame:
    """Reads these columns by name, wherever they stand. Any others are ignored."""
    header = _header(path)
    check_columns(header, kinds)
    types = {
        "number": float,
        "integer": int,
        "boolean": bool,
        "time": "category",
        "text": "category",
    }
    table = pd.read_csv(
        path,
        header=0,
        names=[name if name in kinds else place for place, name in enumerate(header)],
        usecols=[header.index(name) for name in kinds],
        dtype={name: types[kind] for name, kind in kinds.items()},
        keep_default_na=False,
        na_values={name: [""] for name, kind in kinds.items() if kind in ("number", "time")},
        **_EXACT_NUMBERS,
    )
    for name, kind in kinds.items():
        if kind == "text":
            table[name] = table[name].cat.rename_categories(unguard)
        elif kind == "time":
            table[name] = table[name].astype("datetime64[s]")
    return table[list(kinds)]


def check_columns(found: Sequence[str], wanted: Iterable[str]) -> None:
    """Raises ValueError unless each wanted column stands just once."""
    for name in wanted:
        if (count := found.count(name)) != 1:
            problem = f"{count} columns named" if count else "no column"
            raise ValueError(f"it has {problem} '{name}'")


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            return [unguard(name) for name in next(csv.reader(file), [])]
        except csv.Error as error:
            raise ValueError(str(error)) from error


def _cells(table: pd.DataFrame, as_dates: bool) -> Iterator[list[str]]:
    """Yields each column's cells as CSV text, with neighbouring numeric columns already joined."""
    kinds = column_kinds(table)
    for kind, names in groupby(kinds, key=kinds.__getitem__):
        if kind == "number":
            block = np.ascontiguousarray(table[list(names)].to_numpy(dtype=float))
            text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode()
            yield text[2:-2].replace("null", "").split("],[")
            continue
        for name in names:
            codes, distinct = pd.factorize(table[name])
            if kind == "time":
                labels = iso_times(distinct.to_numpy(), as_dates)
            else:
                labels = _all_quoted(list(map(str, distinct.tolist())))
            yield np.array([*labels, ""], dtype=object)[codes].tolist()


def _all_quoted(texts: list[str]) -> list[str]:
    """Quotes the texts that need it. Usually none does, which one search shows."""
    return list(map(_quoted, texts)) if _NEEDS_CARE.search("\0".join(["", *texts])) else texts


def _quoted(text: str) -> str:
    text = guard(text)
    # Semicolons and tabs separate cells in some spreadsheets.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
