"""`--json`: one document on standard output, for a program to read."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

import click

from hfcast.version import __version__


class JsonOutput:
    """Gathers what a command finds, and prints it however the command ends."""

    def __init__(self) -> None:
        self.found: list[dict[str, Any]] = []

    @contextmanager
    def printed_at_end(self, context: click.Context) -> Iterator[None]:
        status, message = 0, None
        try:
            with _output_to_stderr():
                yield
        except click.exceptions.Exit as ending:
            status = ending.exit_code
            raise
        except click.ClickException as error:
            status, message = error.exit_code, error.format_message()
            raise
        except Exception as error:  # a fault of hfcast's own, whose traceback follows
            status, message = 1, f"{type(error).__name__}: {error}"
            raise
        finally:
            heading = {"version": __version__, "command": context.invoked_subcommand}
            self._print(heading | {"status": status, "error": message})

    def _print(self, heading: dict[str, Any]) -> None:
        """Prints the JSON. One result's keys go at the top, and several results under `runs`."""
        import orjson

        is_single = len(self.found) == 1 and heading["error"] is None
        document = heading | (self.found[0] if is_single else {"runs": self.found})
        text = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_INDENT_2)
        with suppress(OSError):  # a reader that has gone must not change the exit status
            click.echo(text)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Sends standard output to standard error, even that of compiled code and other programs."""
    original = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(original, 1)
        os.close(original)
