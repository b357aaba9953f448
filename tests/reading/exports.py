"""Made-up numbers in the forms that some publishers export.

Each function writes a file, and returns its path and the leaves that it truly holds.
"""

import zipfile

import numpy as np
import pandas as pd

MONTHS = pd.date_range("2016", periods=72, freq="MS")


def made(count, length, cycle=12, seed=0):
    """Series of unlike sizes that share a season, with noise of their own."""
    random = np.random.default_rng(seed)
    season = 1 + 0.2 * np.sin(
        2 * np.pi * np.arange(length) / cycle + random.normal(0, 0.3, (count, 1))
    )
    return random.lognormal(7, 0.8, (count, 1)) * season * random.normal(1, 0.04, (count, length))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def statistics_canada(folder):
    """A zip with its metadata; totals in two keys, rounded apart; adjusted beside unadjusted."""
    places = ["Quebec", "Ontario", "Alberta", "Manitoba"]
    trades = ["Food [445]", "Fuel [457]", "Clothing [458]"]
    leaves = made(12, 72).reshape(4, 3, 72)
    cube = np.concatenate([leaves.sum(0, keepdims=True), leaves])
    cube = np.concatenate([cube.sum(1, keepdims=True), cube], axis=1)
    smooth = cube / (1 + 0.2 * np.sin(2 * np.pi * np.arange(72) / 12))
    rows = [
        {
            "REF_DATE": f"{month:%Y-%m}",
            "GEO": place,
            "DGUID": f"2021A0002{p}",
            "Industry": trade,
            "Adjustments": version,
            "UOM": "Dollars",
            "UOM_ID": 81,
            "SCALAR_FACTOR": "thousands",
            "VECTOR": f"v52367{p}{t}{v}",
            "COORDINATE": f"{p + 1}.{t + 1}.{v + 1}",
            "VALUE": round(values[p, t, m]),
            "STATUS": "ABC"[(m + p) % 3],
            "DECIMALS": 0,
        }
        for m, month in enumerate(MONTHS)
        for p, place in enumerate(["Canada", *places])
        for t, trade in enumerate(["Retail trade [44-45]", *trades])
        for v, (version, values) in enumerate(
            [("Unadjusted", cube), ("Seasonally adjusted", smooth)]
        )
    ]
    members = {
        "20100056_MetaData.csv": "Cube Title,Product Id\nRetail trade,20100056\n",
        "20100056.csv": pd.DataFrame(rows).to_csv(index=False),
    }
    return zipped(folder / "20100056-eng.zip", members), leaves.reshape(12, 72).round()


def pjm_metered_load(folder):
    """UTC beside the local clock, four nested keys, and the whole grid as one more area."""
    hours = pd.date_range("2023-06-01 04:00", periods=24 * 21, freq="h", tz="UTC")
    areas = [
        ("RFC", "MIDATL", "AE", "AECO"),
        ("RFC", "MIDATL", "AE", "VMEU"),
        ("RFC", "MIDATL", "PS", "PS"),
        ("RFC", "WEST", "CE", "CE"),
        ("RFC", "WEST", "AP", "AP"),
        ("SERC", "SOUTH", "DOM", "DOM"),
    ]
    leaves = made(6, len(hours), 24, seed=1).round(3)
    keys = ["nerc_region", "mkt_region", "zone", "load_area"]
    rows = [
        {
            "datetime_beginning_utc": f"{hour:%m/%d/%Y %I:%M:%S %p}",
            "datetime_beginning_ept": f"{hour.tz_convert('America/New_York'):%m/%d/%Y %I:%M:%S %p}",
            **dict(zip(keys, area, strict=True)),
            "mw": round(value, 3),
            "is_verified": True,
        }
        for hour, values in zip(hours, leaves.T, strict=True)
        for area, value in zip([*areas, ["RTO"] * 4], [*values, values.sum()], strict=True)
    ]
    pd.DataFrame(rows).to_csv(folder / "hrl_load_metered.csv", index=False)
    return folder / "hrl_load_metered.csv", leaves


def aemo_price_and_demand(folder):
    """A file for each region and month, with a price beside the demand."""
    times = pd.date_range("2021-01-01 00:30", "2021-03-01", freq="30min")
    leaves = made(2, len(times), 48, seed=2).round(2)
    for region, demand in zip(["NSW1", "VIC1"], leaves, strict=True):
        table = pd.DataFrame(
            {
                "REGION": region,
                "SETTLEMENTDATE": times.strftime("%Y/%m/%d %H:%M:%S"),
                "TOTALDEMAND": demand,
                "RRP": made(1, len(times), 48, seed=3)[0].round(2) / 20,
                "PERIODTYPE": "TRADE",
            }
        )
        for month, part in table.groupby((times - pd.Timedelta("1min")).strftime("%Y%m")):
            part.to_csv(folder / f"PRICE_AND_DEMAND_{month}_{region}.csv", index=False)
    return folder / "PRICE_AND_DEMAND_*.csv", leaves


def ieso_demand(folder):
    """Two measures of one demand, of which the first also holds the exports."""
    hours = pd.date_range("2024-01-01", periods=24 * 28, freq="h")
    ontario = made(1, len(hours), 24, seed=4).round()
    exports = np.random.default_rng(4).normal(0.12, 0.01, len(hours)) * ontario.mean()
    table = pd.DataFrame(
        {
            "Date": hours.date,
            "Hour": hours.hour + 1,
            "Market Demand": (ontario[0] + exports).round().astype(int),
            "Ontario Demand": ontario[0].astype(int),
        }
    )
    titles = "\\\\Hourly Demand Report,,,\n\\\\Created at 2024-01-29 07:30:13,,,\n\\\\For 2024,,,\n"
    (folder / "PUB_Demand.csv").write_text(titles + table.to_csv(index=False))
    return folder / "PUB_Demand.csv", ontario


def nyiso_integrated_load(folder):
    """A zip with a file for each day, across the night when the clocks go back."""
    hours = pd.date_range("2023-11-01", "2023-11-20 23:00", freq="h", tz="America/New_York")
    leaves = made(3, len(hours), 24, seed=5).round(4)
    table = pd.DataFrame(
        [
            (f"{hour:%m/%d/%Y %H:%M:%S}", hour.tzname(), name, 61750 + number, values[number])
            for hour, values in zip(hours, leaves.T, strict=True)
            for number, name in enumerate(["CAPITL", "N.Y.C.", "WEST"])
        ],
        columns=["Time Stamp", "Time Zone", "Name", "PTID", "Integrated Load"],
    )
    days = table.groupby(np.repeat(hours.strftime("%Y%m%d"), 3))
    members = {f"{day}palIntegrated.csv": rows.to_csv(index=False) for day, rows in days}
    clock = pd.DataFrame(leaves.T).groupby(hours.tz_localize(None)).mean()
    return zipped(folder / "20231101palIntegrated_csv.zip", members), clock.to_numpy().T


def world_bank(folder):
    """More series than years, in alphabetical order, with two overlapping sets of totals."""
    leaves = made(45, 60, 1000, seed=6).round()
    series = {f"Country {number:02}": row for number, row in enumerate(leaves)}
    series |= {
        f"{name} region": leaves[k::3].sum(0) for k, name in enumerate(["Alpine", "Delta", "Isle"])
    }
    series |= {
        "High income": leaves[:20].sum(0),
        "Low income": leaves[20:].sum(0),
        "World": leaves.sum(0),
    }
    table = pd.DataFrame(series, range(1963, 2023)).T.sort_index()
    table.insert(0, "Country Code", [f"C{number:02}" for number in range(len(table))])
    table.insert(1, "Indicator Name", "Population, total")
    table.insert(2, "Indicator Code", "SP.POP.TOTL")
    titles = (
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2024-03-28",\n\n'
    )
    (folder / "population.csv").write_text(titles + table.to_csv(index_label="Country Name"))
    return folder / "population.csv", leaves
