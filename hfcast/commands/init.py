"""`hfcast init`: writes configs, and never over an existing file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hfcast.config.overrides import apply_overrides
from hfcast.core.errors import InputError
from hfcast.core.passwords import without_passwords
from hfcast.reading.sql_options import is_url

if TYPE_CHECKING:
    from hfcast.starter.draft import Ask

_PACKAGE = Path(__file__).parent.parent


def write_starter(
    source: Path | str | None, folder: Path, overrides: Sequence[str], ask: "Ask | None" = None
) -> Path:
    """Writes a config for the data, and returns its path.

    `source` is a file or a database's URL, or None if the overrides name the database.
    """
    from hfcast.starter.draft import starter_config

    is_server = isinstance(source, str) and is_url(source)
    data_file = None if is_server or source is None else Path(source)
    settings = apply_overrides({"data": {"sql": {"url": source}} if is_server else {}}, overrides)
    if len(settings) > 1 or not isinstance(settings["data"], dict):
        raise InputError(
            "--set: init takes only keys under data, such as data.decimal. "
            "Edit the config for the rest."
        )
    path = folder / f"{_config_name(data_file, settings['data'])}.yaml"
    if path.exists() or not _write_new(
        path, starter_config(data_file, folder, settings["data"], ask)
    ):
        raise InputError(
            f"{path} exists, so it is left alone. Move it, or choose another folder with --out."
        )
    return path


def _config_name(data_file: Path | None, data: dict[str, Any]) -> str:
    """Names the config after the file, or the database."""
    if data_file:
        name = re.sub(r"[-_ ]*(\[.*\]|[*?])+|\.(gz|zip)$", "", data_file.name)
    elif isinstance(sql := data.get("sql"), dict):
        url = without_passwords(str(sql.get("url") or sql.get("url_from") or "").lower())
        name = re.sub(r"[^\w.-]", "_", url.partition("?")[0].rpartition("/")[2].rpartition("@")[2])
    else:
        raise InputError("init: name a file or a database's URL, or set data.sql.url_from.")
    return Path(name).stem.lstrip(".-_ ") or "data"


def write_examples(folder: Path) -> dict[Path, bool]:
    """Copies the examples, and returns each one's path and whether it is new."""
    # A wheel carries the examples inside the package. A checkout keeps them beside it.
    packaged = _PACKAGE / "examples"
    home = packaged if packaged.is_dir() else _PACKAGE.parent / "configs"
    sources = sorted([*home.glob("*.yaml"), *home.glob("*.csv")])
    return {
        folder / source.name: _write_new(folder / source.name, source.read_text(encoding="utf-8"))
        for source in sources
    }


def _write_new(path: Path, text: str) -> bool:
    if path.exists():
        return False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write there ({error.strerror}). Choose another folder with --out."
        ) from error
    return True
