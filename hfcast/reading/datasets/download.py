"""Finds a built-in dataset's files, and downloads those that are not there."""

import hashlib
import os
import ssl
import time
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from hfcast.core import limits
from hfcast.core.errors import HfcastError, InputError, chain_of
from hfcast.core.folders import cache_folder, is_offline
from hfcast.reading.datasets.catalogue import DataFile, Dataset

Progress = Callable[[str, int, int | None], None]  # file name, bytes so far, bytes in all

ATTEMPTS = 3
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 20
_BUNDLED = Path(__file__).parent / "bundled"


class _WrongContent(Exception):
    """What arrived is not the file."""


def is_present(dataset: Dataset) -> bool:
    return all(map(_find, dataset.files))


def fetch(dataset: Dataset, progress: Progress | None = None) -> list[Path]:
    """Returns the paths of the dataset's files, in its order, downloading any that are absent."""
    faults: dict[str, str] = {}
    for file in dataset.files:
        offline = is_offline()
        if not _find(file) and (offline or not _download(file, progress, faults)):
            raise _unavailable(dataset, offline, faults)
    return [path for path in map(_find, dataset.files) if path]


def _find(file: DataFile) -> Path | None:
    folders: list[str | Path | None] = [os.environ.get("HFCAST_DATA"), "data"]
    with suppress(OSError):
        folders.append(cache_folder() / "data")
    paths = [Path(folder) / file.name for folder in folders if folder]
    return next(filter(os.path.isfile, paths if file.addresses else [_BUNDLED / file.name]), None)


def _download(file: DataFile, progress: Progress | None, faults: dict[str, str]) -> bool:
    """Downloads a file from the first address that works, and returns whether any did.

    `faults` collects why each address failed. The file appears whole or not at all.
    """
    try:
        folder = cache_folder() / "data"
        partial = folder / f".{uuid.uuid4().hex}.part"
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for address in file.addresses:
                if fault := _try_address(file, address, partial, progress):
                    faults[address] = fault
                else:
                    partial.replace(folder / file.name)
                    return True
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise HfcastError(
            f"Cannot save {file.name} in {error.filename or 'the cache'}: {error.strerror}. "
            "Set HFCAST_CACHE to a folder with room that you can write to."
        ) from None
    return False


def _try_address(file: DataFile, address: str, target: Path, progress: Progress | None) -> str:
    """Downloads from one address, and returns why it failed, or "".

    Only faults that may pass are tried again.
    """
    import pooch
    import requests

    for attempt in range(ATTEMPTS):
        time.sleep(PAUSE_SECONDS * attempt)
        try:
            with target.open("wb") as output:
                meter = _Meter(file.name, output, progress)
                downloader = pooch.HTTPDownloader(meter, 1 << 16, timeout=TIMEOUT_SECONDS)
                downloader(address, output, None)
            _check(file, address, target)
            return ""
        except _WrongContent as error:
            return str(error)
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else 500
            fault = f"HTTP status {status}"
            if status < 500 and status != 429:
                break
        except requests.RequestException as error:
            if refusal := _untrusted_certificate(error):
                return refusal
            fault = _connection_fault(error)
        except OSError as error:
            if error.errno is None:  # from requests, when REQUESTS_CA_BUNDLE names no file
                return str(error)
            raise
    return fault


def _untrusted_certificate(error: Exception) -> str:
    for link in chain_of(error):
        if isinstance(link, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted: {link.verify_message}. If your network inspects "
                "traffic, set REQUESTS_CA_BUNDLE to the file of its certificate"
            )
    return ""


def _connection_fault(error: Exception) -> str:
    from requests.exceptions import ProxyError, SSLError, Timeout

    causes = {
        ProxyError: "the proxy did not answer, or refused",
        SSLError: "no secure connection could be agreed",
        Timeout: f"no answer in {TIMEOUT_SECONDS} seconds",
    }
    found = (text for kind, text in causes.items() if isinstance(error, kind))
    return next(found, "no connection, or it broke off")


class _Meter:
    """The progress bar that pooch expects."""

    def __init__(self, name: str, output: BinaryIO, progress: Progress | None) -> None:
        self.name, self.output, self.progress, self.total = name, output, progress, 0

    def update(self, _: int) -> None:
        done = self.output.tell()
        if done > limits.FILE_BYTES:
            raise _WrongContent("it sent more than any dataset holds")
        if self.progress:
            self.progress(self.name, done, self.total if self.total >= done else None)

    def reset(self) -> None:
        """Does nothing, since the count comes from the file."""

    def close(self) -> None:
        """Does nothing, since the bar belongs to the caller."""


def _check(file: DataFile, address: str, path: Path) -> None:
    with path.open("rb") as content:
        head = content.read(1 << 14)
        content.seek(0)
        digest = hashlib.file_digest(content, "sha256").hexdigest()
    if file.name.endswith(".xlsx"):
        if not zipfile.is_zipfile(path):
            raise _WrongContent("what it sent is not a workbook")
    elif file.marker.encode() not in head or head.lstrip().startswith(b"<"):
        raise _WrongContent("what it sent is not the table")
    if address == file.copy and file.sha256 and digest != file.sha256:
        raise _WrongContent("what it sent has the wrong checksum")


def _unavailable(dataset: Dataset, offline: bool, faults: dict[str, str]) -> InputError:
    reason = "HFCAST_OFFLINE is set" if offline else "the download failed"
    lines = [f"{dataset.name} needs files that are not here, and {reason}."]
    for file in dataset.files:
        if not _find(file):
            lines.append(f"  {file.name}")
            for address in file.addresses:
                lines.append(
                    f"    {address}" + (f" ({faults[address]})" if address in faults else "")
                )
    lines.append(
        f"Save them under these names in {Path('data').resolve()}, or in the folder that "
        "HFCAST_DATA names. The bundled dataset eia_state_generation needs no download: "
        "see configs/usa_generation.yaml."
    )
    return InputError("\n".join(lines))
