import pandas as pd
import pytest

from hfcast.core.names import Method
from hfcast.report.conclusion import conclusion
from hfcast.report.figures.palette import Palette
from hfcast.report.standings import Standings
from hfcast.results.store import Results

METHODS = [Method("ets", "ols"), Method("ets"), Method("mine"), Method("snaive")]
LEVELS = ["total", "region", "shop", "all"]
WON = "Exponential smoothing was more accurate than “mine” and repeating last year, beyond what "
WON += "luck explains."
UNTESTED = {"tested": False, "provisional": True}


def concluded(used=None, **changes):
    """By default, the first method wins firmly at every level."""
    firm = {"best": "ets + ols", "tied": [], "tested": True, "provisional": False}
    manifest = {
        "data": {"frequency": "monthly", "periods": [12], "start": "2010-01-01", "series": 9},
        "evaluation": {"rank_by": "mase", "benchmark": "snaive", "origins": ["2020-01-01"]},
        "verdicts": [
            firm | {"level": level, "reconciling": "unclear"} | changes.get(level, {})
            for level in LEVELS
        ],
        "selection": used and used._asdict(),
    }
    metrics = pd.DataFrame(METHODS).assign(level="all", sample="test", mase=range(len(METHODS)))
    return conclusion(Standings(Results(manifest, {"metrics": metrics}), Palette())).text


@pytest.mark.parametrize(
    ("changes", "more"),
    [
        ({}, ""),
        ({level: {"best": "ets", "tied": ["ets + ols"]} for level in LEVELS[:2]}, ""),
        ({"total": UNTESTED | {"best": "mine"}}, ""),
        ({"total": {"tied": ["mine"]}}, " For the total alone, “mine” may be as good."),
        (
            {level: {"best": "mine"} for level in ("region", "shop")},
            " By region and by shop, “mine” did better.",
        ),
        (
            {level: {"tied": ["mine"]} for level in LEVELS[:3]},
            " That is over all the series together: no level alone has enough to show it.",
        ),
        (
            {"all": {"reconciling": "helped"}},
            " Making the forecasts add up also made the leading model more accurate.",
        ),
    ],
)
def test_a_level_is_named_only_where_its_outcome_differs(changes, more):
    assert concluded(**changes) == WON + more


def test_a_tie_is_not_called_a_win():
    text = concluded(**{level: {"tied": ["snaive"]} for level in LEVELS})
    assert text.endswith("error over all the series, but repeating last year may be as good.")


def test_too_few_tests_claim_nothing_firm():
    text = concluded(all=UNTESTED, total=UNTESTED, region=UNTESTED, shop={"provisional": True})
    assert "1 test cannot tell skill from luck" in text
    assert "By shop" not in text  # which would only say again that it had the lowest error
    hint = {"best": "mine", "provisional": True}
    assert concluded(all=UNTESTED, total=UNTESTED, region=UNTESTED, shop=hint).endswith(
        "By shop, “mine” did better, though on too few tests to be sure."
    )


def test_it_says_when_the_method_used_was_beaten():
    assert concluded(Method("mine")).startswith(
        "Exponential smoothing was more accurate than the method used"
    )
    assert "(made to add up by ols) was more accurate" in concluded(Method("ets"))
