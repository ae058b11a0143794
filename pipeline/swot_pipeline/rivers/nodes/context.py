"""Where and when each node was seen, its backscatter and its corrections (RiverSP ATBD §3.2.4)."""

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
PLAIN_MEANS = {"time": "illumination_time", "time_tai": "illumination_time_tai"} | RANGE_CORRECTIONS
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
        return self.fields.get(name, np.full(len(self.along_reach), np.nan))


def node_context(
    cloud: PixelCloud,
    priors: RiverPriors,
    frames: NodeFrames,
    nearest: NearestNodes,
    heights: PixelHeights,
    pixels: NodePixels,
) -> NodeContext:
    every, height = pixels.every, pixels.height
    fields = {name: height.mean(cloud[of], heights.weight) for name, of in WEIGHTED_MEANS.items() if cloud.has(of)}
    fields |= {name: every.mean(cloud[of]) for name, of in PLAIN_MEANS.items() if cloud.has(of)}
    if cloud.has("sig0"):
        fields["rdr_sig0"] = pixels.sig0.mean(cloud["sig0"])
    if cloud.has("sig0", "sig0_uncert"):
        squares = pixels.sig0.compact().sum(np.square(cloud["sig0_uncert"][pixels.sig0.members], dtype=np.float64))
        fields["rdr_sig0_u"] = np.sqrt(squares) / np.maximum(pixels.sig0.count, 1)
    polarisation = np.array([tile.attributes.get("polarization") for tile in cloud.tiles] + [None], object)
    fields["rdr_pol"] = polarisation[np.nan_to_num(every.min(cloud["tile"]), nan=-1).astype(int)]

    longitude, latitude = priors.nodes["longitude"].to_numpy(), priors.nodes["latitude"].to_numpy()
    fields["lat"] = height.median(cloud["latitude"])
    eastward = wrap(cloud["longitude"][height.members] - height.spread(longitude))
    fields["lon"] = wrap(longitude + height.compact().median(eastward))

    east, north = east_north(longitude, latitude)
    cos, sin = (every.spread(np.sum(frames.upstream * axis, axis=1)) for axis in (east, north))
    along, across = nearest.along[every.members], nearest.across[every.members]
    centre = [every.compact().median(offset) for offset in (along * cos - across * sin, along * sin + across * cos)]
    fields["node_dist"] = np.hypot(*centre)
    if cloud.has("cross_track"):
        fields["xtrk_dist"] = every.median(cloud["cross_track"])
        fields["flow_angle"] = _flow_angle(cloud, priors, frames, every)
    return NodeContext(fields, frames.chord + every.median(nearest.along))


def _flow_angle(cloud: PixelCloud, priors: RiverPriors, frames: NodeFrames, every: Groups) -> np.ndarray:
    """The flow direction against the direction of flight, from the gradient of cross-track distance.

    The plane is fitted to the reach's pixels. Its nodes alone would not fix one on a straight reach.
    """
    angle = np.full(len(every), np.nan)
    for reach in np.unique(priors.node_reach[every.count > 0]):
        own = priors.nodes_of(reach)
        rows = every.members[every.bounds[own.start] : every.bounds[own.stop]]
        rows = rows[np.isfinite(cloud["cross_track"][rows])]
        if len(rows) < 3:
            continue
        axes = np.stack([frames.upstream[own.start], frames.rightward[own.start]], axis=1)
        place = np.einsum("ij,jk->ki", to_cartesian(cloud["longitude"][rows], cloud["latitude"][rows]), axes)
        covariance = np.cov(place, cloud["cross_track"][rows])
        least, most = np.linalg.eigvalsh(covariance[:2, :2])
        if least > _FLATTEST_PLANE * most:
            gradient = axes @ np.linalg.solve(covariance[:2, :2], covariance[:2, 2])
            from_tangent = np.arctan2(frames.rightward[own] @ gradient, frames.upstream[own] @ gradient)
            angle[own] = (90 - np.degrees(from_tangent)) % 360
    return np.where(every.count > 0, angle, np.nan)
