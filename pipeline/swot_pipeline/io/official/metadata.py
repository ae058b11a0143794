"""Name and describe a file in the mission's formats.

A granule is the part of a pass that one file covers: a tile, or a continent. The file's name and its global attributes
say which part, and who made it. A NetCDF file holds its attributes itself, and a shapefile has an XML file beside it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from swot_pipeline.io.formats.versions import OFFICIAL_KEY, OFFICIAL_VERSION
from swot_pipeline.io.official.layouts import Layout, described, fill_of
from swot_pipeline.model.cloud import CORNERS, Box, Tile, wrap
from swot_pipeline.schema.fields import Field

CRID = "SVIZ"
"""Our release code. The mission's end in a digit, as PID0 does."""
CONTINENTS = {1: "AF", 2: "EU", 3: "SI", 4: "AS", 5: "AU", 6: "SA", 7: "NA", 8: "AR", 9: "GR"}
"""By the first digit of an id."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""The characters that XML cannot hold, though a file's name can."""


@dataclass(frozen=True)
class Granule:
    """One tile, or the tiles of a pass on one continent. In a name, X stands for what the input does not say."""

    tiles: Sequence[Tile]
    datum: str
    region: str
    """The tile, as 077L, or the continent, as EU."""
    identity: dict[str, Any]
    """The attributes that describe the region."""
    counter: int = 1
    """The last part of the name, which tells apart files that would otherwise share one."""

    def path(self, folder: Path, product: str, suffix: str) -> Path:
        """The file of one product, such as RiverSP_Node, under the mission's form of name."""
        first = self.tiles[0]
        start, end = self._span()
        parts = [
            "SWOT_L2_HR",
            product,
            _three_digits(first.cycle),
            _three_digits(first.pass_number),
            self.region,
            time_in_name(start),
            time_in_name(end),
            CRID,
            f"{self.counter:02d}",
        ]
        return folder / ("_".join(parts) + suffix)

    def attributes(self, product: str, title: str) -> dict[str, Any]:
        """Global attributes; None where unknown. `product` is as in the name, such as RiverSP_Node."""
        family, _, file_id = product.partition("_")
        first = self.tiles[0]
        start, end = self._span()
        return {
            "title": f"{title}, made by swotviz",
            "short_name": f"L2_HR_{family}",
            "product_file_id": file_id or None,
            "product_version": f"{self.counter:02d}",
            "cycle_number": first.cycle,
            "pass_number": first.pass_number,
            **self.identity,
            "time_granule_start": _time_in_attribute(start),
            "time_granule_end": _time_in_attribute(end),
            **_extent(self.tiles),
            **datum_attributes(self.datum),
            "xref_l2_hr_pixc_files": ", ".join(tile.path.name for tile in self.tiles),
        }

    def _span(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """When the first tile starts and the last one ends."""
        start = min(self._times("start"), default=None)
        end = max(self._times("end"), default=None)
        return start, end

    def _times(self, limit: str) -> list[pd.Timestamp]:
        """The "start" or "end" of each tile that states it."""
        times = []
        for tile in self.tiles:
            of_coverage = tile.attributes.get(f"time_coverage_{limit}")
            text = tile.attributes.get(f"time_granule_{limit}", of_coverage)
            time = pd.to_datetime(str(text), format="ISO8601", utc=True, errors="coerce")
            if not pd.isna(time):
                times.append(time)
        return times


def tile_granules(tiles: Sequence[Tile], datum: str) -> list[Granule]:
    """A granule for each tile. Inputs that name no tile, or the same one, are told apart by the counter."""
    seen: Counter[tuple[int | None, str | None]] = Counter()
    granules = []
    for tile in tiles:
        name = (tile.number, tile.side)
        seen[name] += 1
        granules.append(_tile_granule(tile, datum, counter=seen[name]))
    return granules


def _tile_granule(tile: Tile, datum: str, counter: int) -> Granule:
    region = _three_digits(tile.number) + (tile.side or "X")
    identity: dict[str, Any] = {"tile_number": tile.number, "swath_side": tile.side}
    if tile.number is not None:
        identity["tile_name"] = f"{_three_digits(tile.pass_number)}_{region}"
    if tile.corners is not None:
        for corner, (longitude, latitude) in zip(CORNERS, tile.corners.tolist(), strict=True):
            identity[f"{corner}_longitude"] = longitude
            identity[f"{corner}_latitude"] = latitude
    return Granule(tiles=[tile], datum=datum, region=region, identity=identity, counter=counter)


def continent_granule(tiles: Sequence[Tile], datum: str, code: int) -> Granule:
    """The granule of a pass over one continent. `code` is a key of `CONTINENTS`; any other gives XX."""
    if code not in CONTINENTS:
        return Granule(tiles=tiles, datum=datum, region="XX", identity={})
    continent = CONTINENTS[code]
    identity = {"continent_id": continent, "continent_code": code}
    return Granule(tiles=tiles, datum=datum, region=continent, identity=identity)


def time_in_name(time: pd.Timestamp | None) -> str:
    """A time as a file's name spells it.

    >>> time_in_name(pd.Timestamp("2024-01-31 12:30")), time_in_name(None)
    ('20240131T123000', 'XXXXXXXXTXXXXXX')
    """
    return "XXXXXXXXTXXXXXX" if time is None else f"{time:%Y%m%dT%H%M%S}"


def _time_in_attribute(time: pd.Timestamp | None) -> str | None:
    return None if time is None else f"{time:%Y-%m-%dT%H:%M:%S.%fZ}"


def _three_digits(number: int | None) -> str:
    return "XXX" if number is None else f"{number:03d}"


def _extent(tiles: Sequence[Tile]) -> dict[str, float]:
    """The box about the tiles, as attributes; none unless every tile gives its corners."""
    corners = [tile.corners for tile in tiles if tile.corners is not None]
    if len(corners) < len(tiles):
        return {}
    longitude, latitude = np.concatenate(corners).T
    box = Box.around(longitude, latitude)
    # Across 180°, the least longitude is the greater number.
    east = wrap(np.float64(box.east))
    return {
        "geospatial_lon_min": box.west,
        "geospatial_lon_max": float(east),
        "geospatial_lat_min": box.south,
        "geospatial_lat_max": box.north,
    }


def time_coverage(table: pd.DataFrame) -> dict[str, str]:
    """The first and last observation in a product table, as attributes."""
    times = table["time_str"].dropna()
    if times.empty:
        return {}
    # Dates in this form sort as text does.
    return {"time_coverage_start": times.min(), "time_coverage_end": times.max()}


def datum_attributes(datum: str) -> dict[str, str]:
    """Attributes that say what the heights are above. A reader of the mission's formats expects the geoid."""
    surface = datum
    if datum != "geoid":
        surface += ", not the geoid as in the mission's products. The two differ by up to 100 m"
    return {"vertical_datum": datum, "comment": f"Water surface elevations are above the {surface}."}


def with_provenance(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that have a value, and those by which every file of ours says who made it."""
    known = {name: value for name, value in metadata.items() if value is not None}
    return known | {
        "source": "Made by swotviz. This is not a SWOT mission product: it only follows the layout of one.",
        "history": f"Created {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} by swotviz",
        "crid": CRID,
        # The mission calls a processor a PGE.
        "pge_name": "swotviz",
        "pge_version": version("swotviz"),
        OFFICIAL_KEY: OFFICIAL_VERSION,
    }


def metadata_xml(metadata: Mapping[str, Any], fields: Sequence[Field], layout: Layout) -> bytes:
    """The XML file that goes with a shapefile: its global attributes, and then those of each field."""
    root = ElementTree.Element("swot_product")
    file_section, fields_section = layout.xml_sections
    _add_element(root, file_section, with_provenance(metadata))
    section = ElementTree.SubElement(root, fields_section)
    for field in fields:
        _add_element(section, field.name, _field_attributes(field, layout))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _field_attributes(field: Field, layout: Layout) -> dict[str, Any]:
    attributes: dict[str, Any] = {}
    if layout.xml_types:
        attributes["type"] = layout.xml_types[field.kind]
    attributes |= described(field)
    if field.name in layout.valid_ranges:
        least, greatest = layout.valid_ranges[field.name]
        attributes["valid_min"] = least
        attributes["valid_max"] = greatest
    # A row's own id is never missing.
    if field.kind != "id":
        attributes["fill_value"] = fill_of(field)
    return attributes


def _add_element(parent: ElementTree.Element, tag: str, attributes: Mapping[str, Any]) -> None:
    """Add an element, with a child for each attribute."""
    element = ElementTree.SubElement(parent, tag)
    for name, value in attributes.items():
        child = ElementTree.SubElement(element, name)
        child.text = _NOT_XML.sub("\ufffd", str(value))
