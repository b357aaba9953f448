"""The file of `forecast.overrides` in a round: it is read, or made if it is not there yet."""

from pathlib import Path

from hfcast.commands.publish import Destination
from hfcast.core.errors import HfcastError, InputError
from hfcast.engine.future_forecast import FutureForecast
from hfcast.engine.study import Study
from hfcast.engine.typed_overrides import LIST_COLUMNS, OverrideFile, read_overrides
from hfcast.results.file_names import OVERRIDES_FILE
from hfcast.results.override_sheet import override_sheet


def open_overrides(study: Study, place: Destination) -> OverrideFile:
    path = study.plan.config.forecast.overrides
    if path is None:
        return OverrideFile()
    if path.suffix.lower() not in (".xlsx", ".csv"):
        raise InputError(
            f"forecast.overrides: {path.name} must end in .xlsx or .csv. Save it as one."
        )
    if place.target and path.resolve().is_relative_to(place.target.resolve()):
        raise InputError(
            f"forecast.overrides: {path} is in the results folder, which each run replaces. "
            "Copy it beside the config, and name the copy."
        )
    found = read_overrides(path, study.series) if path.exists() else OverrideFile()
    study.warn(*found.warnings)
    return found


def write_sheets(result: FutureForecast, overrides: OverrideFile, place: Destination) -> None:
    """Writes the sheets in which a user types overrides, if the config names such a file.

    That file is made if it is missing. An Excel grid for the next forecast goes in the results.
    """
    study, path = result.study, result.study.plan.config.forecast.overrides
    if path is None:
        return
    content = (",".join(LIST_COLUMNS) + "\n").encode()
    if path.suffix.lower() == ".xlsx" and not overrides.has_list:
        content = override_sheet(
            study.series, result.window, result.unadjusted.mean, overrides.entries
        )
        if place.staging is not None:
            (place.staging / OVERRIDES_FILE).write_bytes(content)
    if not path.exists():
        _create(path, content)
        study.warn(f"There were no overrides yet, so {path.name} has been made for you to fill in.")


def _create(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise HfcastError(
            f"{path}: cannot be written ({error.strerror}). Name another place."
        ) from None
