"""Finds keys whose labels are different measures, or versions of one, and must not be added up."""

from collections.abc import Iterable

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import some_of
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.subtotals import group_sums
from hfcast.reading.assembly.sums import by_label, find_sums
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Labels, Source, Table, folded, labels_of
from hfcast.reading.layout.derived_keys import header_key_names
from hfcast.reading.layout.roles import sample_of, words_of
from hfcast.reading.questions import LEAD, Choice, Question, proven
from hfcast.starter.belonging import are_opposed, evidence_of_parts, names_a_dimension
from hfcast.starter.measures import (
    MOST_VERSIONS,
    Measure,
    has_versions,
    is_identity,
    is_named_total,
    is_summary,
    measure_of,
    names_measures,
    names_one_quantity,
    preference,
)

# The most choices in a question, and labels that could be different measures. These are judgements.
_MOST_CHOICES, _MOST_MEASURES = 12, 1000


def refuse_unlike_labels(filed: Filed, options: DataOptions) -> None:
    settled = set(map(folded, options.filter))
    names = list(filed.records.keys)
    for name in sorted(names, key=lambda name: not names_measures(name)):
        # Listed columns have been judged already.
        if folded(name) in settled or options.header_keys == (name,):
            continue
        column = labels_of([key[names.index(name)] for key in filed.layout.keys])
        labels = column.names
        # Two regions, or two sexes, may well move as one.
        may_be_versions = len(labels) <= MOST_VERSIONS and not names_a_dimension(name)
        groups = _addable_groups(name, labels, may_be_versions and _are_versions(filed, column))
        is_unproven = len(groups) < 2 and not _are_parts(filed, name, labels, options)
        if is_unproven:
            groups = [[place] for place in range(len(labels))]
        if len(groups) > 1:
            values = by_label(filed.layout.keys, filed.values, [names.index(name)])[1]
            if not _add_up_to_a_total(labels, values):
                raise _which_labels(
                    filed.records.source, name, groups, labels, values, options, is_unproven
                )


def _are_parts(filed: Filed, key: str, labels: list[str], options: DataOptions) -> bool:
    """Whether anything shows that a key's labels are parts of one quantity, and so add up."""
    if are_opposed(labels) and folded(key) not in map(folded, options.totals):
        return False
    names = list(filed.records.keys)
    *outer, inner = next(
        [names[p] for p in chain] for chain in filed.places if names.index(key) in chain
    )
    # Rows that nest are a hierarchy, but a line above or below a header may only give its unit.
    is_nested = outer and folded(key) not in header_key_names(options)
    groups = ((filed.records.keys[name].names, name) for name in outer)
    return (
        names_one_quantity(filed.records.value_name)
        or folded(key) in map(folded, options.totals)
        or any(key in each.into and options.totals.get(n) for n, each in options.split.items())
        or key != inner
        or _states_one_unit(filed.records.table)
        or bool(is_nested)
        or any(not label or is_named_total(label) for label in labels)
        or len(labels) < 2
        or evidence_of_parts(labels, key) >= LEAD
        or any(evidence_of_parts(*group) >= LEAD for group in groups)
    )


def _states_one_unit(table: Table) -> bool:
    units = (p for p, name in enumerate(table.names) if words_of(name) in ("unit", "units", "uom"))
    return any(len(set(sample_of(table, position))) == 1 for position in units)


def _are_versions(filed: Filed, column: Labels) -> bool:
    sums = group_sums(column.codes, np.nan_to_num(filed.values), len(column.names))
    return has_versions(np.where(sums == 0, np.nan, sums), filed.timeline.own.spacing.cycle)


def _addable_groups(key: str, labels: list[str], are_versions: bool) -> list[list[int]]:
    """Returns the labels in groups that can be added up."""
    if names_measures(key) or are_versions:
        return [[place] for place in range(len(labels))]
    if len(labels) > _MOST_MEASURES:
        return []
    measures = [measure_of(label) for label in labels]
    # One product may be called Original, and one department Sales.
    described = {measure for measure in measures if measure.unit or measure.words}
    if len(described) < 2 or sum(measure in described for measure in measures) <= len(labels) / 2:
        return []
    groups: dict[Measure, list[int]] = {}
    for place, measure in enumerate(measures):
        groups.setdefault(measure, []).append(place)
    return list(groups.values())


def _add_up_to_a_total(labels: list[str], values: FloatArray) -> bool:
    sums = find_sums([(label,) for label in labels], values)
    covered = max(map(len, sums.values()), default=0) + len(sums)
    return 2 * covered > len(labels) and not any(
        is_identity(labels[total], (labels[part] for part in sums[total])) for total in sums
    )


def _which_labels(
    source: Source,
    key: str,
    groups: list[list[int]],
    labels: list[str],
    values: FloatArray,
    options: DataOptions,
    is_unproven: bool,
) -> Question:
    def rank(group: list[int]) -> tuple[object, ...]:
        label, is_signed = labels[group[0]], measure_of("", values[group[0]]).is_signed
        return is_signed, is_summary(label), preference(label)

    def keeping(places: Iterable[int]) -> dict[str, object]:
        return {"filter": {**options.filter, key: [labels[place] for place in places]}}

    groups = sorted(groups, key=rank)
    if rank(groups[0]) < rank(groups[1]) and not is_unproven:
        others = some_of([labels[place] for group in groups[1:] for place in group])
        return proven(f"not added to these in '{key}': {others}", **keeping(groups[0]))
    choices = [
        Choice(f"forecast {some_of([labels[place] for place in group])}", keeping(group))
        for group in groups[:_MOST_CHOICES]
    ]
    problem = f"the labels of '{key}' look like different measures, or versions of one."
    added = Choice("they add up", keeping(range(len(labels))))
    if is_unproven:
        problem = f"nothing shows that the labels of '{key}' add up to one total."
        added = Choice(
            added.meaning, {"totals": {**options.totals, key: []}}, evidence_of_parts(labels)
        )
    return source.question(f"{problem} Set data.filter.", [*choices, added])
