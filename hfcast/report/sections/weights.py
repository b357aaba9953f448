"""The weights that each combination gave its members."""

import pandas as pd

from hfcast.report.blocks import Section
from hfcast.report.figures.chart import Cells, Chart, Panel
from hfcast.report.standings import Standings

_MOST_COMBINATIONS = 20
_MOST_MEMBERS = 8


def weights_section(standings: Standings) -> Section:
    return Section(
        "Combinations",
        "A combination blends several models' forecasts. These are the weights that it used.",
        _weight_blocks(standings) if "weights" in standings.results.table_names else [],
    )


def _weight_blocks(standings: Standings) -> list[Chart]:
    origin = pd.Timestamp(standings.evaluation["origins"][-1])
    table = standings.table("weights", origin=origin).dropna(subset="weight")
    if not table["weight"].any():
        return []
    means = table.groupby(["model", "member"], sort=False)["weight"].mean().unstack()
    models = dict.fromkeys(method.model for method in standings.ranked)
    means = means.loc[[model for model in models if model in means.index]]
    grid = means.head(_MOST_COMBINATIONS)
    totals = grid.abs().sum()
    heaviest = totals[totals > 0].nlargest(_MOST_MEMBERS).index
    grid = grid[heaviest].dropna(how="all").dropna(how="all", axis=1)
    caption = "The weights in the latest test window"
    caption += ", averaged over the series." if len(standings.levels) > 1 else "."
    caption += " A regression's weights may be negative, and come with an intercept."
    if grid.shape != means.shape:
        caption += (
            f" Shown: {len(grid)} of {len(means)} combinations, and the {grid.shape[1]} heaviest "
            f"of {means.shape[1]} members. The weights table has all."
        )
    panel = Panel([Cells(grid.to_numpy(), 1, 2)], "Member", x_names=grid.columns.tolist())
    return [Chart("weights", "Combination weights", caption, [panel], rows=grid.index.tolist())]
