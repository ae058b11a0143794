"""What differs between two runs of one scene, A and B."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from swot_pipeline.engine import Run
from swot_pipeline.evaluate.scores import METRICS
from swot_pipeline.lakes.attributes import FeatureAttributes
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.units import CM_PER_KM

_CM, _PERCENT = 100, 100
_ROUNDING = 1e-6
"""A smaller share of a requirement is not a move."""


class Change(IntEnum):
    """What became of a pixel. Where both its river and its lake changed, the river's change is named."""

    SAME = 0
    JOINED_A_RIVER = 1
    LEFT_A_RIVER = 2
    ANOTHER_NODE = 3
    JOINED_A_LAKE = 4
    LEFT_A_LAKE = 5
    ANOTHER_LAKE = 6


@dataclass(frozen=True)
class Regrouping:
    """Lakes that were "split" or "joined", or that "appeared" or "vanished", by their feature numbers in each run."""

    kind: str
    a: tuple[int, ...]
    b: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class LakeMatch:
    successor: np.ndarray
    """For each feature of A, the same lake in B, or −1: each of the two shares most pixels with the other."""
    regroupings: tuple[Regrouping, ...]


@dataclass(frozen=True, eq=False)
class Difference:
    """Moves are B less A, largest first, as shares of the mission's requirements. What did not move is left out.

    A value that only B has is a move of +∞, and one that only A has of −∞.
    """

    a: Run
    b: Run
    change: np.ndarray
    """For each pixel of the cloud, a `Change`."""
    counts: dict[Change, int]
    regroupings: tuple[Regrouping, ...]
    reaches: pd.DataFrame
    """`reach_id`, and the moves of `wse` (cm), `slope` (cm/km) and `area_total` (% of A's)."""
    lakes: pd.DataFrame
    """The features `a` and `b`, and the moves of `wse` (cm) and `area_total` (% of A's)."""


def difference(a: Run, b: Run) -> Difference:
    if not a.get(PassInfo).has_pixels:
        # A pass that came as a table of nodes has no pixels and no lakes, so only its reaches can move.
        return Difference(
            a=a,
            b=b,
            change=np.zeros(0, np.uint8),
            counts=dict.fromkeys(Change, 0),
            regroupings=(),
            reaches=_reach_moves(a, b),
            lakes=pd.DataFrame(columns=["a", "b", "wse", "area_total"]),
        )
    features = a.get(LakePixels).feature, b.get(LakePixels).feature
    match = match_lakes(*features)
    change = pixel_changes(a.get(Assignment).node, b.get(Assignment).node, *features, match.successor)
    counts = dict(zip(Change, np.bincount(change, minlength=len(Change)).tolist(), strict=True))
    return Difference(a, b, change, counts, match.regroupings, _reach_moves(a, b), _lake_moves(a, b, match.successor))


def match_lakes(a: np.ndarray, b: np.ndarray) -> LakeMatch:
    """Match two labellings of the same pixels, in which −1 is no lake. Numbers mean nothing from one to the other.

    A lake was split if it is the main source of several, and joined if it is the main destination of several.

    >>> match_lakes(np.array([0, 0, 0, 1]), np.array([1, 1, 0, -1])).regroupings
    (Regrouping(kind='split', a=(0,), b=(0, 1)), Regrouping(kind='vanished', a=(1,), b=()))
    """
    either = (a >= 0) | (b >= 0)
    pairs = pd.DataFrame({"a": a[either], "b": b[either]}).value_counts(sort=False).reset_index()
    shared = pairs[(pairs["a"] >= 0) & (pairs["b"] >= 0)].sort_values(["count", "a", "b"], ascending=False)
    destinations, sources = shared.drop_duplicates("a"), shared.drop_duplicates("b")
    mutual = destinations[destinations.index.isin(sources.index)]
    successor = np.full(a.max(initial=-1) + 1, -1)
    successor[mutual["a"].to_numpy()] = mutual["b"].to_numpy()
    regroupings = (
        *(Regrouping("split", (whole,), parts) for whole, parts in _several(sources, "a", "b")),
        *(Regrouping("joined", parts, (whole,)) for whole, parts in _several(destinations, "b", "a")),
        *(Regrouping("appeared", (), (lake,)) for lake in np.setdiff1d(pairs["b"], [-1, *shared["b"]]).tolist()),
        *(Regrouping("vanished", (lake,), ()) for lake in np.setdiff1d(pairs["a"], [-1, *shared["a"]]).tolist()),
    )
    return LakeMatch(successor, regroupings)


def pixel_changes(
    node_a: np.ndarray, node_b: np.ndarray, lake_a: np.ndarray, lake_b: np.ndarray, successor: np.ndarray
) -> np.ndarray:
    """A `Change` for each pixel, from its node and its lake in each run."""
    change = np.zeros(len(node_a), np.uint8)
    # Later lines overrule earlier ones.
    change[np.append(successor, -1)[lake_a] != lake_b] = Change.ANOTHER_LAKE
    change[(lake_a < 0) & (lake_b >= 0)] = Change.JOINED_A_LAKE
    change[(lake_a >= 0) & (lake_b < 0)] = Change.LEFT_A_LAKE
    change[node_a != node_b] = Change.ANOTHER_NODE
    change[(node_a < 0) & (node_b >= 0)] = Change.JOINED_A_RIVER
    change[(node_a >= 0) & (node_b < 0)] = Change.LEFT_A_RIVER
    return change


def _several(pairs: pd.DataFrame, whole: str, part: str) -> list[tuple[int, tuple[int, ...]]]:
    groups = pairs[pairs.duplicated(whole, keep=False)].groupby(whole)
    return [(int(rows[whole].iloc[0]), tuple(sorted(rows[part].tolist()))) for _, rows in groups]


def _reach_moves(a: Run, b: Run) -> pd.DataFrame:
    before, after = a.get(ReachTable).table, b.get(ReachTable).table
    metrics = {"wse": "reach_wse", "slope": "reach_slope", "area_total": "reach_area_total"}
    return _moves({"reach_id": before["reach_id"].to_numpy()}, before, after, metrics)


def _lake_moves(a: Run, b: Run, successor: np.ndarray) -> pd.DataFrame:
    matched = np.flatnonzero(successor >= 0)
    before, after = a.get(FeatureAttributes).table.iloc[matched], b.get(FeatureAttributes).table
    metrics = {"wse": "lake_wse_large", "area_total": "lake_area_total"}
    return _moves({"a": matched, "b": successor[matched]}, before, after.iloc[successor[matched]], metrics)


def _moves(
    names: dict[str, np.ndarray], before: pd.DataFrame, after: pd.DataFrame, metrics: dict[str, str]
) -> pd.DataFrame:
    moves, size = pd.DataFrame(names), np.zeros(len(before))
    for field, metric in metrics.items():
        old, new = (table[field].to_numpy(float, na_value=np.nan) for table in (before, after))
        with np.errstate(divide="ignore", invalid="ignore"):
            move = (new - old) * {"wse": _CM, "slope": CM_PER_KM, "area_total": _PERCENT / np.abs(old)}[field]
        move[np.isnan(old) & ~np.isnan(new)] = np.inf
        move[np.isnan(new) & ~np.isnan(old)] = -np.inf
        moves[field], size = move, np.fmax(size, np.abs(move) / METRICS[metric].requirement)
    order = np.argsort(-size, kind="stable")
    return moves.iloc[order[size[order] > _ROUNDING]].reset_index(drop=True)
