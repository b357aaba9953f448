"""Counts the runs that are right, wrong and listed, or wrong and silent: `make gauntlet`."""

import argparse
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.arena_sets import FOLDER
from benchmarks.gauntlet import mishaps, unseen_mishaps
from benchmarks.gauntlet.judging import FALSE_ALARM, LISTED, RIGHT, SILENT, UNTOUCHED, judged
from benchmarks.gauntlet.real_trials import real_trial
from benchmarks.gauntlet.trial import Mishap
from benchmarks.measure import show, target

GROUPS = {"seen": mishaps.MISHAPS, "unseen": unseen_mishaps.MISHAPS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30, help="each gets every mishap")
    parser.add_argument("--untouched", type=int, default=200, help="trials with no mishap")
    parser.add_argument("--seed", type=int, default=1000, help="of the first trial")
    parser.add_argument("--save", help="a CSV file for each run's verdict")
    arguments = parser.parse_args()
    if not FOLDER.exists():
        print(f"Skipped: the arena is not in {FOLDER}. Set HFCAST_ARENA.")
        return
    kinds = [kind for group in GROUPS.values() for kind in group]
    calls = (
        delayed(_rows)(arguments.seed + number, kinds if number < arguments.trials else [])
        for number in range(max(arguments.trials, arguments.untouched))
    )
    table = pd.DataFrame([row for rows in Parallel(n_jobs=-1)(calls) for row in rows])
    if arguments.save:
        table.to_csv(arguments.save, index=False)
    _report(table)


def _rows(seed: int, kinds: list[Mishap]) -> list[dict[str, Any]]:
    return list(judged(real_trial(seed), kinds, seed))


def _report(table: pd.DataFrame) -> None:
    for name, kinds in GROUPS.items():
        runs = table[table["kind"].isin([kind.__name__ for kind in kinds])]
        counts = pd.crosstab(runs["kind"], runs["verdict"], margins=True)
        counts = counts.reindex(columns=[RIGHT, LISTED, SILENT], fill_value=0)
        show(f"The {name} kinds", ["kind", *counts], counts.itertuples())
        right, _, silent = 100 * counts.loc["All"] / len(runs)
        target(f"at most 2% wrong and silent ({silent:.1f})", silent <= 2)
        target(f"at least half right ({right:.1f})", right >= 50)
    untouched = table[table["kind"] == UNTOUCHED]
    is_listed = 100 * (untouched["verdict"] == FALSE_ALARM)
    by_source = is_listed.groupby(untouched["source"]).mean()
    show("Untouched series", ["source", "% listed"], by_source.items())
    share = is_listed.mean()
    target(f"at most 5% of {len(untouched)} are listed ({share:.1f})", share <= 5)


if __name__ == "__main__":
    main()
