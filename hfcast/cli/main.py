"""The `hfcast` command. Everything heavy is imported inside the command that needs it."""

import signal
from contextlib import suppress
from typing import Any, NoReturn

import click

from hfcast.cli import experiments, housekeeping
from hfcast.cli.plain import printable
from hfcast.core.errors import HfcastError
from hfcast.core.garbage import collect_garbage_rarely
from hfcast.version import __version__


class _Commands(click.Group):
    """Ends each expected failure with a message, and no traceback."""

    def invoke(self, context: click.Context) -> Any:
        collect_garbage_rarely()
        with suppress(ValueError):  # only the main thread may do this
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            return super().invoke(context)
        except HfcastError as error:
            _fail(context, str(error), error.exit_status)
        except KeyboardInterrupt:
            _fail(context, "Interrupted. Earlier results are intact; run again to resume.", 130)
        except MemoryError:
            _fail(context, "Out of memory. Use fewer --jobs, origins or methods.", 1)

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


def _fail(context: click.Context, message: str, status: int) -> NoReturn:
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)
    context.exit(status)


@click.group(
    cls=_Commands,
    commands=[
        housekeeping.init,
        experiments.forecast,
        experiments.run,
        experiments.compare,
        experiments.explore,
        housekeeping.datasets,
        housekeeping.cache,
        housekeeping.schema,
        housekeeping.completion,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="hfcast")
def main() -> None:
    """Fit, combine, reconcile and compare seasonal and hierarchical forecasts.

    \b
    From your own table:
      hfcast init sales.xlsx
      hfcast forecast sales.yaml
    """
