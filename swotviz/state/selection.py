"""Changing what a session has selected, by a click or by the ids in a link.

A session holds its selection as row numbers, which mean nothing in another pass. A link holds ids. `selection_of` and
`select` convert between the two. The `choose_` functions say what a click selects, in whichever panel, menu or table
it is made.
"""

import numpy as np
import pandas as pd

from swot_pipeline.interface.stages import Assignment, LakePixels, LakePriors, PassInfo, Run
from swotviz.state.address import AddressSelection
from swotviz.state.choices import feature_at, pixel_of
from swotviz.state.session import Session

_TOO_MANY_DIGITS = 20
"""No pixel's number is this long, and Python refuses to convert a very long one."""


def choose_pixel(session: Session, pixel: int) -> None:
    """Select a pixel, with the node, reach or lake that owns it."""
    run = session.run
    chosen: dict[str, int | None] = {"pixel": pixel, "node": None}
    node = int(run.get(Assignment).node[pixel])
    if node >= 0:
        chosen["node"] = node
        chosen["reach"] = int(session.rivers.node_reach[node])

    feature = feature_at(run, pixel)
    # A click inside the chosen lake leaves it chosen, and so leaves the reader's zoom alone.
    if feature is not None and feature != feature_at(run, session.lake):
        chosen["lake"] = pixel
    # In one update, so that each panel is redrawn once.
    session.param.update(chosen)


def choose_node(session: Session, node: int) -> None:
    """Select a node, by its row in the priors, and its reach."""
    reach = int(session.rivers.node_reach[node])
    session.param.update(pixel=None, node=node, reach=reach)


def choose_reach(session: Session, reach: int) -> None:
    """Select a reach, by its row in the priors."""
    if reach != session.reach:
        session.param.update(pixel=None, node=None, reach=reach)


def choose_lake(session: Session, feature: int) -> None:
    """Select a lake, by its feature number in the session's run."""
    if feature != feature_at(session.run, session.lake):
        lake = pixel_of(session.run, feature)
        session.param.update(pixel=None, node=None, lake=lake)
    else:
        # Nothing need change, yet its story is asked for. Announcing the lake itself would undo the reader's zoom.
        session.param.update(pixel=None, node=None)
        session.param.trigger("pixel")


def selection_of(session: Session) -> AddressSelection:
    """The ids of what is selected. The session must have a run."""
    run = session.run
    lake_id = None
    obs_id = None
    feature = feature_at(run, session.lake)
    if feature is not None:
        owners = run.get(LakePixels)
        obs_id = str(owners.obs_ids[feature])
        prior_lake = int(owners.lake[session.lake])
        if prior_lake >= 0:
            lake_id = _id_at(run.get(LakePriors).lakes["lake_id"], prior_lake)
    return AddressSelection(
        reach=_id_at(session.rivers.reaches["reach_id"], session.reach),
        node=_id_at(session.rivers.nodes["node_id"], session.node),
        lake=lake_id,
        obs=obs_id,
        pixel=None if session.pixel is None else str(session.pixel),
    )


def select(session: Session, wanted: AddressSelection) -> dict[str, str]:
    """Select by id. Returns the ids that the session's run does not have, by kind: `{"reach": "123"}`."""
    rivers = session.rivers
    reported_reach_ids = rivers.reaches["reach_id"][rivers.reported]
    ids = {
        "reach": wanted.reach,
        "node": wanted.node,
        "lake": wanted.lake or wanted.obs,
        "pixel": wanted.pixel,
    }
    rows = {
        "reach": _row_of(reported_reach_ids, wanted.reach),
        "node": _row_of(rivers.nodes["node_id"], wanted.node),
        "lake": _lake_pixel(session.run, wanted),
        "pixel": _pixel_number(session, wanted.pixel),
    }

    found = {}
    missing = {}
    for kind, wanted_id in ids.items():
        if rows[kind] is not None:
            found[kind] = rows[kind]
        elif wanted_id is not None:
            missing[kind] = wanted_id
    session.param.update(found)
    return missing


def _id_at(ids: pd.Series, row: int | None) -> str | None:
    return None if row is None else str(ids.iloc[row])


def _row_of(ids: pd.Series, wanted: str | None) -> int | None:
    matches = ids.astype(str) == wanted
    rows = ids.index[matches]
    return int(rows[0]) if len(rows) else None


def _pixel_number(session: Session, text: str | None) -> int | None:
    """The pixel that a link names, if the cloud has it."""
    if text is None or not session.pass_info.has_pixels:
        return None
    if not text.isdecimal() or len(text) >= _TOO_MANY_DIGITS:
        return None
    pixel = int(text)
    return pixel if pixel < len(session.cloud) else None


def _lake_pixel(run: Run, wanted: AddressSelection) -> int | None:
    """A pixel of the lake that a link names, by its prior id, its observed id, or both."""
    if not run.get(PassInfo).has_pixels:
        return None
    owners = run.get(LakePixels)
    feature = _row_of(pd.Series(owners.obs_ids), wanted.obs)
    if wanted.lake is None:
        return None if feature is None else pixel_of(run, feature)

    prior_ids = run.get(LakePriors).lakes["lake_id"]
    prior_lake = _row_of(prior_ids, wanted.lake)
    if prior_lake is None:
        return None
    pixels = np.flatnonzero((owners.lake == prior_lake) & (owners.feature >= 0))
    if not len(pixels):
        return None

    # A prior lake may be seen as several features. We take the one that is named, or else the largest.
    features = owners.feature[pixels]
    if feature is None or feature not in features:
        feature = int(np.bincount(features).argmax())

    # A feature may also cover several prior lakes, and its middle may lie in another.
    middle = pixel_of(run, feature)
    if owners.lake[middle] == prior_lake:
        return middle
    shared_pixels = pixels[features == feature]
    return int(shared_pixels[len(shared_pixels) // 2])
