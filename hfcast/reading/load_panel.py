"""Loads the panel that a config's `data` block describes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hfcast.core.errors import InputError
from hfcast.core.panel import UNAVAILABLE, Panel
from hfcast.core.progress import Listener
from hfcast.reading.assembly.assemble import assemble
from hfcast.reading.assembly.filed import Filed, file_series
from hfcast.reading.assembly.second_file import columns_of
from hfcast.reading.assembly.time_grid import spell
from hfcast.reading.data_options import DataOptions, RegressorOptions
from hfcast.reading.datasets.built_in import DECLARATIONS, summed_to
from hfcast.reading.datasets.catalogue import DATASETS
from hfcast.reading.datasets.download import fetch
from hfcast.reading.files.frames import table_of
from hfcast.reading.files.reader import read_table, read_tables
from hfcast.reading.files.table import Source, Table
from hfcast.reading.layout.categories import with_indicators
from hfcast.reading.layout.layouts import Extras, read_records, value_names
from hfcast.reading.layout.marked_rows import with_marks
from hfcast.reading.layout.melting import time_names
from hfcast.reading.layout.records import concatenate
from hfcast.reading.reading_options import ROW_NUMBER

Chains = Sequence[Sequence[str]]  # keys nest within a chain, and the chains cross
_WEIGHT = "data.weight"


def load_panel(
    options: DataOptions,
    hierarchy: list[list[str]],
    *,
    frame: pd.DataFrame | None = None,
    columns: Sequence[str] = (),
    listener: Listener | None = None,
) -> Panel:
    """Loads the panel from `frame`, or else from the file, database or dataset in `options`.

    Any extra `columns` are read too, and returned among the panel's regressors.
    """
    listener = listener or Listener()
    if frame is not None:
        tables = [table_of(frame, Source("DataFrame"))]
    elif options.dataset:
        return _load_built_in(options.dataset, options, _flat(hierarchy), columns, listener)
    elif options.has_source:
        tables = read_tables(
            options.path, options, wanted_names(options, _flat(hierarchy)), listener
        )
    else:
        raise InputError("data: give `path` for a file, `sql` for a database, or `dataset`.")
    listener.chore("Arranging and checking the series", 0, None)
    return panel_of(tables, options, hierarchy, columns)


def panel_of(
    tables: Sequence[Table], options: DataOptions, chains: Chains, columns: Sequence[str] = ()
) -> Panel:
    like_the_value = {"aggregate": options.over_time, "incomplete": options.incomplete or "gap"}
    regressors = []
    for regressor in options.regressors:
        own = [regressor]
        if not regressor.has_source and options.layout != "period_columns":
            tables, own = with_indicators(tables, regressor, options)
        regressors += own
    for name in dict.fromkeys(columns):
        if any(regressor.name == name for regressor in options.regressors):
            raise InputError(f"data.regressors: '{name}' cannot be a regressor and a forecast too.")
        regressors.append(
            RegressorOptions.model_validate(
                {"name": name, "across": options.across, **like_the_value}
            )
        )
    if marks := options.unavailable:
        tables = [with_marks(table, marks, UNAVAILABLE) for table in tables]
        regressors.append(RegressorOptions(name=UNAVAILABLE, value=(marks,)))
    if options.weight:
        regressors.append(RegressorOptions(name=_WEIGHT, value=(options.weight,), across="sum"))
    own = [part for each in regressors if not each.has_source for part in (each, *each.stations)]
    extras = {each.name: columns_of(each) for each in own}
    panel = assemble(filed_of(tables, options, chains, extras), options, regressors)
    return _with_weights(panel) if options.across == "mean" else panel


def filed_of(
    tables: Sequence[Table], options: DataOptions, chains: Chains, extras: Extras
) -> Filed:
    parts = [read_records(table, options, _flat(chains), extras) for table in tables]
    return file_series(concatenate(parts), options, chains)


def _flat(chains: Chains) -> list[str]:
    return [name for chain in chains for name in chain]


def _with_weights(panel: Panel) -> Panel:
    """Returns the panel with weights from `data.weight`, filled forward, or else all equal to 1."""
    regressors = dict(panel.regressors)
    if (given := regressors.pop(_WEIGHT, None)) is None:
        return replace(panel, weights=np.ones(panel.values.shape))
    weights = pd.DataFrame(given.values[:, : len(panel.times)]).ffill(axis=1).to_numpy()
    wrong = (weights < 0) | (np.isnan(weights) & np.isfinite(panel.values))
    if wrong.any():
        leaf, time = np.argwhere(wrong)[0]
        raise InputError(
            f"{panel.source}: the weight of '{'/'.join(panel.keys[leaf])}' is blank or negative at "
            f"{spell(panel.times[time])}. Correct it, or leave out data.weight."
        )
    return replace(panel, regressors=regressors, weights=np.nan_to_num(weights))


def wanted_names(options: DataOptions, key_names: Sequence[str]) -> list[str]:
    """The columns that the config expects, by which the header and the sheet can be known."""
    derived = [*options.header_keys, *options.groups, *options.sections, ROW_NUMBER]
    derived += [name for split in options.split.values() for name in split.into]
    values = () if options.layout == "period_columns" or options.melt else value_names(options)
    names = [*time_names(options).rows.values(), *values, *key_names]
    return [name for name in names if name not in derived]


def _load_built_in(
    name: str,
    given: DataOptions,
    key_names: Sequence[str],
    columns: Sequence[str],
    listener: Listener,
) -> Panel:
    dataset, declaration = DATASETS[name], DECLARATIONS[name]
    positions = declaration.positions_of(key_names, name)
    files = fetch(dataset, lambda file, *sizes: listener.progress(f"Downloading {file}", *sizes))
    options = declaration.merged_with(given, files)
    second_files = {regressor["path"] for regressor in declaration.options.get("regressors", ())}
    paths = [path for path in files if path.name not in second_files]
    read = partial(read_table, options=options, wanted=wanted_names(options, ()))
    with ThreadPoolExecutor(2) as readers:  # the parsers release the interpreter's lock
        tables = list(map(declaration.prepare, readers.map(read, paths)))
    for table in tables:
        table.source.notes.clear()  # how a known file is laid out is no news
    if options.across == "mean" and len(positions) < len(declaration.keys):
        raise InputError(f"data.across: a mean of {name} needs all its keys in the hierarchy.")
    panel = summed_to(panel_of(tables, options, [declaration.keys], columns), positions, key_names)
    value_name = panel.value_name if given.value else declaration.value_name
    return replace(panel, value_name=value_name, source=name, credit=dataset.credit)
