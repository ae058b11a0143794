"""Each reach's dominant label, and the pixels that it claims (RiverSP ATBD §3.1.2.4).

A river in flood is wider than its search boxes, yet a pond just outside them is not river. What tells the two apart is
connection. The commonest label in a reach's boxes, its *dominant label*, is taken to be the river itself. The reach
then claims every pixel in its boxes, and also the pixels outside them that have that label.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening, WaterLabels
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.settings.rivers import ClaimSettings

_NO_LABEL = 0


@dataclass(frozen=True, eq=False)
class ReachClaims:
    """The pixels that reaches lay claim to. `assign_pixels` decides which claims stand."""

    dominant_labels: tuple[tuple[int, ...], ...]
    """For each prior reach: its dominant label, then any of its neighbours' that count as the same. May be empty."""
    in_box: np.ndarray
    """For each pixel of the cloud, whether it is in the search box of its nearest node."""
    claimed: np.ndarray
    """For each pixel, whether the reach of its nearest node claims it."""


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """The labelled pixels alongside one reach, which vote for its dominant label."""

    label: np.ndarray
    across: np.ndarray
    """Metres to either side of this reach's nearest node, even if another reach has a nearer one."""
    search_distance: np.ndarray
    """Of that node."""


def claim_pixels(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    screening: Screening,
    labels: WaterLabels,
    settings: ClaimSettings,
) -> ReachClaims:
    """Of the pixels nearest to it, a reach claims those in its boxes and those of its dominant label (§3.1.2.4)."""
    in_box = np.zeros(len(cloud), bool)
    claimed = np.zeros(len(cloud), bool)
    if not len(priors.reaches):
        return ReachClaims(dominant_labels=(), in_box=in_box, claimed=claimed)

    surroundings = _surroundings(cloud, priors, frames, boxes, nearest, labels, settings)
    dominant = dominant_labels(priors, surroundings, settings)

    nearest_reach = priors.node_reach[nearest.node]
    by_reach = Groups.from_labels(nearest_reach, len(priors.reaches)).where(screening.kept)
    for reach, own_labels in enumerate(dominant):
        pixels = by_reach[reach]
        node = nearest.node[pixels]
        along = np.abs(nearest.along[pixels])
        across = np.abs(nearest.across[pixels])

        within_width = across <= boxes.search_distance[node]
        within_length = along <= settings.box_half_length * frames.length[node]
        boxed = within_width & within_length
        in_box[pixels] = boxed

        # With no dominant label the reach has seen no water, and claims nothing.
        if own_labels:
            in_range = np.maximum(along, across) <= settings.claim_factor * boxes.scale[node]
            connected = np.isin(labels.label[pixels], own_labels)
            claimed[pixels] = boxed | (in_range & connected)
    return ReachClaims(dominant_labels=dominant, in_box=in_box, claimed=claimed)


def dominant_labels(
    priors: RiverPriors, surroundings: list[_Surroundings], settings: ClaimSettings
) -> tuple[tuple[int, ...], ...]:
    """Each reach's dominant label, followed by those that count as the same (§3.1.2.4).

    A gap in the water, as at a bridge, gives one river two labels. So each reach first finds a provisional label, and
    then counts those of the reaches on either side as its own.
    """
    node_counts = np.diff(priors.node_bounds)
    provisional = []
    for near, node_count in zip(surroundings, node_counts, strict=True):
        provisional.append(_provisional_label(near, node_count, settings))

    dominant = []
    for reach, near in enumerate(surroundings):
        neighbour_ids = np.concatenate([priors.upstream[reach], priors.downstream[reach]])
        neighbours = priors.rows_of(neighbour_ids)
        neighbour_labels = {provisional[other] for other in neighbours}
        dominant.append(_final_labels(near, provisional[reach], neighbour_labels))
    return tuple(dominant)


def _provisional_label(near: _Surroundings, node_count: int, settings: ClaimSettings) -> int:
    """The commonest label within one fixed distance of the centreline."""
    if node_count < settings.provisional_min_nodes:
        return _NO_LABEL
    close = near.across <= settings.provisional_distance
    return _commonest(near.label[close])


def _final_labels(near: _Surroundings, provisional: int, neighbour_labels: set[int]) -> tuple[int, ...]:
    """Vote again within the true search boxes, counting the neighbours' labels as the provisional one."""
    merged = []
    if provisional != _NO_LABEL:
        merged = sorted(neighbour_labels - {_NO_LABEL, provisional})

    boxed = near.label[near.across <= near.search_distance]
    votes = np.where(np.isin(boxed, merged), provisional, boxed)
    winner = _commonest(votes)
    if winner == _NO_LABEL:
        return ()
    if winner == provisional:
        return (provisional, *merged)
    return (winner,)


def _commonest(labels: np.ndarray) -> int:
    """The smallest of the commonest labels, or 0 if there are none."""
    return int(np.bincount(labels, minlength=1).argmax())


def _surroundings(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    labels: WaterLabels,
    settings: ClaimSettings,
) -> list[_Surroundings]:
    """For each reach, the pixels that may lie in its boxes. Boxes overlap, so a pixel may vote in several reaches."""
    half_length = settings.box_half_length * frames.length
    half_width = np.maximum(boxes.search_distance, settings.provisional_distance)
    to_corner = np.hypot(half_width, half_length)

    # Most of a cloud is far from any river, and is set aside at once.
    distance = np.hypot(nearest.along, nearest.across)
    candidate = (labels.label > 0) & (distance <= to_corner.max())
    by_node = Groups.from_labels(np.where(candidate, nearest.node, -1), len(to_corner))

    all_nodes = KDTree(frames.position)
    found = []
    for reach in range(len(priors.reaches)):
        own = priors.nodes_of(reach)
        # A pixel in a box is no farther from its nearest node of all, which is thus within twice the box's corner.
        around_each = all_nodes.query_ball_point(frames.position[own], 2 * to_corner[own])
        close_nodes = np.unique(np.concatenate(around_each))
        pixels = np.concatenate([by_node[node] for node in close_nodes])
        pixels = pixels[distance[pixels] <= to_corner[own].max()]
        node = nearest.node[pixels]
        along = nearest.along[pixels]
        across = nearest.across[pixels]

        # A pixel that is nearest to another reach is located again, on this one.
        foreign = priors.node_reach[node] != reach
        rows = pixels[foreign]
        points = to_cartesian(cloud["longitude"][rows], cloud["latitude"][rows])
        _, nearest_own = KDTree(frames.position[own]).query(points)
        node[foreign] = own.start + nearest_own
        along[foreign], across[foreign] = frames.offsets(points, node[foreign])

        beside = np.abs(along) <= half_length[node]
        near = _Surroundings(
            label=labels.label[pixels[beside]],
            across=np.abs(across[beside]),
            search_distance=boxes.search_distance[node[beside]],
        )
        found.append(near)
    return found
