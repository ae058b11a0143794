"""The node fields that go with a measurement: where and when, backscatter and corrections (RiverSP ATBD §3.2.4)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud, wrap
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.numerics.ellipsoid import east_north, to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import GEOID_AND_TIDES, RANGE_CORRECTIONS, PixelHeights
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodePixels

WEIGHTED_MEANS = GEOID_AND_TIDES | {"layovr_val": "layover_impact"}
"""Product field: pixel variable. These are averaged just as the heights are, so that they can be added back to them."""
PLAIN_MEANS = {"time": "illumination_time", "time_tai": "illumination_time_tai"} | RANGE_CORRECTIONS
"""Likewise, for the unweighted means over all of a node's pixels."""
_FEWEST_FOR_PLANE = 3
_FLATTEST_PLANE = 1e-6
"""Least ratio of the two variances of a reach's pixel positions at which they still fix a plane."""


@dataclass(frozen=True, eq=False)
class NodeContext:
    """Arrays over the prior nodes."""

    fields: Mapping[str, np.ndarray]
    """By product field. One whose variable the file lacks is left out."""
    along_reach: np.ndarray
    """The median pixel's distance upstream of the reach's first node."""

    def __getitem__(self, name: str) -> np.ndarray:
        """A field, all NaN if it was left out."""
        missing = np.full(len(self.along_reach), np.nan)
        return self.fields.get(name, missing)


def node_context(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    heights: PixelHeights,
    pixels: NodePixels,
) -> NodeContext:
    """Aggregate every node field but the height, the area and the flags (§3.2.4)."""
    every = pixels.every
    fields = {}
    for field, variable in WEIGHTED_MEANS.items():
        if cloud.has(variable):
            fields[field] = pixels.height.mean(cloud[variable], heights.weight)
    for field, variable in PLAIN_MEANS.items():
        if cloud.has(variable):
            fields[field] = every.mean(cloud[variable])

    if cloud.has("sig0"):
        fields["rdr_sig0"] = pixels.sig0.mean(cloud["sig0"])
    if cloud.has("sig0", "sig0_uncert"):
        fields["rdr_sig0_u"] = _backscatter_error(cloud, pixels.sig0)
    fields["rdr_pol"] = _polarisation(cloud, every)

    fields["lat"] = pixels.height.median(cloud["latitude"])
    fields["lon"] = _median_longitude(cloud, priors, pixels.height)
    fields["node_dist"] = _distance_from_prior(priors, frames, nearest, every)
    if cloud.has("cross_track"):
        fields["xtrk_dist"] = every.median(cloud["cross_track"])
        fields["flow_angle"] = _flow_angle(cloud, priors, frames, every)

    along_reach = frames.chord + every.median(nearest.along)
    return NodeContext(fields=fields, along_reach=along_reach)


def _backscatter_error(cloud: PixelCloud, groups: Groups) -> np.ndarray:
    """The error of each node's mean sig0, its pixels being independent."""
    variance = np.square(cloud["sig0_uncert"][groups.members], dtype=np.float64)
    summed = groups.compact().sum(variance)
    return np.sqrt(summed) / np.maximum(groups.count, 1)


def _polarisation(cloud: PixelCloud, every: Groups) -> np.ndarray:
    """That of the first tile in which each node has a pixel."""
    of_tiles = [tile.attributes.get("polarization") for tile in cloud.tiles]
    # A node with no pixels gets tile −1, and so the None at the end.
    choices = np.array([*of_tiles, None], object)
    first_tile = np.nan_to_num(every.min(cloud["tile"]), nan=-1)
    return choices[first_tile.astype(int)]


def _median_longitude(cloud: PixelCloud, priors: RiverPriors, groups: Groups) -> np.ndarray:
    """Taken from each prior node, so that pixels on both sides of the antimeridian do not give a median near 0°."""
    prior = priors.nodes["longitude"].to_numpy()
    eastward = wrap(cloud["longitude"][groups.members] - groups.spread(prior))
    return wrap(prior + groups.compact().median(eastward))


def _distance_from_prior(priors: RiverPriors, frames: NodeFrames, nearest: NearestNodes, every: Groups) -> np.ndarray:
    """Metres from each prior node to the median position of its pixels."""
    longitude = priors.nodes["longitude"].to_numpy()
    latitude = priors.nodes["latitude"].to_numpy()
    east, north = east_north(longitude, latitude)

    # A median depends on the axes that it is taken along, so the offsets are turned to east and north first.
    cos = every.spread(np.sum(frames.upstream * east, axis=1))
    sin = every.spread(np.sum(frames.upstream * north, axis=1))
    along = nearest.along[every.members]
    across = nearest.across[every.members]
    by_node = every.compact()
    eastward = by_node.median(along * cos - across * sin)
    northward = by_node.median(along * sin + across * cos)
    return np.hypot(eastward, northward)


def _flow_angle(cloud: PixelCloud, priors: RiverPriors, frames: NodeFrames, every: Groups) -> np.ndarray:
    """The angle between the flow and the direction of flight, in degrees.

    The direction of flight is at right angles to the one in which cross-track distance grows.
    """
    angle = np.full(len(every), np.nan)
    populated = every.count > 0
    for reach in np.unique(priors.node_reach[populated]):
        own = priors.nodes_of(reach)
        first = every.bounds[own.start]
        end = every.bounds[own.stop]
        gradient = _cross_track_gradient(cloud, frames, every.members[first:end], own.start)
        if gradient is None:
            continue
        rightward = frames.rightward[own] @ gradient
        upstream = frames.upstream[own] @ gradient
        from_tangent = np.degrees(np.arctan2(rightward, upstream))
        angle[own] = (90 - from_tangent) % 360
    return np.where(populated, angle, np.nan)


def _cross_track_gradient(cloud: PixelCloud, frames: NodeFrames, pixels: np.ndarray, node: int) -> np.ndarray | None:
    """The Earth-fixed gradient of a plane fitted to cross-track distance; None if these pixels fix no plane.

    The plane is fitted to a reach's pixels, on the axes of one `node`. A straight reach's nodes would not fix it.
    """
    cross_track = cloud["cross_track"]
    pixels = pixels[np.isfinite(cross_track[pixels])]
    if len(pixels) < _FEWEST_FOR_PLANE:
        return None

    axes = np.stack([frames.upstream[node], frames.rightward[node]], axis=1)
    points = to_cartesian(cloud["longitude"][pixels], cloud["latitude"][pixels])
    place = np.einsum("ij,jk->ki", points, axes)

    # Least squares, from the covariance of the two coordinates and the cross-track distance.
    covariance = np.cov(place, cross_track[pixels])
    of_place = covariance[:2, :2]
    with_cross_track = covariance[:2, 2]
    least, most = np.linalg.eigvalsh(of_place)
    if least > _FLATTEST_PLANE * most:
        return axes @ np.linalg.solve(of_place, with_cross_track)
    return None
