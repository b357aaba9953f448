"""Finds keys whose labels are different measures, or versions of one, and must not be added up."""

from collections.abc import Iterable

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.errors import some_of
from hfcast.data.assembly.filed import Filed
from hfcast.data.assembly.subtotals import group_sums
from hfcast.data.assembly.sums import Labelled, by_label, find_sums
from hfcast.data.data_options import DataOptions
from hfcast.data.files.table import Source, folded
from hfcast.data.questions import Choice, Question, evident
from hfcast.data.starter.measures import (
    Measure,
    has_versions,
    is_result,
    measure_of,
    names_measures,
    preference,
)

_MOST_CHOICES = 6


def refuse_unlike_labels(filed: Filed, options: DataOptions) -> None:
    settled = set(map(folded, options.filter))
    names = list(filed.records.keys)
    for name in sorted(names, key=lambda name: not names_measures(name)):
        # Listed columns have been judged already.
        if folded(name) in settled or options.column_keys == (name,):
            continue
        labelled, values = by_label(filed.layout.keys, filed.values, [names.index(name)])
        labels = [label for (label,) in labelled.labels]
        cycle = filed.timeline.own.spacing.cycle
        groups = _alike(name, labels, has_versions(_label_sums(filed, labelled), cycle))
        if len(groups) > 1 and not _add_up_to_a_total(labels, values):
            raise _which_labels(filed.records.source, name, groups, labels, values, options)


def _label_sums(filed: Filed, labelled: Labelled) -> FloatArray:
    """Each label's sum over the other keys."""
    sums = group_sums(labelled.rows, np.nan_to_num(filed.values), len(labelled.labels))
    return np.where(sums == 0, np.nan, sums)


def _alike(key: str, labels: list[str], are_versions: bool) -> list[list[int]]:
    """The labels in groups that can be added up."""
    if names_measures(key) or are_versions:
        return [[place] for place in range(len(labels))]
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
    return 2 * covered > len(labels) and not any(map(is_result, labels))


def _which_labels(
    source: Source,
    key: str,
    groups: list[list[int]],
    labels: list[str],
    values: FloatArray,
    options: DataOptions,
) -> Question:
    def rank(group: list[int]) -> tuple[object, ...]:
        return measure_of("", values[group[0]]).is_signed, preference(labels[group[0]])

    def keeping(places: Iterable[int]) -> dict[str, object]:
        return {"filter": {**options.filter, key: [labels[place] for place in places]}}

    groups = sorted(groups, key=rank)
    if rank(groups[0]) < rank(groups[1]):
        others = some_of([labels[place] for group in groups[1:] for place in group])
        return evident(f"not added to these in '{key}': {others}", **keeping(groups[0]))
    choices = [
        Choice(f"forecast {some_of([labels[place] for place in group])}", keeping(group))
        for group in groups[:_MOST_CHOICES]
    ]
    return source.question(
        f"the labels of '{key}' look like different measures, or versions of one. Set data.filter.",
        [*choices, Choice("they add up", keeping(range(len(labels))))],
    )
