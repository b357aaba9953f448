"""Matches a regressor's own file to the panel. It may have any of the hierarchy's keys, or none."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from hfcast.core.arrays import IntArray
from hfcast.core.errors import InputError, some_of
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.data_options import DataOptions, RegressorOptions
from hfcast.reading.files.table import Source, Table
from hfcast.reading.layout.layouts import read_records
from hfcast.reading.layout.records import Records, concatenate
from hfcast.reading.questions import Question
from hfcast.reading.reading_options import ReadingOptions

Keys = Sequence[tuple[str, ...]]


def columns_of(regressor: RegressorOptions) -> tuple[str, ...]:
    return regressor.value or (regressor.name,)


@dataclass(frozen=True)
class Target:
    """The leaves and time grid that a regressor's file must match, and where its warnings go."""

    key_names: list[str]
    keys: Keys
    grid: TimeGrid
    report: Source

    def records(
        self, tables: Sequence[Table], reading: ReadingOptions, columns: Sequence[str], *labels: str
    ) -> Records:
        """Reads a second file. Each record's value is its row's average across `columns`.

        Records are keyed by those of the data's keys that the file has, and by the columns
        `labels`.
        """
        names = [*(name for name in self.key_names if tables[0].matches(name)), *labels]
        given = reading.model_dump(include=set(ReadingOptions.model_fields))
        options, others = (
            DataOptions(**given, value=columns[0]),
            {each: [each] for each in columns[1:]},
        )
        records = concatenate([read_records(each, options, names, others) for each in tables])
        return replace(records, values=np.mean([records.values, *records.extras.values()], axis=0))

    def rows(self, keys: Keys, key_names: Sequence[str], name: str, source: Source) -> IntArray:
        """Returns the position in a file's `keys` of each leaf, or just [0] if it has no keys."""
        where = f" For this file, such settings go in the regressor '{name}'."
        self.report.warnings.extend(
            text + where if "data." in text else text for text in source.warnings
        )
        shared = [self.key_names.index(each) for each in key_names]
        rows = {key: row for row, key in enumerate(keys)}
        wanted = [tuple(key[index] for index in shared) for key in self.keys] if shared else [()]
        if lacking := sorted({"/".join(key) for key in wanted if key not in rows}):
            raise source.error(f"regressor '{name}' has no rows for {some_of(lacking)}.")
        return np.array([rows[key] for key in wanted])


@contextmanager
def naming_the_setting(name: str, setting: str) -> Iterator[None]:
    """Catches input errors, and adds that the settings they advise belong under this regressor.

    The reader's advice speaks of `data`, but this file's settings have a block of their own.
    """
    block = "the `forecast` of " if setting.endswith(".forecast") else ""
    where = f"For this file, such settings go in {block}the regressor '{name}'."
    try:
        yield
    except Question as error:
        raise InputError(
            Question(f"{error.problem} {where}", error.choices, block=setting)
        ) from None
    except InputError as error:
        raise InputError(f"{error} {where}") if "data." in str(error) else error from None
