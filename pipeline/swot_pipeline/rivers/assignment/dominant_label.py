"""Each reach's dominant label, and the pixels that it claims (RiverSP ATBD §3.1.2.4)."""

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

_FEWEST_FOR_PROVISIONAL = 4


@dataclass(frozen=True, eq=False)
class ReachClaims:
    dominant_labels: tuple[tuple[int, ...], ...]
    """For each prior reach: its dominant label, then any of its neighbours' that count as the same. May be empty."""
    in_box: np.ndarray
    """For each pixel of the cloud, whether it is in the search box of its nearest node."""
    claimed: np.ndarray
    """For each pixel, whether the reach of its nearest node claims it."""


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """Labelled pixels in the lengthwise range of a reach's boxes, each located on that reach's nearest node."""

    label: np.ndarray
    across: np.ndarray
    search_distance: np.ndarray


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
    """A reach claims the pixels in its boxes, and those of its dominant label, where it has the nearest node."""
    in_box, claimed = np.zeros((2, len(cloud)), bool)
    if not len(priors.reaches):
        return ReachClaims((), in_box, claimed)
    dominant = _dominant_labels(
        priors, _surroundings(cloud, priors, frames, boxes, nearest, labels, settings), settings
    )
    by_reach = Groups.from_labels(priors.node_reach[nearest.node], len(priors.reaches)).where(screening.kept)
    for reach, own_labels in enumerate(dominant):
        pixels = by_reach[reach]
        node, along, across = nearest.node[pixels], np.abs(nearest.along[pixels]), np.abs(nearest.across[pixels])
        boxed = (across <= boxes.search_distance[node]) & (along <= settings.box_half_length * frames.length[node])
        in_box[pixels] = boxed
        if own_labels:
            in_range = np.maximum(along, across) <= settings.claim_factor * boxes.scale[node]
            claimed[pixels] = boxed | (in_range & np.isin(labels.label[pixels], own_labels))
    return ReachClaims(dominant, in_box, claimed)


def _surroundings(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    boxes: SearchBoxes,
    nearest: NearestNodes,
    labels: WaterLabels,
    settings: ClaimSettings,
) -> list[_Surroundings]:
    half_length = settings.box_half_length * frames.length
    corner = np.hypot(np.maximum(boxes.search_distance, settings.provisional_distance), half_length)
    distance = np.hypot(nearest.along, nearest.across)
    by_node = Groups.from_labels(
        np.where((labels.label > 0) & (distance <= corner.max()), nearest.node, -1), len(corner)
    )
    all_nodes = KDTree(frames.position)
    found = []
    for reach in range(len(priors.reaches)):
        own = priors.nodes_of(reach)
        # A pixel in a box is no farther from its nearest node of all, which is thus within twice the box's corner.
        close = np.unique(np.concatenate(all_nodes.query_ball_point(frames.position[own], 2 * corner[own])))
        pixels = np.concatenate([by_node[node] for node in close])
        pixels = pixels[distance[pixels] <= corner[own].max()]
        node, along, across = nearest.node[pixels], nearest.along[pixels], nearest.across[pixels]
        foreign = priors.node_reach[node] != reach
        points = to_cartesian(cloud["longitude"][pixels[foreign]], cloud["latitude"][pixels[foreign]])
        node[foreign] = own.start + KDTree(frames.position[own]).query(points)[1]
        along[foreign], across[foreign] = frames.offsets(points, node[foreign])
        beside = np.abs(along) <= half_length[node]
        found.append(
            _Surroundings(labels.label[pixels[beside]], np.abs(across[beside]), boxes.search_distance[node[beside]])
        )
    return found


def _dominant_labels(
    priors: RiverPriors, surroundings: list[_Surroundings], settings: ClaimSettings
) -> tuple[tuple[int, ...], ...]:
    provisional = [
        _commonest(near.label[near.across <= settings.provisional_distance]) if size >= _FEWEST_FOR_PROVISIONAL else 0
        for near, size in zip(surroundings, np.diff(priors.node_bounds), strict=True)
    ]
    dominant: list[tuple[int, ...]] = []
    for reach, (near, own) in enumerate(zip(surroundings, provisional, strict=True)):
        neighbours = priors.rows_of(np.concatenate([priors.upstream[reach], priors.downstream[reach]]))
        merged = sorted({provisional[other] for other in neighbours} - {0, own}) if own else []
        boxed = near.label[near.across <= near.search_distance]
        label = _commonest(np.where(np.isin(boxed, merged), own, boxed))
        dominant.append(() if not label else (own, *merged) if label == own else (label,))
    return tuple(dominant)


def _commonest(labels: np.ndarray) -> int:
    """The smallest of the commonest labels, or 0 if there are none."""
    return int(np.bincount(labels, minlength=1).argmax())
