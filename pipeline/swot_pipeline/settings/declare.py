"""How a setting is declared: once, with its default, bounds, unit and meaning.

A group of settings that users build themselves, outside `Settings`.
"""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from swot_pipeline.errors import SwotError

PixelClasses = Annotated[
    tuple[Annotated[int, Field(ge=2, le=7)], ...], AfterValidator(lambda classes: tuple(sorted(set(classes))))
]
"""PIXC classes. Land (1) is dropped on reading, so no rule can ask for it."""


class Group(BaseModel):
    """The settings of one stage. Frozen, so that they can key the stage's remembered result."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str] = ""


def setting(
    default: Any,
    meaning: str,
    unit: str = "",
    *,
    within: tuple[float, float] | None = None,
    label: str | None = None,
) -> Any:
    """Declare a field of a `Group`. `within` is inclusive; `label` is what a widget shows."""
    low, high = within or (None, None)
    return Field(default, description=meaning, title=label, ge=low, le=high, json_schema_extra={"unit": unit})


def bit_mask(default: int, meaning: str, flag: str) -> Any:
    """Declare a set of bits of the PIXC quality word named `flag`."""
    extra: dict[str, Any] = {"unit": "bits", "flag": flag}
    return Field(default, description=meaning, ge=0, le=0xFFFFFFFF, json_schema_extra=extra)


class Standalone(Group):
    """Refuses a value in one line, where pydantic would raise an error of its own."""

    def __init__(self, /, **values: Any) -> None:
        if unknown := values.keys() - (names := type(self).model_fields.keys()):
            raise SwotError(f"{self.title} has no parameter {min(unknown)!r}. It has {', '.join(names)}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            raise SwotError(f"{fault['loc'][0]} cannot be {fault['input']!r}. {fault['msg']}.") from None
