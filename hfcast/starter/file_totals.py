"""Uses a file's own totals to tell which series belong together, and the levels between them."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from hfcast.core.arrays import divide
from hfcast.core.errors import some_of
from hfcast.reading.assembly.filed import Filed
from hfcast.reading.assembly.near_subtotals import holds_the_others, near_subtotals
from hfcast.reading.assembly.subtotals import SUSPECT_TOLERANCE, group_sums
from hfcast.reading.assembly.sums import by_label, find_sums
from hfcast.reading.cells.spellings import means_all, without_total
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import folded
from hfcast.reading.questions import Choice, Question, proven
from hfcast.starter.belonging import wider_places
from hfcast.starter.measures import is_named_total

_NEGLIGIBLE = 0.001  # the share of a total that may lie outside its parts. A judgement.
_MOST_EXCESS = 0.02  # the share by which the parts may exceed a named total. A judgement.
_WIDE_SHARE = 0.2  # of all series together: a whole has that if its parts are counted four times
_NINES = str.maketrans("012345678", "9" * 9)


class KeyTotals:
    """The labels of a key that are totals of its other labels.

    The key is the innermost of the nested keys at `places`.
    """

    def __init__(self, filed: Filed, places: Sequence[int], options: DataOptions) -> None:
        self._filed, self._options = filed, options
        labelled, self._values = by_label(filed.layout.keys, filed.values, places)
        self._rows, self._place = labelled.rows, places[-1]
        self._labels = [label[-1] for label in labelled.labels]
        self.key = list(filed.records.keys)[self._place]
        self._sizes = np.nansum(np.abs(self._values), axis=1)
        self._is_nested = len(places) > 1
        # A label that recurs under several parents cannot be listed. Loading drops such totals.
        self._can_list = len(set(self._labels)) == len(self._labels) > 1
        adds = self._can_list and options.across == "sum"
        sums = find_sums(labelled.labels, self._values) if adds else {}
        # Among many labels that are numbered alike, a small sum is one more zone. Loading warns.
        shapes = {label.translate(_NINES) for label in self._labels}
        self._are_peers = len(shapes) == 1 and len(self._labels) > 10
        least = self._are_peers * self._sizes.sum() / 5
        self._sums = {total: parts for total, parts in sums.items() if self._sizes[total] >= least}

    def settle(self) -> None:
        """Raises a question about any totals in the key, unless `totals` names it already."""
        if not self._can_list or folded(self.key) in map(folded, self._options.totals):
            return
        large = (self._sizes >= np.median(self._sizes)) | (self._options.across == "mean")
        named = [p for p in np.flatnonzero(large).tolist() if is_named_total(self._labels[p])]
        if self._options.across == "mean":
            if named:
                raise proven("averages of the others", **self._totals_setting(named))
            return
        totals = sorted({*self._sums, *named})
        largest = max(totals, key=lambda place: self._sizes[place], default=None)
        if largest is not None and self._sums and not self._is_reached(largest, totals):
            totals = sorted(self._sums)  # the name misleads, as that of all patients among cases
            largest = max(totals, key=lambda place: self._sizes[place])
        if largest is not None and largest in self._sums:
            raise self._under_a_proven_total(largest, totals)
        self._refuse_near_subtotals(totals)
        if largest is None:
            self._refuse_wider_places()
            self._refuse_wider_total()
        else:
            raise self._under_a_named_total(largest, totals)

    def levels(self) -> list[dict[str, list[str]]]:
        """Returns the hierarchy levels that the file's subtotals imply, outermost first.

        Each level maps a group's name to the labels in it.
        """
        listed = self._options.totals.get(self.key, ())
        leaves = {place for place, label in enumerate(self._labels) if label not in listed}
        depths: list[dict[int, set[int]]] = []
        kept: list[set[int]] = []
        for total in sorted(self._sums, key=lambda total: -len(self._sums[total] & leaves)):
            parts = self._sums[total] & leaves
            is_top = self._sizes[list(leaves - parts)].sum() <= _NEGLIGIBLE * self._sizes[total]
            straddles = any(parts & other and not parts < other for other in kept)
            if is_top or straddles or len(parts) < 2:
                continue
            depth = sum(parts < other for other in kept)
            if depth == len(depths):
                depths.append({})
            depths[depth][total] = parts
            kept.append(parts)
        return [
            {
                _group_name(self._labels[total]): self._named(sorted(level[total]))
                for total in sorted(level)
            }
            for level in ([] if self._is_nested else depths)
        ]

    def _under_a_proven_total(self, top: int, totals: list[int]) -> Question:
        parts = self._sums[top]
        outside = [place for place in self._others(totals) if place not in parts]
        copies = [place for place in outside if self._is_copy(place, parts)]
        totals, outside = sorted([*totals, *copies]), [p for p in outside if p not in copies]
        size = self._sizes[top]
        is_one_branch = self._is_nested and 2 * size < 0.95 * self._sizes.sum()
        if self._sizes[outside].sum() <= _NEGLIGIBLE * size or is_one_branch:
            self._refuse_near_subtotals(totals)
            return proven("the sums of other series", **self._totals_setting(totals))
        return self._about_the_rest(top, totals, outside)

    def _about_the_rest(self, top: int, totals: list[int], outside: list[int]) -> Question:
        """Returns the question of whether to include `outside`, the series in no part of `top`."""
        name, parts, size = self._labels[top], self._sums[top], self._sizes[top]
        excluded = (*self._options.exclude.get(self.key, ()), *self._named(outside))
        within = {
            **self._totals_setting(totals),
            "exclude": {**self._options.exclude, self.key: excluded},
        }
        beyond = self._sizes[outside].sum() / size
        stands_out = size == self._sizes.max() or self.key in self._options.column_keys
        has_rival = any(not others & parts for others in self._sums.values())
        is_cut_twice = abs(beyond - 1) < _NEGLIGIBLE  # by sector, say, and again by fuel
        if is_cut_twice or (is_named_total(name) and stands_out and not has_rival):
            return proven(f"'{name}' is the total, and what is no part of it is left out", **within)
        choices = [
            Choice(f"add up the parts of '{name}'", within),
            Choice(
                f"add the parts and those, {1 + beyond:.0%} of it in all",
                self._totals_setting(totals),
            ),
        ]
        is_minor = self.key not in self._options.column_keys and (not stands_out or beyond > 1)
        return self._filed.records.source.question(
            f"'{name}' is the sum of {some_of(self._named(sorted(parts)))}. "
            f"Nothing shows whether these belong with them: {some_of(self._named(outside))}.",
            [*(choices[::-1] if is_minor else choices), self._choice_of_only(top)],
        )

    def _under_a_named_total(self, top: int, totals: list[int]) -> Question:
        if self._is_reached(top, totals):
            return proven("the file's own totals", **self._totals_setting(totals))
        name = self._labels[top]
        choices = [
            self._choice_of_only(top),
            Choice("add up the others", self._totals_setting(totals)),
        ]
        return self._filed.records.source.question(
            f"'{name}' is named like a total, but the other series add up to "
            f"{self._share(top, totals):.0%} of it.",
            [
                *choices,
                Choice(f"'{name}' is a series like the others", self._totals_setting(self._sums)),
            ],
        )

    def _share(self, top: int, totals: list[int]) -> float:
        """Returns the sum of the series that are not totals, as a share of the series `top`."""
        known = np.isfinite(self._values[top])
        ours = np.nansum(self._values[np.ix_(self._others(totals), known)])
        return float(divide(ours, self._values[top, known].sum(), otherwise=0))

    def _is_reached(self, top: int, totals: list[int]) -> bool:
        """Whether the other series add up to `top`, or nearly."""
        return (
            top in self._sums or 1 - SUSPECT_TOLERANCE < self._share(top, totals) < 1 + _MOST_EXCESS
        )

    def _refuse_wider_places(self) -> None:
        """Raises a question if the largest series is named like a place that holds the others.

        A country may stand beside some of its cities, which need not add up to it.
        """
        if len(self._labels) < 3:
            return
        top, wider = int(self._sizes.argmax()), wider_places(self._labels)
        places = list(map(self._labels.index, wider))
        is_large = self._sizes[places].sum() >= _WIDE_SHARE * self._sizes.sum()
        if top in places and is_large:
            raise self._filed.records.source.question(
                f"{some_of(wider)}: named like a place that holds the others.",
                [
                    Choice("add up the others", self._totals_setting(places)),
                    self._choice_of_only(top),
                    Choice("they are all apart, and add up", self._totals_setting([])),
                ],
            )

    def _refuse_wider_total(self) -> None:
        """Raises a question if the largest series seems to be a total of all the others and more.

        The EU is such a total, in a file that has only some of its members.
        """
        top, cycle = int(self._sizes.argmax()), self._filed.timeline.own.spacing.cycle
        if len(self._labels) < 4 or 2 * self._sizes[top] < self._sizes.sum():
            return
        sums = group_sums(1 * (self._rows == top), np.nan_to_num(self._filed.values), 2)
        if holds_the_others(sums[1], sums[0], cycle):
            name = self._labels[top]
            raise self._filed.records.source.question(
                f"'{name}' is larger than all the other series together, and follows their ups and "
                "downs as if it held them.",
                [
                    Choice("add up the others", self._totals_setting([top])),
                    self._choice_of_only(top),
                    Choice(f"'{name}' is a series like the others", self._totals_setting([])),
                ],
            )

    def _refuse_near_subtotals(self, totals: list[int]) -> None:
        if self._are_peers:
            return
        column = [key[self._place] for key in self._filed.layout.keys]
        dropped = set(self._named(totals))
        rows = [row for row, label in enumerate(column) if label not in dropped]
        cycle = self._filed.timeline.own.spacing.cycle
        if found := near_subtotals([column[row] for row in rows], self._filed.values[rows], cycle):
            raise self._filed.records.source.question(
                f"{some_of(found, 20)}: steadily close to the sum of the neighbouring series, so "
                "probably subtotals that would count twice.",
                [
                    Choice(
                        "they are subtotals",
                        self._totals_setting([*totals, *map(self._labels.index, found)]),
                    ),
                    Choice("they are series like the others", self._totals_setting(totals)),
                ],
            )

    def _is_copy(self, place: int, parts: set[int]) -> bool:
        """Whether a series equals one of the parts, as a region with one state does."""
        own = self._values[place]
        return any(np.array_equal(own, self._values[part], equal_nan=True) for part in parts)

    def _choice_of_only(self, place: int) -> Choice:
        kept = {**self._options.filter, self.key: self._named([place])}
        return Choice(f"forecast '{self._labels[place]}' alone", {"filter": kept})

    def _totals_setting(self, totals: Iterable[int]) -> dict[str, object]:
        return {"totals": {**self._options.totals, self.key: self._named(totals)}}

    def _others(self, places: Collection[int]) -> list[int]:
        return [place for place in range(len(self._labels)) if place not in places]

    def _named(self, places: Iterable[int]) -> list[str]:
        return [self._labels[place] for place in places]


def _group_name(label: str) -> str:
    """Returns a total's label without the word that would make its members look like totals."""
    return without_total(label.partition(" ")[2] if means_all(label) else label) or label
