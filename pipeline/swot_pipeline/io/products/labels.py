"""What a granule's metadata, or failing that its name, says about it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swot_pipeline.io.output_folder import read_record
from swot_pipeline.io.releases import Release, release_in
from swot_pipeline.io.versions import check_attributes

_NAME = re.compile(
    r"SWOT_L2_HR_(?:RiverSP|RiverTile|LakeSP)_(?:[A-Za-z]+_)?(?P<cycle>\d+)_(?P<pass>\d+)_(?P<region>[A-Z]{2}|\d+[LR])?"
)
_SWORD_FILE = re.compile(r"RiverDatabase\w*_v\d(\d\d[a-z]?)\.nc")
"""The mission's prior files end in, for example, v217b for SWORD v17b."""


@dataclass(frozen=True)
class Labels:
    cycle: int | None
    pass_number: int | None
    sword_version: str | None
    datum: str | None
    release: Release | None
    region: str | None


def labels_of(path: Path, attributes: Mapping[str, Any]) -> Labels:
    """The mission's heights are above the geoid. Ours may not be, and say so in their metadata or `run.json`."""
    check_attributes(path, attributes)
    record = read_record(path.parent) or {}
    ours = record if path.name in record.get("files", ()) else {}
    named = match.groupdict() if (match := _NAME.match(path.name)) else {}
    prior = _SWORD_FILE.search(str(attributes.get("xref_prior_river_db_files", "")))
    return Labels(
        cycle=_number(attributes.get("cycle_number", named.get("cycle"))),
        pass_number=_number(attributes.get("pass_number", named.get("pass"))),
        sword_version=ours.get("sword_version") or (prior[1] if prior else None),
        datum=ours.get("datum") or attributes.get("vertical_datum") or "geoid",
        release=release_in(path.name) or _stated_release(attributes),
        region=named.get("region") or _stated_region(attributes),
    )


def _stated_release(attributes: Mapping[str, Any]) -> Release | None:
    return release_in(f"{attributes.get('crid')}_{attributes.get('product_version')}")


def _stated_region(attributes: Mapping[str, Any]) -> str | None:
    tile, side = _number(attributes.get("tile_number")), attributes.get("swath_side")
    return f"{tile:03d}{side}" if tile and side else attributes.get("continent_id")


def _number(value: Any) -> int | None:
    """Cycles and passes count from 1; anything else is a fill."""
    return (int(value) or None) if str(value).isdecimal() else None
