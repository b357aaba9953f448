"""Names that the results and their readers share."""

TOTAL_LEVEL = "total"
ALL_LEVELS = "all"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")

_METRIC_NAMES = {
    "smape": "sMAPE",
    "wmape": "weighted MAPE",
    "theil_i": "Theil's I",
    "cv_rmse": "RMSE / mean",
    "scaled_crps": "scaled CRPS",
}


def metric_name(metric: str) -> str:
    """As it is written in a sentence."""
    return _METRIC_NAMES.get(metric, metric.upper())
