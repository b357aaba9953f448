"""Which methods are tested against each other, and those tests' rows."""

from collections.abc import Callable, Sequence
from math import comb

import numpy as np

from hfcast.core.methods import BASE, Method
from hfcast.evaluate.significance.outcomes import Outcome, Row, holm

Compare = Callable[[int, int], Outcome]  # takes two methods' positions


def reconciled_by_base(methods: Sequence[Method]) -> dict[int, list[int]]:
    """For each model that has both, the position of its base method and of its reconciled ones."""
    bases = {model: index for index, (model, how) in enumerate(methods) if how == BASE}
    reconciled: dict[int, list[int]] = {}
    for index, (model, how) in enumerate(methods):
        if how != BASE and model in bases:
            reconciled.setdefault(bases[model], []).append(index)
    return reconciled


def reconciliation_rows(test: str, methods: Sequence[Method], compare: Compare) -> list[Row]:
    """Each model's base against its reconciliations, as one family to a model."""
    return [
        row
        for base, others in reconciled_by_base(methods).items()
        for row in pair_rows(
            test, methods, [(base, other) for other in others], compare, "base against reconciled"
        )
    ]


def pair_rows(
    test: str,
    methods: Sequence[Method],
    pairs: Sequence[tuple[int, int]],
    compare: Compare,
    family: str,
    around_winner: bool = False,
) -> list[Row]:
    """Tests some pairs of positions, and adjusts them as one family.

    A winner is picked after the fact, so any pair could have been among its comparisons. With
    `around_winner` the adjustment counts them all.
    """
    outcomes = [compare(a, b) for a, b in pairs]
    unseen = comb(len(pairs), 2) if around_winner else 0
    adjusted = holm(np.array([outcome.p_value for outcome in outcomes]), unseen)
    return [
        Row(
            test,
            methods[a].label,
            methods[b].label,
            statistic,
            p_value,
            p_adjusted,
            f"{family}; {note}",
        )
        for (a, b), (statistic, p_value, note), p_adjusted in zip(
            pairs, outcomes, adjusted, strict=True
        )
    ]
