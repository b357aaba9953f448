"""The `hfcast` command. Everything heavy is imported inside the command that needs it."""

import io
import json
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hfcast.cli import housekeeping
from hfcast.cli.json_output import JsonOutput
from hfcast.cli.signals import INTERRUPTED, SignalWatch, is_the_program
from hfcast.core.errors import HfcastError, InputError, printable, shell_word
from hfcast.core.garbage import collect_garbage_rarely
from hfcast.core.passwords import without_passwords
from hfcast.version import __version__

if TYPE_CHECKING:
    from hfcast.commands.settings import Settings
    from hfcast.config.plan import Plan
    from hfcast.results.store import Results

_CONFIG = click.Path(path_type=Path)
_out = click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    metavar="DIR",
    show_default=True,
    help="The folder that holds the results folders.",
)
_jobs = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Worker processes. The default is one a core.",
)
_overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a config key, such as evaluation.horizon=8. Repeatable.",
)
_verbose = click.option(
    "--verbose", "-v", is_flag=True, help="Also print more scores, and each level's verdict."
)


_json = click.option(
    "--json",
    is_flag=True,
    expose_value=False,  # `_Commands` looks for it, so that a mistake in the options is JSON too
    help="Print one JSON document, and send all else to standard error.",
)
_LISTED_TO_CHECK = 3  # the exit status


def _fitting_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option(
            "--scheduler", metavar="ADDRESS", help="Fit on the Dask cluster at tcp://host:port."
        ),
        click.option("--strict", is_flag=True, help="Stop if any series needs a fallback."),
        click.option(
            "--no-cache",
            "cache",
            flag_value=False,
            default=True,
            help="Neither read nor store cached fits.",
        ),
        _json,
        _verbose,
        _overrides,
        _jobs,
        _out,
    ):
        command = option(command)
    return command


@click.command()
@click.argument("source", required=False, type=click.Path(), metavar="[FILE|URL]")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where to write. The default is here, or configs/ for the examples.",
)
@_overrides
def init(source: str | None, out: Path | None, overrides: tuple[str, ...]) -> None:
    """Write a config for a file or a database, or copy out the examples."""
    from hfcast.commands.init import write_examples, write_starter

    if source is None and not any(each.startswith("data.sql") for each in overrides):
        folder = out or Path("configs")
        for path, is_new in write_examples(folder).items():
            click.echo(f"{'Wrote' if is_new else 'Kept your'} {printable(str(path))}")
        config = folder / "demo.yaml"
    else:
        from hfcast.cli.asking import ask

        is_attended = bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())
        config = write_starter(source, out or Path(), overrides, ask if is_attended else None)
        click.echo(f"Wrote {printable(str(config))}:\n")
        for line in config.read_text(encoding="utf-8").splitlines():
            click.echo(f"  {printable(line)}")
    click.echo(f"\nNext: hfcast forecast {printable(shell_word(str(config)))}")


@click.command()
@click.argument("configs", nargs=-1, required=True, type=_CONFIG, metavar="CONFIG...")
@_fitting_options
def run(
    configs: tuple[Path, ...], overrides: tuple[str, ...], verbose: bool, **options: Any
) -> None:
    """Test methods on the past, and rank them.

    In place of a config, the run.json of an earlier run repeats that run.
    """
    plans = _plans(configs, overrides)
    with _settings(plans, **options) as settings:
        from hfcast.commands.run import run

        for plan in plans:
            _show(run, plan, settings, verbose)


def _forecasting_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        _fitting_options,
        click.option(
            "--check", is_flag=True, help="Exit with status 3 if any series is listed to check."
        ),
        click.option("--reconciliation", metavar="NAME", help="Use this reconciliation."),
        click.option("--model", metavar="NAME", help="Use this model or combination."),
        click.option("--horizon", type=int, metavar="N", help="Forecast this many periods."),
        click.argument("config", type=_CONFIG),
    ):
        command = option(command)
    return command


@click.command()
@_forecasting_options
def forecast(verbose: bool, check: bool, **options: Any) -> None:
    """Test on the past, then forecast the future."""
    plan = _forecasting_plan(options)
    with _settings([plan], **options) as settings:
        from hfcast.commands.forecast import forecast

        results = _show(forecast, plan, settings, verbose)
    _exit_if_listed(results, check)


@click.command()
@_forecasting_options
def update(verbose: bool, check: bool, **options: Any) -> None:
    """Forecast again, from what the last forecast learnt."""
    plan = _forecasting_plan(options)
    with _settings([], **options) as settings:
        from hfcast.commands.update import update

        results = _show(update, plan, settings, verbose)
    _exit_if_listed(results, check)


def _forecasting_plan(options: dict[str, Any]) -> "Plan":
    """Returns the config's plan with the command line's options applied.

    The options that it uses are removed from `options`.
    """
    named = {key: options.pop(key) for key in ("horizon", "model", "reconciliation")}
    overrides = options.pop("overrides") + tuple(
        f"forecast.{key}={json.dumps(name, ensure_ascii=False)}"
        for key, name in named.items()
        if name is not None
    )
    return _plans([options.pop("config")], overrides)[0]


def _exit_if_listed(results: "Results", check: bool) -> None:
    if check and len(results.table("checks")):
        click.get_current_context().exit(_LISTED_TO_CHECK)


@click.command()
@click.argument("config", type=_CONFIG)
@_out
@_jobs
@_overrides
def explore(config: Path, overrides: tuple[str, ...], **options: Any) -> None:
    """Describe the data: gaps, outliers, seasons and tests."""
    [plan] = _plans([config], overrides)
    with _settings([], **options) as settings:
        from hfcast.commands.explore import explore

        _show(explore, plan, settings)


@click.command()
@click.argument("runs", nargs=-1, type=_CONFIG, metavar="[RUN]...")
@_out
@_jobs
@click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Set output.tables, output.figure_format or output.figures. Repeatable.",
)
@_verbose
@_json
def compare(
    runs: tuple[Path, ...], overrides: tuple[str, ...], verbose: bool, **options: Any
) -> None:
    """Compare finished runs; by default, all of them."""
    from hfcast.commands.compare import compare, find_runs
    from hfcast.config.overrides import apply_overrides

    found, keys = find_runs(runs, options["out"]), apply_overrides({}, overrides)
    with _settings([], **options) as settings:
        _show(partial(compare, keys=keys), found, settings, verbose)


def _settings(plans: "Sequence[Plan]", **options: Any) -> "AbstractContextManager[Settings]":
    from hfcast.commands.settings import open_settings

    models = [model for plan in plans for model in plan.models.values()]
    return open_settings(models=models, **options)


def _show(
    command: "Callable[[Any, Settings], Results]",
    subject: Any,
    settings: "Settings",
    verbose: bool = False,
) -> "Results":
    """Runs a command with its progress on the terminal, and prints what it found."""
    from hfcast.cli.summary import print_summary
    from hfcast.cli.terminal import Terminal

    with Terminal() as terminal:
        results = command(subject, replace(settings, listener=terminal))
    if output := click.get_current_context().find_object(JsonOutput):
        from hfcast.report.digest import digest

        output.found.append(digest(results))
    else:
        print_summary(results, terminal, verbose)
    return results


def _plans(configs: Sequence[Path], overrides: tuple[str, ...]) -> "list[Plan]":
    """Checks every config before any of them runs."""
    from hfcast.config.load_plan import load_plan

    plans: dict[str, Plan] = {}
    problems = []
    for path in dict.fromkeys(configs):
        try:
            plan = load_plan(path, overrides)
            if plans.setdefault(plan.name, plan) is not plan:
                raise InputError(
                    f"{path}: another config has this name, and so this results folder. Rename one."
                )
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return list(plans.values())


class _Commands(click.Group):
    """Ends each expected failure with a message, and no traceback."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if not (arguments or keywords) and is_the_program():
            collect_garbage_rarely()
            SignalWatch().start()
        return super().__call__(*arguments, **keywords)

    def invoke(self, context: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Windows redirects output in a code page, which lacks most of the world's letters.
            sys.stdout.reconfigure(errors="backslashreplace")
        if "--json" not in context.args:
            return self._explaining_failures(context)
        context.obj = output = JsonOutput()
        with output.printed_at_end(context):
            return self._explaining_failures(context)

    def _explaining_failures(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except HfcastError as error:
            raise _Failure(str(error), error.exit_status) from None
        except click.UsageError as error:  # it may quote an argument
            error.message = without_passwords(error.message)  # type: ignore[misc]
            raise
        except KeyboardInterrupt as interrupt:
            is_terminated = interrupt.args == (signal.SIGTERM,)
            raise _Failure(INTERRUPTED, 143 if is_terminated else 130) from None
        except MemoryError:
            raise _Failure("Out of memory. Use fewer --jobs, origins or methods.", 1) from None

    def list_commands(self, context: click.Context) -> list[str]:
        return list(self.commands)


class _Failure(click.ClickException):
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.exit_code = status  # type: ignore[misc]

    def show(self, file: Any = None) -> None:
        click.echo("\n".join(map(printable, self.message.split("\n"))), err=True)


@click.group(
    cls=_Commands,
    commands=[
        init,
        forecast,
        update,
        run,
        compare,
        explore,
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
