"""Resolves a config's names and defaults into the methods to run, and checks that they agree."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from importlib.util import find_spec
from typing import Any

from hfcast.combine.combination import Combination
from hfcast.combine.ensemble import EnsembleModel
from hfcast.config.recorded_run import RecordedRun
from hfcast.config.registry import MODELS
from hfcast.config.schema import Config
from hfcast.core import limits
from hfcast.core.errors import suggest
from hfcast.core.names import BASE, Method
from hfcast.models.model import Model
from hfcast.models.supplied import Supplied
from hfcast.reconcile.least_squares import AutoReconciliation
from hfcast.reconcile.reconciliation import IntervalMethod, Reconciliation


@dataclass(frozen=True)
class Plan:
    config: Config
    models: dict[str, Model]
    combinations: dict[str, Combination]  # `of` lists each member by its name
    reconciliations: dict[str, Reconciliation]
    name: str = "experiment"  # of the results folder
    frame: Any = None  # a DataFrame, in place of the config's file
    repeats: RecordedRun | None = None  # the earlier run whose record stood for the config

    @property
    def benchmark(self) -> Method:
        return Method(self.config.evaluation.benchmark)

    @property
    def methods(self) -> list[Method]:
        sources: dict[str, Model | Combination] = {**self.models, **self.combinations}
        return [
            Method(name, reconciliation)
            for name, source in sources.items()
            for reconciliation in (BASE, *(self.reconciliations if source.reconcile else ()))
        ]

    def models_behind(self, *names: str) -> list[str]:
        """Returns the models that these models and combinations rest on."""
        behind = (
            [name] if name in self.models else self.models_behind(*self.combinations[name].of)
            for name in names
        )
        return list(dict.fromkeys(model for models in behind for model in models))

    def is_fitted(self, name: str) -> bool:
        """Whether this model or combination uses no forecasts that the user supplied.

        Supplied forecasts keep the spread that they came with.
        """
        return not any(isinstance(self.models[each], Supplied) for each in self.models_behind(name))

    def is_screened(self, *names: str) -> bool:
        """Whether any model in these models or combinations gets data screened for anomalies."""
        if self.config.data.screen != "auto":
            return self.config.data.screen == "all"
        return self.has_ensemble(*names)

    @cached_property
    def ensembles(self) -> dict[str, EnsembleModel]:
        return {name: each for name, each in self.models.items() if isinstance(each, EnsembleModel)}

    @property
    def named_models(self) -> list[Model]:
        """The models, and the members that the config names for its ensembles."""
        members = (each.model for own in self.ensembles.values() for each in own.named_members)
        return [*self.models.values(), *members]

    @property
    def libraries(self) -> list[str]:
        return [name for model in self.named_models for name in model.libraries]

    def has_ensemble(self, *names: str) -> bool:
        """Whether any model behind these names is an ensemble."""
        return not self.ensembles.keys().isdisjoint(self.models_behind(*names))

    def with_categories(self, available: Sequence[str]) -> "Plan":
        """Returns the plan with each categorical regressor in a model replaced by its columns."""
        models = {name: each.with_categories(available) for name, each in self.models.items()}
        return replace(self, models=models)

    def interval_method(self, method: Method) -> IntervalMethod:
        entry = self.reconciliations.get(method.reconciliation)
        return (entry and entry.interval_method) or self.config.evaluation.interval_method

    def resolved(self) -> dict[str, Any]:
        """Returns the config with every default and grid spelt out. It runs as it stands."""
        lists = {
            "models": self.models,
            "combine": self.combinations,
            "reconcile": self.reconciliations,
        }
        return self.config.model_dump(mode="json", exclude=set(lists)) | {
            key: [entry.model_dump(mode="json") for entry in entries.values()]  # type: ignore[attr-defined]
            for key, entries in lists.items()
        }


def make_plan(config: Config) -> tuple[Plan, list[str]]:
    """Returns the plan, and every disagreement between the config's parts."""
    problems = list(_repeated_names(config))
    models = {model.label: model for grid in config.models for model in grid.models}
    benchmark = config.evaluation.benchmark
    if benchmark not in models and benchmark not in (entry.label for entry in config.combine):
        if benchmark in MODELS and benchmark not in ("supplied", "ensemble"):
            models = {benchmark: MODELS[benchmark](type=benchmark, reconcile=False), **models}
        else:
            problems.append(
                f"evaluation.benchmark: no model is '{benchmark}'. "
                f"{suggest(benchmark, [*models, 'snaive'])}"
            )
    combinations: dict[str, Combination] = {}
    for position, combination in enumerate(config.combine):
        try:
            members = _members(combination, config, [*models, *combinations])
            combination.check(len(members))
        except ValueError as error:
            problems.append(f"combine[{position}]: {error}")
            members = ()
        combinations[combination.label] = combination.model_copy(update={"of": members})
    entries = (AutoReconciliation(),) if config.reconcile is None else config.reconcile
    # One series at one frequency has nothing to add up.
    reconciliations = {
        entry.label: entry for entry in entries if config.hierarchy or config.temporal
    }
    plan = Plan(config, models, combinations, reconciliations)
    return plan, [*problems, *_unmet_needs(plan), *_unknown_choice(plan)]


def _members(combination: Combination, config: Config, known: list[str]) -> tuple[str, ...]:
    grids = {
        grid.name: [model.label for model in grid.models] for grid in config.models if grid.name
    }
    if not combination.of:
        listed = [model.label for grid in config.models for model in grid.models]
        return tuple([name for name in listed if name != config.evaluation.benchmark] or listed)
    members = []
    for pattern in combination.of:
        found = [pattern] if pattern in known else grids.get(pattern)
        found = found or [name for name in known if fnmatchcase(name, pattern)]
        if not found:
            raise ValueError(
                f"`of` names '{pattern}', which is no model or earlier combination. "
                f"{suggest(pattern, [*known, *grids])}"
            )
        members += found
    return tuple(members)


def _repeated_names(config: Config) -> Iterator[str]:
    models = [model.label for grid in config.models for model in grid.models]
    if not 0 < len(models) <= limits.MODELS:
        yield f"models: expected 1 to {limits.MODELS:,} models, but got {len(models):,}."
    for key, names in (
        ("models", [*models, *(entry.label for entry in config.combine)]),
        ("reconcile", [BASE, *(entry.label for entry in config.reconcile or ())]),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                place = "combine" if key == "models" and models.count(name) < 2 else key
                yield f"{place}: the name '{name}' is used {count} times. Give each its own `name`."


def _unmet_needs(plan: Plan) -> Iterator[str]:
    config = plan.config
    for position, entry in enumerate(config.reconcile or ()):
        if entry.needs_tree and len(config.hierarchy) > 1:
            yield (
                f"reconcile[{position}]: {entry.type} needs a tree, but the hierarchy is crossed. "
                "Use bottom_up or mint_shrink."
            )
    if config.data.dataset is None:  # a built-in's own regressors are checked once it is loaded
        names = [regressor.name for regressor in config.data.regressors]
        # A run's record names a categorical regressor by its columns, which only the data has.
        named = (name for model in plan.models.values() for name in model.regressor_names())
        columns = [name for name in named if "=" in name and name.partition("=")[0] in names]
        yield from missing_regressors(config, [*names, *columns])
    if config.output.format == "parquet" and find_spec("pyarrow") is None:
        yield "output.format: Parquet needs pyarrow. Install hfcast with its [parquet] extra."


def missing_regressors(config: Config, available: list[str]) -> Iterator[str]:
    for position, grid in enumerate(config.models):
        models = (model.with_categories(available) for model in grid.models)
        for name in dict.fromkeys(name for model in models for name in model.regressor_names()):
            if name not in available:
                cure = suggest(name, available) if available else "Add it there."
                yield f"models[{position}].regressors: '{name}' is not in data.regressors. {cure}"
    users = {f"forecast.scenarios.{name}": own for name, own in config.forecast.scenarios.items()}
    for key, names in (*users.items(), ("output.normalise", config.output.normalise)):
        for name in (name for name in names if name not in available):
            cure = suggest(name, available) if available else "Add it there."
            yield f"{key}: '{name}' is not in data.regressors. {cure}"


def _unknown_choice(plan: Plan) -> Iterator[str]:
    choice = plan.config.forecast
    for key, block, name, known in (
        ("model", "models", choice.model, [*plan.models, *plan.combinations]),
        ("reconciliation", "reconcile", choice.reconciliation, [BASE, *plan.reconciliations]),
    ):
        if name is not None and name not in known:
            yield (
                f"forecast.{key}: the config has no {key} '{name}'. "
                f"{suggest(name, known)} Or add it to `{block}`."
            )
