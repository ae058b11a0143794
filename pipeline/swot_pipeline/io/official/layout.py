"""How a product family stores its fields: fills, dBase columns and valid ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import NamedTuple

from swot_pipeline.io.fields import Field

NO_DATA = "no_data"
LONGEST_TEXT = 254
"""Bytes in a dBase cell."""
_FILLS: dict[str, float | str] = {
    "id": -99_999_999,
    "real": -999_999_999_999.0,
    "short": -999,
    "integer": -99_999_999,
    "text": NO_DATA,
}
_UNITS = {"°": "degrees", "m²": "m^2", "m³/s": "m^3/s", "km²": "km^2", "km³": "km^3"}


class Real(NamedTuple):
    """A dBase column of real numbers."""

    width: int
    decimals: int


@dataclass(frozen=True)
class Layout:
    reals: Mapping[str, Real]
    """By the field's name or, failing that, its unit."""
    other_reals: Real
    valid_ranges: Mapping[str, tuple[float, float]]
    """As the mission declares them. They describe, and clip nothing."""
    xml_sections: tuple[str, str] = ("global_attributes", "attributes")
    xml_types: Mapping[str, str] = dataclass_field(default_factory=dict)
    """What the XML calls each kind of field, in the families that say."""
    text_widths: Mapping[str, int] = dataclass_field(default_factory=dict)
    """By the field's name, where it is not the usual one."""

    def real(self, field: Field) -> Real:
        return self.reals.get(field.name) or self.reals.get(field.unit, self.other_reals)


def fill_of(field: Field) -> float | str:
    return _FILLS[field.kind] if field.fill is None else field.fill


def described(field: Field) -> dict[str, str]:
    """A field's meaning and unit, as attributes."""
    unit = "seconds since 2000-01-01 00:00:00.000" if field.unit == "s" else _UNITS.get(field.unit, field.unit)
    return {"long_name": field.meaning} | ({"units": unit} if unit else {})
