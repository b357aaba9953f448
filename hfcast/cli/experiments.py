"""The commands that write a results folder."""

import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import click

from hfcast.core.errors import InputError

if TYPE_CHECKING:
    from hfcast.config.plan import Plan
    from hfcast.models.base import Model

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
overrides_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a config key, such as evaluation.horizon=8. Repeatable.",
)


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
        overrides_option,
        _jobs,
        _out,
    ):
        command = option(command)
    return command


@click.command()
@click.argument("configs", nargs=-1, required=True, type=_CONFIG, metavar="CONFIG...")
@_fitting_options
def run(configs: tuple[Path, ...], overrides: tuple[str, ...], **settings: Any) -> None:
    """Evaluate methods on held-out data."""
    plans = _plans(configs, overrides)
    models = [model for plan in plans.values() for model in plan.models.values()]
    _carry_out("run:run_experiment", list(plans.items()), models=models, **settings)


@click.command()
@click.argument("config", type=_CONFIG)
@click.option("--horizon", type=int, metavar="N", help="Forecast this many periods.")
@click.option("--model", metavar="NAME", help="Use this model or combination, not the winner.")
@click.option("--reconciliation", metavar="NAME", help="Use this reconciliation, not the winner.")
@_fitting_options
def forecast(config: Path, overrides: tuple[str, ...], **settings: Any) -> None:
    """Forecast the future with the method that tests best."""
    named = {key: settings.pop(key) for key in ("horizon", "model", "reconciliation")}
    overrides += tuple(
        f"forecast.{key}={json.dumps(name, ensure_ascii=False)}"
        for key, name in named.items()
        if name is not None
    )
    [(name, plan)] = _plans([config], overrides).items()
    _carry_out("future:forecast_future", [(name, plan)], models=plan.models.values(), **settings)


@click.command()
@click.argument("config", type=_CONFIG)
@_out
@_jobs
@overrides_option
def explore(config: Path, overrides: tuple[str, ...], **settings: Any) -> None:
    """Describe the data: gaps, outliers, seasons and tests."""
    _carry_out("explore:explore_data", list(_plans([config], overrides).items()), **settings)


@click.command()
@click.argument("runs", nargs=-1, type=_CONFIG, metavar="[RUN]...")
@_out
@_jobs
def compare(runs: tuple[Path, ...], **settings: Any) -> None:
    """Compare finished runs; by default, all of them."""
    from hfcast.experiment.compare import find_runs

    _carry_out("compare:compare_runs", [[find_runs(runs, settings["out"])]], **settings)


def _plans(configs: Sequence[Path], overrides: tuple[str, ...]) -> "dict[str, Plan]":
    """Checks every config before any of them runs."""
    from hfcast.config.load import load_plan

    plans, problems = {}, []
    for path in dict.fromkeys(configs):
        try:
            if path.stem in plans:
                raise InputError(
                    f"{path}: another config has this name, and so this results folder. Rename one."
                )
            plans[path.stem] = load_plan(path, overrides)
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems))
    return plans


def _carry_out(
    command: str,
    calls: Sequence[Sequence[Any]],
    jobs: int | None,
    scheduler: str | None = None,
    models: "Iterable[Model]" = (),
    **options: Any,
) -> None:
    """The workers load the models while this process loads its own libraries and the data."""
    from hfcast.workers.pool import open_pool

    with open_pool(jobs, scheduler) as pool:
        pool.begin_compiling(models)
        from hfcast.cli.summary import print_summary
        from hfcast.cli.terminal import Terminal
        from hfcast.experiment.settings import Settings

        for arguments in calls:
            with Terminal() as terminal:
                settings = Settings(pool=pool, listener=terminal, **options)
                results = resolve_name(f"hfcast.experiment.{command}")(*arguments, settings)
            print_summary(results, terminal)
