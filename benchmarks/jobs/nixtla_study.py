"""The USA study with statsforecast and hierarchicalforecast: nixtla_study.py DIVISIONS OUT FILE...

It draws four figures, where hfcast draws more and a page, and it runs no significance test.
"""

import json
import sys
from pathlib import Path

import pandas as pd
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import BottomUp, MinTrace, TopDown
from hierarchicalforecast.utils import aggregate
from matplotlib.figure import Figure
from statsforecast import StatsForecast
from statsforecast.models import AutoARIMA, AutoETS, SeasonalNaive

LEVELS = [80, 95]


def read_workbook(path: str) -> pd.DataFrame:
    sheet = pd.read_excel(path, header=None, engine="calamine")
    column = next(
        iter(sheet.columns[(sheet.iloc[0].ffill() == "TOTAL") & (sheet.iloc[1] == "Sales")])
    )
    rows = sheet.iloc[3:].dropna(subset=[2])
    months = pd.to_datetime({"year": rows[0], "month": rows[1], "day": 1})
    return pd.DataFrame(
        {
            "ds": months.dt.to_period("Q").dt.start_time,
            "state": rows[2],
            "y": rows[column].astype(float),
        }
    )


def draw(results: pd.DataFrame, scores: pd.DataFrame, out: Path) -> None:
    total = results[results["unique_id"] == "Total"].set_index("ds")
    for name, table, kind in (
        ("total", total[["y", *scores.columns]], "line"),
        ("mape", scores.mean(), "barh"),
        ("spread", scores, "box"),
        ("worst", scores.mean(axis=1).nlargest(10), "barh"),
    ):
        figure = Figure()
        table.plot(kind=kind, ax=figure.subplots())
        figure.savefig(out / f"{name}.png")


def main(divisions: str, folder: str, *files: str) -> None:
    sales = pd.concat(map(read_workbook, files)).query("ds < '2022'")
    sales = sales.assign(total="Total", division=sales["state"].map(json.loads(divisions))).dropna()
    keys = ["total", "division", "state"]
    series, summing, tags = aggregate(
        sales.groupby([*keys, "ds"], as_index=False).sum(), [keys[:1], keys[:2], keys]
    )
    models = StatsForecast(
        [SeasonalNaive(4), AutoETS(4), AutoARIMA(season_length=4)], "QS", n_jobs=-1
    )
    base = models.forecast(df=series.query("ds < '2018'"), h=16, fitted=True, level=LEVELS)
    base = base.drop(columns=[name for name in base if name.startswith("SeasonalNaive")])
    methods = [
        BottomUp(),
        TopDown("forecast_proportions"),
        MinTrace("ols"),
        MinTrace("mint_shrink"),
    ]
    arguments = {
        "Y_hat_df": base,
        "Y_df": models.forecast_fitted_values(),
        "S_df": summing,
        "tags": tags,
    }
    # The peer's top-down by forecast proportions gives no normal intervals.
    results = HierarchicalReconciliation([methods.pop(1)]).reconcile(**arguments)
    spread = HierarchicalReconciliation(methods).reconcile(**arguments, level=LEVELS)
    results = results.merge(spread).merge(series)
    means = [
        name
        for name in results
        if name.startswith("Auto") and "-lo-" not in name and "-hi-" not in name
    ]
    errors = results[means].sub(results["y"], axis=0).abs().div(results["y"], axis=0)
    scores = 100 * errors.groupby(results["unique_id"]).mean()
    results.to_csv(Path(folder) / "forecasts.csv")
    scores.to_csv(Path(folder) / "metrics.csv")
    draw(results, scores, Path(folder))
    print(json.dumps({"ets": scores["AutoETS"].mean(), "arima": scores["AutoARIMA"].mean()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
