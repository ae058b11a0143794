"""How a setting is declared: once, with its default, bounds, unit and meaning.

The app's controls, `--set`, settings files and the reference in the manual all follow from that one line:

>>> class ExampleSettings(Group):
...     search_distance: float = setting(500.0, "How far from a node to look", "m", within=(0, 5000))
>>> ExampleSettings().search_distance
500.0
"""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from swot_pipeline.errors import SwotError


def _sorted_and_distinct(classes: tuple[int, ...]) -> tuple[int, ...]:
    # Then (4, 3) and (3, 4) are the same setting, and share their remembered results.
    return tuple(sorted(set(classes)))


_PixelClass = Annotated[int, Field(ge=2, le=7)]
PixelClasses = Annotated[tuple[_PixelClass, ...], AfterValidator(_sorted_and_distinct)]
"""PIXC classes. Land (1) is dropped on reading, so no rule can ask for it."""


class Group(BaseModel):
    """The settings of one stage. Frozen, so that they can key the stage's remembered result."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    title: ClassVar[str] = ""
    """The heading under which these settings are listed."""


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
    return Field(
        default,
        description=meaning,
        title=label,
        ge=low,
        le=high,
        # pydantic has no place for a unit, but carries this dictionary along untouched.
        json_schema_extra={"unit": unit},
    )


def bit_mask(default: int, meaning: str, flag: str) -> Any:
    """Declare a set of bits of the PIXC quality word named `flag`."""
    extra: dict[str, Any] = {"unit": "bits", "flag": flag}
    return Field(default, description=meaning, ge=0, le=0xFFFFFFFF, json_schema_extra=extra)


class Standalone(Group):
    """A group that users build themselves, outside `Settings`, such as the parameters of the layover model.

    It refuses a bad value with a `SwotError` of one line, where pydantic would raise a long error of its own.
    """

    def __init__(self, /, **values: Any) -> None:
        names = type(self).model_fields.keys()
        unknown = values.keys() - names
        if unknown:
            raise SwotError(f"{self.title} has no parameter {min(unknown)!r}. It has {', '.join(names)}.")
        try:
            super().__init__(**values)
        except ValidationError as error:
            first_fault = error.errors()[0]
            name = first_fault["loc"][0]
            value = first_fault["input"]
            raise SwotError(f"{name} cannot be {value!r}. {first_fault['msg']}.") from None
