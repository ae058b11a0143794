"""What differs between two runs of one scene, A and B: which pixels changed owner, and which values moved.

Nodes and reaches have the prior's ids in both runs. Lakes are numbered afresh by each run, so they are matched by the
pixels that they share.
"""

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
    """How the lakes of A correspond to those of B."""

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
    """Compare two runs of the same scene."""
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
    lake_a = a.get(LakePixels).feature
    lake_b = b.get(LakePixels).feature
    match = match_lakes(lake_a, lake_b)
    node_a = a.get(Assignment).node
    node_b = b.get(Assignment).node
    change = pixel_changes(node_a, node_b, lake_a, lake_b, match.successor)
    tally = np.bincount(change, minlength=len(Change)).tolist()
    return Difference(
        a=a,
        b=b,
        change=change,
        counts=dict(zip(Change, tally, strict=True)),
        regroupings=match.regroupings,
        reaches=_reach_moves(a, b),
        lakes=_lake_moves(a, b, match.successor),
    )


def match_lakes(a: np.ndarray, b: np.ndarray) -> LakeMatch:
    """Match two labellings of the same pixels, in which −1 is no lake. Numbers mean nothing from one to the other.

    A lake was split if it is the main source of several, and joined if it is the main destination of several.

    >>> match_lakes(np.array([0, 0, 0, 1]), np.array([1, 1, 0, -1])).regroupings
    (Regrouping(kind='split', a=(0,), b=(0, 1)), Regrouping(kind='vanished', a=(1,), b=()))
    """
    # Count the pixels of each pair of labels.
    either = (a >= 0) | (b >= 0)
    labels = pd.DataFrame({"a": a[either], "b": b[either]})
    pairs = labels.value_counts(sort=False).reset_index()
    in_both = (pairs["a"] >= 0) & (pairs["b"] >= 0)
    shared = pairs[in_both].sort_values(["count", "a", "b"], ascending=False)

    # With the largest overlaps first, a lake's first row names its main partner.
    destinations = shared.drop_duplicates("a")
    sources = shared.drop_duplicates("b")
    mutual = destinations[destinations.index.isin(sources.index)]
    successor = np.full(a.max(initial=-1) + 1, -1)
    successor[mutual["a"].to_numpy()] = mutual["b"].to_numpy()

    regroupings = []
    for whole, parts in _with_several_parts(sources, whole="a", part="b").items():
        regroupings.append(Regrouping(kind="split", a=(whole,), b=parts))
    for whole, parts in _with_several_parts(destinations, whole="b", part="a").items():
        regroupings.append(Regrouping(kind="joined", a=parts, b=(whole,)))
    for lake in _unshared(pairs["b"], shared["b"]):
        regroupings.append(Regrouping(kind="appeared", a=(), b=(lake,)))
    for lake in _unshared(pairs["a"], shared["a"]):
        regroupings.append(Regrouping(kind="vanished", a=(lake,), b=()))
    return LakeMatch(successor=successor, regroupings=tuple(regroupings))


def pixel_changes(
    node_a: np.ndarray, node_b: np.ndarray, lake_a: np.ndarray, lake_b: np.ndarray, successor: np.ndarray
) -> np.ndarray:
    """A `Change` for each pixel, from its node and its lake in each run."""
    # The appended value is read for pixels in no lake, whose label is −1.
    expected_lake = np.append(successor, -1)[lake_a]
    change = np.zeros(len(node_a), np.uint8)
    # Later lines overrule earlier ones.
    change[expected_lake != lake_b] = Change.ANOTHER_LAKE
    change[(lake_a < 0) & (lake_b >= 0)] = Change.JOINED_A_LAKE
    change[(lake_a >= 0) & (lake_b < 0)] = Change.LEFT_A_LAKE
    change[node_a != node_b] = Change.ANOTHER_NODE
    change[(node_a < 0) & (node_b >= 0)] = Change.JOINED_A_RIVER
    change[(node_a >= 0) & (node_b < 0)] = Change.LEFT_A_RIVER
    return change


def _with_several_parts(pairs: pd.DataFrame, whole: str, part: str) -> dict[int, tuple[int, ...]]:
    """The lakes that are in several rows of the column `whole`, each with its lakes in the column `part`."""
    repeated = pairs[pairs.duplicated(whole, keep=False)]
    parts = {}
    for _, rows in repeated.groupby(whole):
        lake = int(rows[whole].iloc[0])
        parts[lake] = tuple(sorted(rows[part].tolist()))
    return parts


def _unshared(lakes: pd.Series, shared: pd.Series) -> list[int]:
    """The lakes of one run that have no pixel in any lake of the other."""
    return np.setdiff1d(lakes, [-1, *shared]).tolist()


def _reach_moves(a: Run, b: Run) -> pd.DataFrame:
    before = a.get(ReachTable).table
    after = b.get(ReachTable).table
    ids = {"reach_id": before["reach_id"].to_numpy()}
    metrics = {"wse": "reach_wse", "slope": "reach_slope", "area_total": "reach_area_total"}
    return _moves(ids, before, after, metrics)


def _lake_moves(a: Run, b: Run, successor: np.ndarray) -> pd.DataFrame:
    in_a = np.flatnonzero(successor >= 0)
    in_b = successor[in_a]
    before = a.get(FeatureAttributes).table.iloc[in_a]
    after = b.get(FeatureAttributes).table.iloc[in_b]
    metrics = {"wse": "lake_wse_large", "area_total": "lake_area_total"}
    return _moves({"a": in_a, "b": in_b}, before, after, metrics)


def _moves(
    ids: dict[str, np.ndarray], before: pd.DataFrame, after: pd.DataFrame, metrics: dict[str, str]
) -> pd.DataFrame:
    """The rows that moved, largest move first. `metrics` names the metric whose requirement scales each field."""
    moves = pd.DataFrame(ids)
    size = np.zeros(len(before))
    for field, metric in metrics.items():
        old = before[field].to_numpy(float, na_value=np.nan)
        new = after[field].to_numpy(float, na_value=np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            # To cm, cm/km and percent.
            scales = {"wse": 100, "slope": CM_PER_KM, "area_total": 100 / np.abs(old)}
            move = (new - old) * scales[field]
        move[np.isnan(old) & ~np.isnan(new)] = np.inf
        move[np.isnan(new) & ~np.isnan(old)] = -np.inf
        moves[field] = move
        # Dividing by the requirement makes heights, slopes and areas comparable.
        size = np.fmax(size, np.abs(move) / METRICS[metric].requirement)
    largest_first = np.argsort(-size, kind="stable")
    moved = largest_first[size[largest_first] > _ROUNDING]
    return moves.iloc[moved].reset_index(drop=True)
