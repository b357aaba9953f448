"""A model that is a weighted average of members, each with a prior weight."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.options import Options
from hfcast.core.training import TrainingSet
from hfcast.features.traits import Traits
from hfcast.models.model import GlobalModel, Model, UsesEveryRegressor
from hfcast.models.supplied import Supplied
from hfcast.reading.reading_options import as_list

# These are judgements.
FEWEST_VALUES = 6  # A series with fewer gets the `short` priors
FEWEST_FOR_SEASONS = 12  # values, without which a calendar cannot be learnt
# A member is dropped from a series if its weight is under both. Higher ones save more fits, and
# lose more of the gain from averaging.
_SMALL_WEIGHT = 0.1  # of the whole weight
_SHARE_OF_PRIOR = 2 / 3  # of its own prior weight
_TRANSFORM_OPTIONS = {"transform", "box_cox_lambda", "bias_adjust"}
Weight = Annotated[float, Field(ge=0, le=1e6)]


class Priors(Options):
    """A member's prior weight for each kind of series."""

    regular: Weight = 0
    """For a series of none of the other kinds."""
    intermittent: Weight = 0
    """For one that is never negative, with scattered zeros as a quarter of its recent values."""
    off_season: Weight = 0
    """For one that is zero in the same part of every year."""
    trending: Weight | None = None
    """For one that has grown or fallen steadily all along. The default is as `regular`."""
    short: Weight = 0
    """For one with under 6 values."""


class Member(Options):
    """A model in an ensemble. A type alone will do, or a model's own keys beside `prior`."""

    model: SerializeAsAny[Model]
    """An entry as in `models`, or from Python a model of your own."""
    prior: Weight | Priors | None = None
    """Its weight before any evidence, beside the other members'; or one for each kind of series.
    The default is an equal share."""
    min_values: int = Field(default=0, ge=0)
    """It is not fitted to a series with fewer values."""

    @model_validator(mode="before")
    @classmethod
    def _model_alone(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given if isinstance(given, Member) else {"model": given}
        if "type" not in given:
            return given
        own = {key: given[key] for key in ("prior", "min_values") if key in given}
        return {"model": {key: given[key] for key in given if key not in own}, **own}

    @field_validator("model", mode="before")
    @classmethod
    def _read_model(cls, given: Any, info: ValidationInfo) -> Any:
        # The list of the models' types includes ensembles, so the config lends its reader.
        model = info.context["read_model"](given, info) if info.context else given
        if isinstance(model, EnsembleModel | Supplied):
            raise ValueError(f"{model.type} cannot be a member. Blend it under `combine` instead.")
        return model


def _with_distinct_names(members: tuple[Member, ...]) -> tuple[Member, ...]:
    for name, count in Counter(member.model.label for member in members).items():
        if count > 1:
            raise ValueError(f"the name '{name}' is used {count} times. Give each its own `name`.")
    return members


Members = Annotated[
    tuple[Member, ...], BeforeValidator(as_list), AfterValidator(_with_distinct_names)
]


class Lineup(NamedTuple):
    """The members that are fitted at one origin."""

    models: dict[str, Model]
    prior: FloatArray  # (series, member) weights; zero where a member is not tried on a series
    is_limited: BoolArray  # (series,) too short for some of the members

    def tried(self, member: str) -> BoolArray:
        """Returns a mask of the series in which the member has a prior weight above zero."""
        if member not in self.models:
            return np.zeros(len(self.prior), dtype=bool)
        return self.prior[:, list(self.models).index(member)] > 0

    def may_drop(self, member: str) -> bool:
        """Whether a member may be left unfitted where its weight is small.

        A member with regressors may not, since they matter on days that validation may lack. Nor
        may a global model, whose one fit serves every series.
        """
        model = self.models[member]
        return not (isinstance(model, GlobalModel | UsesEveryRegressor) or model.regressor_names())

    def without_losers(self, weights: FloatArray) -> FloatArray:
        """Returns the weights with 0 for those that are small and well under their prior.

        A series keeps its heaviest member, and any that `may_drop` rules out. Its weights are then
        rescaled to sum to 1.
        """
        has_lost = weights < np.minimum(_SMALL_WEIGHT, _SHARE_OF_PRIOR * self.prior)
        has_lost &= weights < weights.max(axis=1, keepdims=True)
        kept = weights * ~(has_lost & np.array([self.may_drop(name) for name in self.models]))
        return kept / kept.sum(axis=1, keepdims=True)


class EnsembleModel(Model):
    """A model that averages several members, weighted by their errors at earlier origins."""

    @property
    def named_members(self) -> tuple[Member, ...]:
        """The members that the config lists."""
        raise NotImplementedError

    def members_for(self, training: TrainingSet) -> Sequence[Member]:
        """Returns the members to choose from for this data."""
        return self.named_members

    def regressor_names(self) -> tuple[str, ...]:
        return _distinct(member.model.regressor_names() for member in self.named_members)

    def regressors_among(self, available: Iterable[str]) -> tuple[str, ...]:
        return _distinct(member.model.regressors_among(available) for member in self.named_members)

    def compiled_parts(self) -> tuple[str, ...]:
        return _distinct(member.model.compiled_parts() for member in self.named_members)

    def with_categories(self, available: Sequence[str]) -> Self:
        own = super().with_categories(available)
        return own.with_members(lambda model: model.with_categories(available))

    def with_members(self, change: Callable[[Model], Model]) -> Self:
        """Returns a copy with `change` applied to each named member's model."""
        members = tuple(
            each.model_copy(update={"model": change(each.model)}) for each in self.named_members
        )
        key = "members" if isinstance(self, Ensemble) else "also"
        return self.model_copy(update={key: members})

    def lineup(self, members: Sequence[Member], training: TrainingSet, traits: Traits) -> Lineup:
        """Chooses the members to fit at an origin, with their prior weights for each series."""
        lengths = training.lengths[0] - training.starts
        prior = _prior_weights(members, lengths, traits)
        is_limited = (lengths < FEWEST_VALUES) & (prior == 0).any(axis=1)
        shared = self.model_dump(include=_TRANSFORM_OPTIONS) if self.transform else {}
        models = {
            each.model.label: each.model.model_copy(update={} if each.model.transform else shared)
            for each, weights in zip(members, prior.T, strict=True)
            if weights.any()
        }
        prior = prior[:, prior.any(axis=0)]
        return Lineup(models, prior / prior.sum(axis=1, keepdims=True), is_limited)


class Ensemble(EnsembleModel):
    """A weighted average of the models that you name, by their errors at earlier origins."""

    type: Literal["ensemble"] = "ensemble"
    members: Annotated[Members, Field(min_length=1)]
    """The models, each with its prior weight."""

    @property
    def named_members(self) -> tuple[Member, ...]:
        return self.members


def _distinct(groups: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for names in groups for name in names))


def _prior_weights(members: Sequence[Member], lengths: np.ndarray, traits: Traits) -> FloatArray:
    """Returns the (series, member) prior weights, which are equal if no member suits a series."""
    is_seasonal = traits.has_off_season & (lengths >= FEWEST_FOR_SEASONS)
    kinds = np.select(
        [lengths < FEWEST_VALUES, traits.is_intermittent, is_seasonal, traits.has_steady_trend],
        ["short", "intermittent", "off_season", "trending"],
        "regular",
    )
    weights = np.zeros((len(lengths), len(members)))
    for own, member in zip(weights.T, members, strict=True):
        if isinstance(member.prior, Priors):
            for kind, weight in member.prior:
                own[kinds == kind] = member.prior.regular if weight is None else weight
        else:
            own[:] = np.nan if member.prior is None else member.prior
        own[lengths < member.min_values] = 0
    equal_share = divide(np.nansum(weights, axis=1), (weights > 0).sum(axis=1), otherwise=1)
    weights = np.where(np.isnan(weights), equal_share[:, None], weights)
    return np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
