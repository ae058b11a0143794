"""A reach with the reaches on either side, on one axis of flow distance (RiverSP ATBD §3.4.4)."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, UNRELIABLE_TOPOLOGY, RiverPriors
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import ChainSettings

_BREAKS_PROFILE = (CONNECTED_LAKE, DAM, UNRELIABLE_TOPOLOGY)


@dataclass(frozen=True, eq=False)
class Chain:
    """All the prior nodes of one reach, and the populated nodes of its neighbours, going upstream."""

    nodes: np.ndarray
    """Rows in the prior nodes."""
    distance: np.ndarray
    """Flow distance in metres, on the reach's own axis: negative downstream of it."""
    own: np.ndarray
    """Which of them are the reach's."""

    def where(self, keep: np.ndarray) -> "Chain":
        return Chain(self.nodes[keep], self.distance[keep], self.own[keep])


@dataclass(frozen=True, eq=False)
class Chains:
    by_reach: dict[int, Chain]
    """For each reach that has a populated node, by its row."""


def chain_neighbours(priors: RiverPriors, frames: NodeFrames, quality: NodeQuality, settings: ChainSettings) -> Chains:
    populated, usable = quality.populated, quality.grade < Grade.BAD
    chains = {}
    for reach in np.unique(priors.node_reach[populated]).tolist():
        own = priors.nodes_of(reach)
        parts = {0: (own, 0.0)}
        for neighbour in _first_listed(priors, reach) if settings.use_neighbours else ():
            other = priors.nodes_of(neighbour)
            below = np.linalg.norm(frames.position[other.stop - 1] - frames.position[own.start])
            above = np.linalg.norm(frames.position[other.start] - frames.position[own.stop - 1])
            if usable[other].sum() <= settings.neighbour_min_nodes or min(below, above) >= settings.neighbour_join:
                continue
            # SWORD's lists are sometimes the wrong way round, so the geometry decides the side.
            if below < above:
                parts.setdefault(-1, (other, -frames.flow_distance[other.stop - 1]))
            else:
                parts.setdefault(1, (other, frames.flow_distance[own.stop - 1]))
        ordered = [parts[side] for side in sorted(parts)]
        nodes = np.concatenate([np.arange(rows.start, rows.stop) for rows, _ in ordered])
        distance = np.concatenate([frames.flow_distance[rows] + offset for rows, offset in ordered])
        is_own = priors.node_reach[nodes] == reach
        chains[reach] = Chain(nodes, distance, is_own).where(is_own | populated[nodes])
    return Chains(chains)


def _first_listed(priors: RiverPriors, reach: int) -> list[int]:
    """On each side the first neighbour that continues the profile, if it is among the priors."""
    rows = []
    for ids in (priors.downstream[reach], priors.upstream[reach]):
        rows += priors.rows_of(ids[(ids > 0) & ~np.isin(priors.types_of(ids), _BREAKS_PROFILE)][:1])
    return [row for row in rows if row != reach]
