"""The base of every block of options in a config."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from hfcast.core.errors import suggest


class Options(BaseModel):
    """Strict and immutable. A field's docstring is its help in the schema and the manual."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Validates, and adds the nearest known key to the error for an unknown one.

        Only here is it known which keys an unknown one might have been.
        """
        try:
            return validate(given)
        except ValidationError as error:
            details = [cls._with_suggestion(details) for details in error.errors()]
            raise ValidationError.from_exception_data(cls.__name__, details) from None

    @classmethod
    def _with_suggestion(cls, details: ErrorDetails) -> InitErrorDetails:
        kind, text = details["type"], details["msg"]
        if kind == "extra_forbidden":
            kind, text = (
                "unknown_key",
                f"unknown key. {suggest(details['loc'][-1], cls.model_fields)}",
            )
        error = PydanticCustomError(kind, text, details.get("ctx"))
        return InitErrorDetails(type=error, loc=details["loc"], input=details["input"])


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    return Path(folder) / path.expanduser()


ConfigPath = Annotated[Path, AfterValidator(_beside_config)]
"""A path that is relative to the config that names it."""
