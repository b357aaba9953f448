"""Loads the panel that a config's `data` block describes."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from hfcast.core.errors import InputError
from hfcast.core.panel import Panel
from hfcast.data.assembly.assemble import assemble
from hfcast.data.assembly.regressors import columns_of
from hfcast.data.data_options import DataOptions, RegressorOptions
from hfcast.data.datasets.built_in import DECLARATIONS, summed_to
from hfcast.data.datasets.catalogue import DATASETS
from hfcast.data.datasets.download import Progress, fetch
from hfcast.data.files.frames import table_of
from hfcast.data.files.reader import read_table
from hfcast.data.files.table import Source, Table
from hfcast.data.layout.layouts import read_records, value_names
from hfcast.data.layout.records import concatenate


def load_panel(
    options: DataOptions,
    hierarchy: list[list[str]],
    *,
    frame: pd.DataFrame | None = None,
    columns: Sequence[str] = (),
    progress: Progress | None = None,
) -> Panel:
    """Reads `frame`, a built-in dataset or a file. `columns` come back among the regressors."""
    key_names = [name for group in hierarchy for name in group]
    if frame is not None:
        table = table_of(frame, Source("DataFrame"))
    elif options.dataset:
        return _load_built_in(options.dataset, options, key_names, columns, progress)
    elif options.path:
        table = read_table(options.path, options, wanted_names(options, key_names))
    else:
        raise InputError("data: give `dataset` for a built-in, or `path` for your own file.")
    return panel_of([table], options, key_names, columns)


def panel_of(
    tables: Sequence[Table],
    options: DataOptions,
    key_names: Sequence[str],
    columns: Sequence[str] = (),
) -> Panel:
    like_the_value = {
        "aggregate": options.aggregate or "sum",
        "incomplete": options.incomplete or "gap",
    }
    regressors = [*options.regressors]
    for name in dict.fromkeys(columns):
        if any(regressor.name == name for regressor in options.regressors):
            raise InputError(f"data.regressors: '{name}' cannot be a regressor and a forecast too.")
        regressors.append(
            RegressorOptions.model_validate({"name": name, "across": "sum", **like_the_value})
        )
    extras = {each.name: columns_of(each) for each in regressors if each.path is None}
    records = concatenate([read_records(table, options, key_names, extras) for table in tables])
    return assemble(records, options, regressors)


def wanted_names(options: DataOptions, key_names: Sequence[str]) -> list[str]:
    """The columns that the config expects, by which the header and the sheet can be known."""
    time = options.time
    times = [] if time is None else [time] if isinstance(time, str) else time.columns.values()
    values = () if options.layout == "period_columns" else value_names(options)
    return [*times, *values, *(name for name in key_names if name not in options.column_keys)]


def _load_built_in(
    name: str,
    given: DataOptions,
    key_names: Sequence[str],
    columns: Sequence[str],
    progress: Progress | None,
) -> Panel:
    dataset, declaration = DATASETS[name], DECLARATIONS[name]
    positions = declaration.positions_of(key_names, name)
    files = fetch(dataset, progress)
    options = declaration.merged_with(given, files)
    second_files = {regressor["path"] for regressor in declaration.options.get("regressors", ())}
    tables = [
        declaration.prepare(read_table(path, options, wanted_names(options, ())))
        for path in files
        if path.name not in second_files
    ]
    for table in tables:
        table.source.notes.clear()  # how a known file is laid out is no news
    panel = summed_to(panel_of(tables, options, declaration.keys, columns), positions, key_names)
    value_name = panel.value_name if given.value else declaration.value_name
    return replace(panel, value_name=value_name, source=name, credit=dataset.credit)
