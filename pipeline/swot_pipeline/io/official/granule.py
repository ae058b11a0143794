"""What a file covers, and the name and global attributes that say so."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.cloud import CORNERS, Box, Tile, wrap
from swot_pipeline.io.official.metadata import CRID, datum_attributes

CONTINENTS = dict(enumerate(("AF", "EU", "SI", "AS", "AU", "SA", "NA", "AR", "GR"), start=1))
"""By the first digit of an id."""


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
