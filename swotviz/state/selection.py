"""Between a session's selection, which is by row, and the ids that hold in a link or in another pass.

What a click selects, in whichever panel, menu or table it is made.
"""

import numpy as np
import pandas as pd

from swot_pipeline.interface.stages import Assignment, LakePixels, LakePriors, PassInfo, Run
from swotviz.state.address import AddressSelection
from swotviz.state.choices import feature_at, pixel_of
from swotviz.state.session import Session


def selection_of(session: Session) -> AddressSelection:
    """The session must have a run."""
    run, feature = session.run, feature_at(session.run, session.lake)
    lake = -1 if feature is None else int(run.get(LakePixels).lake[session.lake])
    return AddressSelection(
        reach=None if session.reach is None else str(session.rivers.reaches["reach_id"].iloc[session.reach]),
        node=None if session.node is None else str(session.rivers.nodes["node_id"].iloc[session.node]),
        lake=None if lake < 0 else str(run.get(LakePriors).lakes["lake_id"].iloc[lake]),
        obs=None if feature is None else str(run.get(LakePixels).obs_ids[feature]),
        pixel=None if session.pixel is None else str(session.pixel),
    )


def select(session: Session, wanted: AddressSelection) -> dict[str, str]:
    """Choose what is wanted. Gives the ids that the session's run does not have, by their kind."""
    rivers, number = session.rivers, wanted.pixel or ""
    pixel_count = len(session.cloud) if session.pass_info.has_pixels else 0
    is_pixel = number.isdecimal() and len(number) < 20 and int(number) < pixel_count
    found = {
        "reach": (wanted.reach, _row(rivers.reaches["reach_id"][rivers.reported], wanted.reach)),
        "node": (wanted.node, _row(rivers.nodes["node_id"], wanted.node)),
        "lake": (wanted.lake or wanted.obs, _lake_pixel(session.run, wanted)),
        "pixel": (wanted.pixel, int(number) if is_pixel else None),
    }
    session.param.update({kind: row for kind, (_, row) in found.items() if row is not None})
    return {kind: name for kind, (name, row) in found.items() if name is not None and row is None}


def _row(ids: pd.Series, wanted: str | None) -> int | None:
    rows = ids.index[ids.astype(str) == wanted]
    return int(rows[0]) if len(rows) else None


def _lake_pixel(run: Run, wanted: AddressSelection) -> int | None:
    """A prior lake may be seen as several features: the one named is taken, or else the largest."""
    if not run.get(PassInfo).has_pixels:
        return None
    pixels = run.get(LakePixels)
    feature = _row(pd.Series(pixels.obs_ids), wanted.obs)
    if wanted.lake is None:
        return None if feature is None else pixel_of(run, feature)
    if (lake := _row(run.get(LakePriors).lakes["lake_id"], wanted.lake)) is None:
        return None
    members = np.flatnonzero((pixels.lake == lake) & (pixels.feature >= 0))
    if not len(members):
        return None
    features = pixels.feature[members]
    if feature is None or feature not in features:
        feature = int(np.bincount(features).argmax())
    middle, members = pixel_of(run, feature), members[features == feature]
    return middle if pixels.lake[middle] == lake else int(members[len(members) // 2])


def choose_pixel(session: Session, pixel: int) -> None:
    """The pixel, with the node, reach or lake that owns it."""
    chosen: dict[str, int | None] = {"pixel": pixel, "node": None}
    if (node := int(session.run.get(Assignment).node[pixel])) >= 0:
        chosen |= {"node": node, "reach": int(session.rivers.node_reach[node])}
    if feature_at(session.run, pixel) not in (None, feature_at(session.run, session.lake)):
        chosen["lake"] = pixel
    session.param.update(chosen)


def choose_node(session: Session, node: int) -> None:
    session.param.update(pixel=None, node=node, reach=int(session.rivers.node_reach[node]))


def choose_reach(session: Session, reach: int) -> None:
    if reach != session.reach:
        session.param.update(pixel=None, node=None, reach=reach)


def choose_lake(session: Session, feature: int) -> None:
    if feature != feature_at(session.run, session.lake):
        session.param.update(pixel=None, node=None, lake=pixel_of(session.run, feature))
    else:
        # Nothing need change, yet its story is asked for. Announcing the lake itself would undo the reader's zoom.
        session.param.update(pixel=None, node=None)
        session.param.trigger("pixel")
