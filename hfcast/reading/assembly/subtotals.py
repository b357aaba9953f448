"""Sets aside the series that are totals of others, which would count twice."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import sparse

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.errors import counted, some_of
from hfcast.core.row_blocks import rows_at
from hfcast.reading.assembly.absences import holes_in
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.sums import (
    TOLERANCE,
    Keys,
    by_label,
    regressed_sums,
    related_sums,
)
from hfcast.reading.cells.spellings import means_all, mentions_total, without_total
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Source, combine, folded, labels_of, text_of
from hfcast.reading.questions import HINT, PROOF, Choice, Question

Places = Sequence[Sequence[int]]  # for each chain of nested keys, their positions in a series' keys
_NAMED_TOLERANCE = 0.01  # the relative miss within which a named total is dropped. A judgement.
SUSPECT_TOLERANCE = 0.15  # the relative miss within which a series may be a total. A judgement.


def find_subtotals(filed: Filed, options: DataOptions) -> BoolArray:
    """Marks the series that are totals of other series, and so are to be dropped.

    Under `subtotals: auto`, a total that shows in its values but not its name raises an error.
    """
    keys, values, source = filed.layout.keys, filed.values, filed.records.source
    drop = _listed_totals(filed, options)
    if options.subtotals != "keep" and len(rest := np.flatnonzero(~drop)) > 1:
        undeclared = ([keys[leaf] for leaf in rest], values[rest]) if drop.any() else (keys, values)
        drop[rest] = _detected_totals(*undeclared, filed.places, options.subtotals, source)
    if drop.all():
        raise source.error("data.totals leaves nothing.")
    if drop.any() and options.across == "sum":
        _compare_totals(keys, values, drop, source)
    return drop


def _listed_totals(filed: Filed, options: DataOptions) -> BoolArray:
    drop = np.zeros(len(filed.values), dtype=bool)
    totals = {folded(name): set(map(text_of, labels)) for name, labels in options.totals.items()}
    for place, name in enumerate(filed.records.keys):
        if labels := totals.get(folded(name)):
            drop |= [key[place] in labels for key in filed.layout.keys]
    return drop


def _detected_totals(
    keys: Keys, values: FloatArray, chains: Places, policy: str, source: Source
) -> BoolArray:
    """Marks the series whose names or values show them to be totals, and warns of doubtful ones."""
    drop = np.zeros(len(keys), dtype=bool)
    misfits = _named_misfits(keys, values)
    drop[[leaf for leaf, misfit in misfits.items() if misfit <= _NAMED_TOLERANCE]] = True
    close = [leaf for leaf, misfit in misfits.items() if misfit <= SUSPECT_TOLERANCE]
    suspects = [leaf for leaf in close if not drop[leaf]]
    rest = np.delete(np.arange(len(keys)), close)
    for places in filter(None, chains):
        labelled, matrix = by_label(
            [keys[leaf] for leaf in rest.tolist()], rows_at(values, rest), places
        )
        is_sum = np.isin(labelled.rows, list(related_sums(labelled.labels, matrix, {})))
        if not is_sum.any():
            _warn_of_distant_sums(labelled.labels, matrix, source)
        suspects, rest = suspects + rest[is_sum].tolist(), rest[~is_sum]
    if suspects and policy == "auto":
        raise _subtotal_question(_listed(keys, suspects), bool(drop[close].all()), source)
    drop[suspects] = True
    if drop.any():
        dropped = counted(int(drop.sum()), "subtotal")
        source.warn(
            f"dropped {dropped}: {_listed(keys, np.flatnonzero(drop).tolist())}. "
            "If they are series like the others, set `data.subtotals: keep`."
        )
    if kept := [leaf for leaf in misfits if not drop[leaf] and all(keys[leaf])]:
        source.warn(
            f"{_listed(keys, kept)}: named like a total, but not the sum of the others, so kept as "
            "a series. If it is a total, list it in data.totals."
        )
    return drop


def _warn_of_distant_sums(labels: Keys, values: FloatArray, source: Source) -> None:
    """Warns of series that equal the sum of unrelated others.

    They are kept, since that may come of the way that they are metered.
    """
    if sums := regressed_sums(values):
        total = min(sums)
        source.warn(
            f"{_listed(labels, list(sums))}: equal to the sum of other series, such as "
            f"{_listed(labels, sorted(sums[total]))}, but kept. "
            "If it counts twice, list it in data.totals."
        )


def _subtotal_question(series: str, is_exact: bool, source: Source) -> Question:
    return Question(
        f"{source.name}: {series}: {'equal' if is_exact else 'close'} to the sum of other series, "
        "so probably a subtotal that would count twice. Set data.subtotals, "
        "or list the subtotals in data.totals.",
        [
            Choice(
                f"leave out the sums of other series: {series}",
                {"subtotals": "drop"},
                PROOF if is_exact else HINT,
            ),
            Choice("add up every series", {"subtotals": "keep"}),
        ],
    )


def _compare_totals(keys: Keys, values: FloatArray, drop: BoolArray, source: Source) -> None:
    """Notes that the kept series add up to the file's own total, or warns that they do not."""
    totals = np.flatnonzero(drop).tolist()
    largest = keys[totals[np.nansum(np.abs(values[totals]), axis=1).argmax()]]
    # The file may have a total in one key for each label of another.
    labels = [set(compress(column, ~drop)) for column in zip(*keys, strict=True)]

    def summed_over(key: tuple[str, ...]) -> list[str | None]:
        return [None if label in own else label for label, own in zip(key, labels, strict=True)]

    same = [row for row in totals if summed_over(keys[row]) == summed_over(largest)]
    theirs, ours = values[same].sum(axis=0), np.nansum(values[~drop], axis=0)
    known = np.isfinite(theirs) & np.isfinite(values[~drop]).any(axis=0)
    complete = known & ~holes_in(np.isfinite(values[~drop])).any(axis=0)
    known = complete if complete.any() else known
    if not (size := np.abs(theirs[known]).sum()):
        return
    distance, ratio = np.abs(ours - theirs)[known].sum() / size, np.abs(ours[known]).sum() / size
    name = "/".join(dict.fromkeys(filter(None, summed_over(largest))))
    own = f"the file's own, '{name}'" if name else "the file's own"
    if distance <= _NAMED_TOLERANCE:
        source.note(f"the total matches {own}, to within {max(distance, 1e-4):.2%} on average")
    elif ratio < 1 + SUSPECT_TOLERANCE:  # otherwise the file has only subtotals
        source.warn(
            f"the total is {ratio:.1%} of {own}, and differs by {distance:.1%} on average. "
            "The sum of the series is used. Check for missing or doubled rows, and data.totals."
        )


def _listed(keys: Keys, leaves: list[int]) -> str:
    return some_of([f"'{'/'.join(keys[leaf])}'" for leaf in leaves])


def _named_misfits(keys: Keys, values: FloatArray) -> dict[int, float]:
    """Maps each series named like a total to its relative distance from the sum of its parts."""
    columns = [labels_of(column) for column in zip(*keys, strict=True)]
    meanings = np.array([_meanings(column.names)[column.codes] for column in columns])
    named = np.not_equal(meanings, [column.codes for column in columns]).any(axis=0)
    misfits: dict[int, float] = {}
    for summed in np.unique(meanings[:, named] < 0, axis=1).T:
        groups, firsts = combine(meanings[~summed] + 1, len(keys))
        sums = group_sums(groups[~named], np.nan_to_num(values[~named]), len(firsts))
        leaves = np.flatnonzero(named & np.equal(meanings.T < 0, summed).all(axis=1))
        distances = np.nansum(np.abs(values[leaves] - sums[groups[leaves]]), axis=1)
        sizes = np.maximum(np.nansum(np.abs(values[leaves]), axis=1), distances)
        ratios = distances / np.where(sizes > 0, sizes, 1)
        parts = np.bincount(groups[~named], minlength=len(firsts))[groups[leaves]]
        # Being merely like one other series is no sign of a total.
        ratios[(parts == 0) | ((parts == 1) & (ratios > TOLERANCE))] = 1
        misfits.update(zip(leaves.tolist(), ratios.tolist(), strict=True))
    return misfits


def _meanings(names: list[str]) -> IntArray:
    """Returns, for each label, the position of the label that it is the total of.

    `North Total` gets the position of `North`. An ordinary label gets its own position, and a total
    over the whole key gets -1.
    """
    codes = {name: code for code, name in enumerate(names) if name}

    def meaning(name: str) -> int:
        if mentions_total(name):
            return codes.get(without_total(name), -1)
        return -1 if not name or means_all(name) else codes[name]

    return np.array([meaning(name) for name in names])


def group_sums(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    members = (np.ones(len(groups)), (groups, np.arange(len(groups))))
    return sparse.csr_array(members, (count, len(groups))) @ values
