"""Windows on a long pass: a core of consecutive tile numbers, both sides, and enough margin to see its water whole.

Opens a window wide enough that all which touches its core is whole, and cuts the lakes too long for that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice, SwotError
from swot_pipeline.lakes.linking import PriorLinks, PriorShapes
from swot_pipeline.lakes.segmentation.features import Features
from swot_pipeline.lakes.segmentation.selection import LakeSelection, Regions, find_regions
from swot_pipeline.model.cloud import PixelCloud, Tile
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.polygons import middle_longitude, unwrap
from swot_pipeline.radar.quality import PixelRemovals
from swot_pipeline.radar.seams import declared_size
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.scene import Scene, open_scene, start_run_from
from swot_pipeline.settings import Settings

MAX_POINTS = 24_000_000
"""In a core, land included: about four real tiles."""
LONGEST_LAKE = 5
"""Tiles along track, as the mission's MAX_NB_TILES_FULL_AZ. It is also the widest margin."""
_NEAR = 0.003
"""Degrees, up to 330 m: water may be placed this far from the footprint of the tile that saw it."""
_NOWHERE = 10**6
HOLD_WHOLE = "Raise --max-points to hold the pass whole"


@dataclass(frozen=True, eq=False)
class TileSpans:
    """The first and last tile number of each of some things. `first` exceeds `last` for one in no tile."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, count: int, owner: np.ndarray, first: np.ndarray, last: np.ndarray) -> "TileSpans":
        """Each owner's span, from those of its parts."""
        spans = cls(np.full(count, _NOWHERE), np.full(count, -_NOWHERE))
        np.minimum.at(spans.first, owner, first)
        np.maximum.at(spans.last, owner, last)
        return spans

    def meet(self, core: range) -> np.ndarray:
        return (self.first < core.stop) & (self.last >= core.start)


def plan_cores(tiles: Sequence[Tile], max_points: int) -> list[range]:
    """Runs of tile numbers within the budget, at least one number each. None if the pass is to be held whole."""
    if any(None in (tile.number, tile.side) or tile.corners is None or not all(declared_size(tile)) for tile in tiles):
        return []
    numbers, place = np.unique(tile_numbers(tiles), return_inverse=True)
    cores: list[range] = []
    held = 0
    for number, points in zip(numbers.tolist(), np.bincount(place, [tile.points for tile in tiles]), strict=True):
        if cores and held + points <= max_points:
            cores[-1], held = range(cores[-1].start, number + 1), held + points
        else:
            cores.append(range(number, number + 1))
            held = points
    # With its margins, the middle window of three numbers would hold them all.
    return cores if len(cores) > 1 and len(numbers) > 3 else []


def tile_numbers(tiles: Sequence[Tile]) -> np.ndarray:
    return np.array([tile.number for tile in tiles], np.int32)


def spans_under(shapes: np.ndarray, tiles: Sequence[Tile], middle: float) -> TileSpans:
    """The tiles that each shape lies under. Longitudes are unwrapped about `middle`."""
    corners = np.array([tile.corners for tile in tiles])
    # Each footprint is kept in one piece, even on the far side of the globe.
    start = unwrap(corners[:, 0, 0], middle)[:, None]
    corners[..., 0] = start + (corners[..., 0] - start + 180) % 360 - 180
    footprints = shapely.convex_hull(shapely.multipoints(corners))
    tile, shape = shapely.STRtree(shapes).query(footprints, "dwithin", _NEAR)
    number = tile_numbers(tiles)[tile]
    return TileSpans.of(len(shapes), shape, number, number)


@dataclass(frozen=True, eq=False)
class Window:
    run: Run
    core: range
    in_core: np.ndarray
    """For each pixel of the run's cloud."""
    lakes_in_core: np.ndarray
    """For each prior lake, whether it lies under a tile of the core."""
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Waters:
    """Regions, joined through the prior lakes that they overlap. Every window finds the same ones too long."""

    of_region: np.ndarray
    spans: TileSpans
    wanted: TileSpans
    """With one tile more where a region comes near an end of the window."""
    lakes: TileSpans

    @property
    def too_long(self) -> np.ndarray:
        return self.spans.last - self.spans.first >= LONGEST_LAKE


def open_window(tiles: Sequence[Tile], core: range, priors: Mapping[str, Any], settings: Settings) -> Window:
    """Start with a margin of one tile, and widen it while a lake or a reach of the core needs more."""
    numbers = tile_numbers(tiles)
    held = (numbers >= core.start - 1) & (numbers <= core.stop)
    allowed = (numbers >= core.start - LONGEST_LAKE) & (numbers < core.stop + LONGEST_LAKE)
    while True:
        scene = open_scene([tile.path for tile, chosen in zip(tiles, held, strict=True) if chosen], **priors)
        run = start_run_from(scene, settings, ())
        cloud = run.get(PixelCloud)
        if len(cloud) and cloud.grid != "slant":
            raise SwotError(f"Tiles with no common radar grid cannot be taken a few at a time. {HOLD_WHOLE}.")
        in_core = np.isin(tile_numbers(cloud.tiles), core)[cloud["tile"]]
        waters, rivers = _waters(run, tiles), _river_spans(run, tiles, in_core)
        whole = waters.spans.meet(core) & ~waters.too_long
        first = min(waters.wanted.first[whole].min(initial=core.start), rivers.first.min(initial=core.start))
        last = max(waters.wanted.last[whole].max(initial=core[-1]), rivers.last.max(initial=core[-1]))
        missing = (numbers >= first) & (numbers <= last) & ~held
        if not (missing & allowed).any():
            break
        held |= missing & allowed
        del scene, run, cloud
    notices = []
    if missing.any():
        message = f"A reach or its neighbours run over {LONGEST_LAKE} tiles further, and are fitted without that part."
        notices.append(Notice("reach_cut", f"{message} {HOLD_WHOLE}.", "grave"))
    if (cut := waters.too_long & waters.spans.meet(core)).any():
        run = _with_cuts(scene, run, cut[waters.of_region], in_core)
        message = f"Water over more than {LONGEST_LAKE} tiles is cut between windows of tiles, and marked partial_f."
        notices.append(Notice("lake_cut", f"{message} {HOLD_WHOLE}.", "grave"))
    return Window(run, core, in_core, waters.lakes.meet(core), tuple(notices))


def _waters(run: Run, tiles: Sequence[Tile]) -> _Waters:
    cloud, regions, pairs = run.get(PixelCloud), run.get(Regions), run.get(PriorLinks).pairs
    lakes = spans_under(run.get(PriorShapes).lakes, tiles, middle_longitude(cloud))
    count = len(regions.pixels)
    ends = run.get(Features).region[pairs["feature"].to_numpy()], count + pairs["lake"].to_numpy()
    size = count + len(lakes.first)
    waters, water = connected_components(coo_array((np.ones(len(pairs)), ends), (size, size)), directed=False)

    def spans(first: np.ndarray, last: np.ndarray) -> TileSpans:
        first, last = regions.pixels.min(first).astype(int), regions.pixels.max(last).astype(int)
        return TileSpans.of(waters, water, np.append(first, lakes.first), np.append(last, lakes.last))

    # Water in the outer half of a tile asks for the next, since rivers too may claim otherwise near an end.
    number = tile_numbers(cloud.tiles)[cloud["tile"]]
    halfway = np.array([tile.origin[0] + declared_size(tile)[0] // 2 for tile in cloud.tiles], np.int32)
    late = cloud["row"] >= halfway[cloud["tile"]]
    return _Waters(water[:count], spans(number, number), spans(number - ~late, number + late), lakes)


def _river_spans(run: Run, tiles: Sequence[Tile], in_core: np.ndarray) -> TileSpans:
    """Of the nodes that the core's reaches depend on: a fit uses the neighbours, whose claims use theirs."""
    priors, node = run.get(RiverPriors), run.get(Assignment).node
    reaches = np.unique(priors.node_reach[node[in_core & (node >= 0)]])
    for _ in range(2):
        neighbours = priors.rows_of(np.append(priors.upstream[reaches], priors.downstream[reaches]))
        reaches = np.union1d(reaches, np.array(neighbours, int))
    nodes, middle = priors.nodes[np.isin(priors.node_reach, reaches)], middle_longitude(run.get(PixelCloud))
    points = shapely.points(unwrap(nodes["longitude"].to_numpy(), middle), nodes["latitude"].to_numpy())
    return spans_under(points, tiles, middle)


def _with_cuts(scene: Scene, run: Run, cut: np.ndarray, in_core: np.ndarray) -> Run:
    """The run again, without the pixels that the `cut` regions have outside the core."""
    cloud, region = run.get(PixelCloud), run.get(Regions).region
    beyond = np.append(cut, False)[region] & ~in_core
    regions = find_regions(
        cloud, LakeSelection(PixelRemovals.of({"not selected": region < 0, "beyond the core": beyond}))
    )
    features = start_run_from(scene, run.settings, (run.get(Assignment), regions)).get(Features)
    shortened = features.pixels.any(np.isin(region, np.unique(region[beyond])))
    features = replace(features, partial=np.where(shortened, 1, features.partial))
    return start_run_from(scene, run.settings, (regions, features))
