"""Global attributes, and the XML that carries them beside a shapefile.

What a file covers, and the name and global attributes that say so.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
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
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
CONTINENTS = dict(enumerate(("AF", "EU", "SI", "AS", "AU", "SA", "NA", "AR", "GR"), start=1))
"""By the first digit of an id."""


def with_provenance(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that have a value, and those by which every file of ours says who made it."""
    return {name: value for name, value in metadata.items() if value is not None} | {
        "source": "Made by swotviz. This is not a SWOT mission product: it only follows the layout of one.",
        "history": f"Created {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} by swotviz",
        "crid": CRID,
        "pge_name": "swotviz",
        "pge_version": version("swotviz"),
        OFFICIAL_KEY: OFFICIAL_VERSION,
    }


def datum_attributes(datum: str) -> dict[str, str]:
    warning = ", not the geoid as in the mission's products. The two differ by up to 100 m" * (datum != "geoid")
    return {"vertical_datum": datum, "comment": f"Water surface elevations are above the {datum}{warning}."}


def metadata_xml(metadata: Mapping[str, Any], fields: Sequence[Field], layout: Layout) -> bytes:
    root = ElementTree.Element("swot_product")
    of_file, of_fields = layout.xml_sections
    _add(root, of_file, with_provenance(metadata))
    section = ElementTree.SubElement(root, of_fields)
    for field in fields:
        attributes: dict[str, Any] = {"type": layout.xml_types[field.kind]} if layout.xml_types else {}
        attributes |= described(field)
        if field.name in layout.valid_ranges:
            attributes["valid_min"], attributes["valid_max"] = layout.valid_ranges[field.name]
        if field.kind != "id":
            attributes["fill_value"] = fill_of(field)
        _add(section, field.name, attributes)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _add(parent: ElementTree.Element, tag: str, attributes: Mapping[str, Any]) -> None:
    element = ElementTree.SubElement(parent, tag)
    for name, value in attributes.items():
        ElementTree.SubElement(element, name).text = _NOT_XML.sub("\ufffd", str(value))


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

    def path(self, folder: Path, product: str, suffix: str) -> Path:
        first = self.tiles[0]
        times = ("XXXXXXXXTXXXXXX" if time is None else f"{time:%Y%m%dT%H%M%S}" for time in self._span())
        parts = (product, _digits(first.cycle), _digits(first.pass_number), self.region, *times, CRID)
        return folder / f"SWOT_L2_HR_{'_'.join(parts)}_{self.counter:02d}{suffix}"

    def attributes(self, product: str, title: str) -> dict[str, Any]:
        """Global attributes; None where unknown. `product` is as in the name, such as RiverSP_Node."""
        family, _, file_id = product.partition("_")
        start, end = (None if time is None else f"{time:%Y-%m-%dT%H:%M:%S.%fZ}" for time in self._span())
        return {
            "title": f"{title}, made by swotviz",
            "short_name": f"L2_HR_{family}",
            "product_file_id": file_id or None,
            "product_version": f"{self.counter:02d}",
            "cycle_number": self.tiles[0].cycle,
            "pass_number": self.tiles[0].pass_number,
            **self.identity,
            "time_granule_start": start,
            "time_granule_end": end,
            **_extent(self.tiles),
            **datum_attributes(self.datum),
            "xref_l2_hr_pixc_files": ", ".join(tile.path.name for tile in self.tiles),
        }

    def _span(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        return min(self._times("start"), default=None), max(self._times("end"), default=None)

    def _times(self, limit: str) -> Iterable[pd.Timestamp]:
        for tile in self.tiles:
            text = tile.attributes.get(f"time_granule_{limit}", tile.attributes.get(f"time_coverage_{limit}"))
            time = pd.to_datetime(str(text), format="ISO8601", utc=True, errors="coerce")
            if not pd.isna(time):
                yield time


def tile_granules(tiles: Sequence[Tile], datum: str) -> list[Granule]:
    """Inputs that name no tile, or the same one, are told apart by the counter."""
    seen: Counter[tuple[int | None, str | None]] = Counter()
    granules = []
    for tile in tiles:
        seen[tile.number, tile.side] += 1
        granules.append(_tile_granule(tile, datum, seen[tile.number, tile.side]))
    return granules


def _tile_granule(tile: Tile, datum: str, counter: int) -> Granule:
    region = _digits(tile.number) + (tile.side or "X")
    identity: dict[str, Any] = {"tile_number": tile.number, "swath_side": tile.side}
    if tile.number is not None:
        identity["tile_name"] = f"{_digits(tile.pass_number)}_{region}"
    if tile.corners is not None:
        for corner, (longitude, latitude) in zip(CORNERS, tile.corners.tolist(), strict=True):
            identity |= {f"{corner}_longitude": longitude, f"{corner}_latitude": latitude}
    return Granule([tile], datum, region, identity, counter)


def continent_granule(tiles: Sequence[Tile], datum: str, code: int) -> Granule:
    """`code` is a key of `CONTINENTS`; any other gives XX."""
    identity = {"continent_id": CONTINENTS[code], "continent_code": code} if code in CONTINENTS else {}
    return Granule(tiles, datum, CONTINENTS.get(code, "XX"), identity)


def time_coverage(table: pd.DataFrame) -> dict[str, str]:
    """The first and last observation in a product table, as attributes."""
    times = table["time_str"].dropna()
    return {"time_coverage_start": times.min(), "time_coverage_end": times.max()} if len(times) else {}


def _digits(number: int | None) -> str:
    return "XXX" if number is None else f"{number:03d}"


def _extent(tiles: Sequence[Tile]) -> dict[str, float]:
    """Across 180°, the least longitude is the greater number."""
    corners = [tile.corners for tile in tiles if tile.corners is not None]
    if len(corners) < len(tiles):
        return {}
    box = Box.around(*np.concatenate(corners).T)
    return {
        "geospatial_lon_min": box.west,
        "geospatial_lon_max": float(wrap(np.float64(box.east))),
        "geospatial_lat_min": box.south,
        "geospatial_lat_max": box.north,
    }
