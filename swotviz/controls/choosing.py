"""What a click selects, in whichever panel, menu or table it is made."""

from swot_pipeline.rivers.assign import Assignment
from swotviz.choices import feature_at, pixel_of
from swotviz.session import Session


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
