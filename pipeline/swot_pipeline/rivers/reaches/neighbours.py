"""A reach with the reaches on either side, on one axis of flow distance (RiverSP ATBD §3.4.4).

The water surface does not break where one reach ends and the next begins. The neighbours' nodes therefore help to fix
the ends of a reach's profile, on which its slope depends most. We call a reach and its two neighbours a *chain*.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.priors import CONNECTED_LAKE, DAM, UNRELIABLE_TOPOLOGY, RiverPriors
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.quality import NodeQuality
from swot_pipeline.schema.flags import Grade
from swot_pipeline.settings.rivers import ChainSettings

_BREAKS_PROFILE = (CONNECTED_LAKE, DAM, UNRELIABLE_TOPOLOGY)
"""Types of reach across which the river's profile cannot be taken to continue."""
_DOWNSTREAM = -1
_OWN = 0
_UPSTREAM = 1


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
        """The same chain with only some of its nodes."""
        return Chain(
            nodes=self.nodes[keep],
            distance=self.distance[keep],
            own=self.own[keep],
        )


@dataclass(frozen=True, eq=False)
class Chains:
    by_reach: dict[int, Chain]
    """For each reach that has a populated node, by its row."""


def chain_neighbours(priors: RiverPriors, frames: NodeFrames, quality: NodeQuality, settings: ChainSettings) -> Chains:
    """Join each observed reach to its neighbours (§3.4.4)."""
    populated = quality.populated
    usable = quality.grade < Grade.BAD
    chains = {}
    for reach in np.unique(priors.node_reach[populated]).tolist():
        links = {_OWN: priors.nodes_of(reach)}
        if settings.use_neighbours:
            links |= _neighbours_by_side(priors, frames, usable, reach, settings)
        chain = _joined(priors, frames, reach, links)
        # The reach's own empty nodes stay, because its profile is reconstructed there too.
        chains[reach] = chain.where(chain.own | populated[chain.nodes])
    return Chains(chains)


def _neighbours_by_side(
    priors: RiverPriors, frames: NodeFrames, usable: np.ndarray, reach: int, settings: ChainSettings
) -> dict[int, slice]:
    """On each side, the nodes of the neighbour, if it adjoins the reach and enough of it was seen."""
    own = priors.nodes_of(reach)
    position = frames.position
    found: dict[int, slice] = {}
    for neighbour in _first_listed(priors, reach):
        other = priors.nodes_of(neighbour)
        if usable[other].sum() <= settings.neighbour_min_nodes:
            continue
        gap_below = np.linalg.norm(position[other.stop - 1] - position[own.start])
        gap_above = np.linalg.norm(position[other.start] - position[own.stop - 1])
        if min(gap_below, gap_above) >= settings.neighbour_join:
            continue
        # SWORD's lists are sometimes the wrong way round, so the geometry decides the side.
        side = _DOWNSTREAM if gap_below < gap_above else _UPSTREAM
        found.setdefault(side, other)
    return found


def _first_listed(priors: RiverPriors, reach: int) -> list[int]:
    """On each side the first neighbour that continues the profile, if it is among the priors."""
    rows = []
    for ids in (priors.downstream[reach], priors.upstream[reach]):
        breaks_profile = np.isin(priors.types_of(ids), _BREAKS_PROFILE)
        candidates = ids[(ids > 0) & ~breaks_profile]
        rows += priors.rows_of(candidates[:1])
    return [row for row in rows if row != reach]


def _joined(priors: RiverPriors, frames: NodeFrames, reach: int, links: dict[int, slice]) -> Chain:
    """Lay the reaches end to end. Each has its own flow distance, which starts again from zero."""
    node_parts = []
    distance_parts = []
    for side in sorted(links):
        rows = links[side]
        distance = frames.flow_distance[rows]
        if side == _DOWNSTREAM:
            distance = distance - distance[-1]
        elif side == _UPSTREAM:
            own_length = frames.flow_distance[links[_OWN]][-1]
            distance = distance + own_length
        node_parts.append(np.arange(rows.start, rows.stop))
        distance_parts.append(distance)

    nodes = np.concatenate(node_parts)
    return Chain(
        nodes=nodes,
        distance=np.concatenate(distance_parts),
        own=priors.node_reach[nodes] == reach,
    )
