"""Choosing the tiles of a long pass to hold in memory together.

A long pass does not fit in memory, so we process a few tiles at a time, with their neighbours for context. The few
tiles are the *core*, the neighbours are the *margin*, and together they are a *window*. A tile number stands for both
sides of the track. With cores of three tiles:

    tile        1  2  3  4  5  6  7  8  9
    window 1    C  C  C  m
    window 2          m  C  C  C  m
    window 3                   m  C  C  C

Every tile is in exactly one core, and only the core's results are kept. The margin is there so that a lake or a reach
that runs out of the core is still seen whole, and gets the values that it would in a pass held whole. It starts at one
tile and grows as needed. Water longer than `LONGEST_LAKE` tiles is cut at the ends of the core instead, and flagged.

`shares` takes each window's rows, and `long_pass` writes them out.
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
"""Beyond any tile number."""
HOLD_WHOLE = "Raise --max-points to hold the pass whole"
"""The next step, in every message about something that windows cannot do."""


@dataclass(frozen=True, eq=False)
class Window:
    """The run of one core with its margin."""

    run: Run
    core: range
    """Tile numbers."""
    in_core: np.ndarray
    """For each pixel of the run's cloud."""
    lakes_in_core: np.ndarray
    """For each prior lake, whether it lies under a tile of the core."""
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class TileSpans:
    """The first and last tile number of each of some things. `first` exceeds `last` for one in no tile."""

    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, count: int, owner: np.ndarray, first: np.ndarray, last: np.ndarray) -> "TileSpans":
        """The span of each of `count` things, from those of its parts. `owner` says whose each part is."""
        spans = cls(first=np.full(count, _NOWHERE), last=np.full(count, -_NOWHERE))
        np.minimum.at(spans.first, owner, first)
        np.maximum.at(spans.last, owner, last)
        return spans

    def meet(self, core: range) -> np.ndarray:
        """Which things reach into the core."""
        return (self.first < core.stop) & (self.last >= core.start)


@dataclass(frozen=True, eq=False)
class _Waters:
    """The stretches of water that must be seen whole.

    A prior lake is measured on all its regions together. So a *water* is a set of regions and prior lakes that are
    joined by their overlaps. Every window finds the same ones too long.
    """

    of_region: np.ndarray
    """For each region, its water."""
    spans: TileSpans
    """Of each water."""
    wanted: TileSpans
    """The same, with one tile more where a region comes near an end of the window."""
    lakes: TileSpans
    """Of each prior lake."""

    @property
    def too_long(self) -> np.ndarray:
        return self.spans.last - self.spans.first >= LONGEST_LAKE


def plan_cores(tiles: Sequence[Tile], max_points: int) -> list[range]:
    """Divide the pass into cores of at most `max_points`, or of one tile number if even that has more.

    The list is empty if the pass is to be held whole.
    """
    if not all(_can_be_placed(tile) for tile in tiles):
        return []
    numbers, place = np.unique(tile_numbers(tiles), return_inverse=True)
    points_of_number = np.bincount(place, [tile.points for tile in tiles])
    cores: list[range] = []
    held = 0
    for number, points in zip(numbers.tolist(), points_of_number, strict=True):
        if cores and held + points <= max_points:
            cores[-1] = range(cores[-1].start, number + 1)
            held += points
        else:
            cores.append(range(number, number + 1))
            held = points
    # With its margins, the middle window of three numbers would hold them all.
    if len(cores) <= 1 or len(numbers) <= 3:
        return []
    return cores


def open_window(tiles: Sequence[Tile], core: range, priors: Mapping[str, Any], settings: Settings) -> Window:
    """Start with a margin of one tile, and widen it while a lake or a reach of the core needs more."""
    numbers = tile_numbers(tiles)
    held = (numbers >= core.start - 1) & (numbers <= core.stop)
    allowed = (numbers >= core.start - LONGEST_LAKE) & (numbers < core.stop + LONGEST_LAKE)
    while True:
        paths = [tile.path for tile, chosen in zip(tiles, held, strict=True) if chosen]
        scene = open_scene(paths, **priors)
        run = start_run_from(scene, settings, ())
        cloud = run.get(PixelCloud)
        if len(cloud) and cloud.grid != "slant":
            raise SwotError(f"Tiles with no common radar grid cannot be taken a few at a time. {HOLD_WHOLE}.")
        tile_in_core = np.isin(tile_numbers(cloud.tiles), core)
        in_core = tile_in_core[cloud["tile"]]
        waters = _find_waters(run, tiles)
        rivers = _river_spans(run, tiles, in_core)
        missing = _needed(numbers, core, waters, rivers) & ~held
        if not (missing & allowed).any():
            break
        held |= missing & allowed
        # Free the narrow window before the wider one is read.
        del scene, run, cloud

    notices = []
    if missing.any():
        message = f"A reach or its neighbours run over {LONGEST_LAKE} tiles further, and are fitted without that part."
        notices.append(Notice("reach_cut", f"{message} {HOLD_WHOLE}.", "grave"))
    cut = waters.too_long & waters.spans.meet(core)
    if cut.any():
        run = _with_cuts(scene, run, cut[waters.of_region], in_core)
        message = f"Water over more than {LONGEST_LAKE} tiles is cut between windows of tiles, and marked partial_f."
        notices.append(Notice("lake_cut", f"{message} {HOLD_WHOLE}.", "grave"))
    return Window(
        run=run,
        core=core,
        in_core=in_core,
        lakes_in_core=waters.lakes.meet(core),
        notices=tuple(notices),
    )


def tile_numbers(tiles: Sequence[Tile]) -> np.ndarray:
    return np.array([tile.number for tile in tiles], np.int32)


def spans_under(shapes: np.ndarray, tiles: Sequence[Tile], middle: float) -> TileSpans:
    """The tiles that each shape lies under. Longitudes are unwrapped about `middle`."""
    corners = np.array([tile.corners for tile in tiles])
    # Each footprint is kept in one piece, even on the far side of the globe.
    longitude = corners[..., 0]
    start = unwrap(longitude[:, 0], middle)[:, None]
    corners[..., 0] = start + (longitude - start + 180) % 360 - 180
    footprints = shapely.convex_hull(shapely.multipoints(corners))
    tile, shape = shapely.STRtree(shapes).query(footprints, "dwithin", _NEAR)
    number = tile_numbers(tiles)[tile]
    return TileSpans.of(len(shapes), owner=shape, first=number, last=number)


def _can_be_placed(tile: Tile) -> bool:
    """Whether its header says where the tile lies, in the pass and on the ground. An extract's may not."""
    if tile.number is None or tile.side is None or tile.corners is None:
        return False
    return all(declared_size(tile))


def _needed(numbers: np.ndarray, core: range, waters: _Waters, rivers: TileSpans) -> np.ndarray:
    """Which of the tile numbers are needed to see the core's lakes and reaches whole."""
    # Water that is too long will be cut anyway, so it asks for nothing.
    kept_whole = waters.spans.meet(core) & ~waters.too_long
    firsts = np.append(waters.wanted.first[kept_whole], rivers.first)
    lasts = np.append(waters.wanted.last[kept_whole], rivers.last)
    first = firsts.min(initial=core[0])
    last = lasts.max(initial=core[-1])
    return (numbers >= first) & (numbers <= last)


def _find_waters(run: Run, tiles: Sequence[Tile]) -> _Waters:
    cloud = run.get(PixelCloud)
    regions = run.get(Regions).pixels
    pairs = run.get(PriorLinks).pairs
    lakes = spans_under(run.get(PriorShapes).lakes, tiles, middle_longitude(cloud))

    # A graph of the regions, then the prior lakes, with an edge for each overlap. Each connected part is a water.
    region_vertex = run.get(Features).region[pairs["feature"].to_numpy()]
    lake_vertex = len(regions) + pairs["lake"].to_numpy()
    size = len(regions) + len(lakes.first)
    graph = coo_array((np.ones(len(pairs)), (region_vertex, lake_vertex)), (size, size))
    count, water = connected_components(graph, directed=False)

    def spans(first_of_pixel: np.ndarray, last_of_pixel: np.ndarray) -> TileSpans:
        first = regions.min(first_of_pixel).astype(int)
        last = regions.max(last_of_pixel).astype(int)
        return TileSpans.of(
            count,
            owner=water,
            first=np.append(first, lakes.first),
            last=np.append(last, lakes.last),
        )

    # Water in the outer half of a tile asks for the next, since rivers too may claim otherwise near an end.
    number = tile_numbers(cloud.tiles)[cloud["tile"]]
    middle_rows = [tile.origin[0] + declared_size(tile)[0] // 2 for tile in cloud.tiles]
    in_second_half = cloud["row"] >= np.array(middle_rows, np.int32)[cloud["tile"]]
    in_first_half = ~in_second_half
    return _Waters(
        of_region=water[: len(regions)],
        spans=spans(number, number),
        wanted=spans(number - in_first_half, number + in_second_half),
        lakes=lakes,
    )


def _river_spans(run: Run, tiles: Sequence[Tile], in_core: np.ndarray) -> TileSpans:
    """The tiles of each node that the core's reaches depend on."""
    priors = run.get(RiverPriors)
    node = run.get(Assignment).node
    core_nodes = node[in_core & (node >= 0)]
    reaches = np.unique(priors.node_reach[core_nodes])
    # Twice: a reach is fitted with its neighbours' nodes, and their pixels depend on their own neighbours' claims.
    for _ in range(2):
        neighbour_ids = np.append(priors.upstream[reaches], priors.downstream[reaches])
        neighbours = np.array(priors.rows_of(neighbour_ids), int)
        reaches = np.union1d(reaches, neighbours)

    nodes = priors.nodes[np.isin(priors.node_reach, reaches)]
    middle = middle_longitude(run.get(PixelCloud))
    longitude = unwrap(nodes["longitude"].to_numpy(), middle)
    points = shapely.points(longitude, nodes["latitude"].to_numpy())
    return spans_under(points, tiles, middle)


def _with_cuts(scene: Scene, run: Run, cut: np.ndarray, in_core: np.ndarray) -> Run:
    """The run again, without the pixels that the `cut` regions have outside the core."""
    cloud = run.get(PixelCloud)
    region = run.get(Regions).region
    # A pixel in no region has −1, which reads the False at the end.
    in_cut_region = np.append(cut, False)[region]
    beyond = in_cut_region & ~in_core
    removals = PixelRemovals.of({"not selected": region < 0, "beyond the core": beyond})
    regions = find_regions(cloud, LakeSelection(removals))

    # The stages cannot know that a region was cut, so its features are marked partial here.
    rerun = start_run_from(scene, run.settings, (run.get(Assignment), regions))
    features = rerun.get(Features)
    shortened_regions = np.unique(region[beyond])
    shortened = features.pixels.any(np.isin(region, shortened_regions))
    features = replace(features, partial=np.where(shortened, 1, features.partial))
    return start_run_from(scene, run.settings, (regions, features))
