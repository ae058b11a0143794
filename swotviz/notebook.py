"""The session behind what a notebook shows, be it the dashboard or one panel.

The dashboard's four panels, each alone, for a notebook. They can be zoomed and clicked, but have no sliders.
"""

import sys
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np
import panel as pn
from panel.viewable import Viewable

from swot_pipeline.interface.faults import SwotError
from swot_pipeline.interface.scenes import Scene
from swot_pipeline.interface.settings import Settings
from swot_pipeline.interface.stages import LakePixels, LakePriors
from swotviz._panel_compat import notebook_extension_is_loaded
from swotviz.dashboard import Dashboard
from swotviz.state.address import AddressSelection
from swotviz.state.selection import select
from swotviz.state.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.base import View
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView

Id = int | str
_IDS_LISTED = 5


def notebook_session(scene: Scene, settings: Settings | None, truth: str | PathLike[str] | None = None) -> Session:
    """Its first run is waited for, since a notebook loses updates sent before it has shown the output."""
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}: try swot_pipeline.open_scene(path)")
    if "ipykernel" in sys.modules and not notebook_extension_is_loaded():
        pn.extension(inline=True)
    session = Session(scene, settings, None if truth is None else Path(truth))
    session.compute()
    return session


def slant_plane(scene: Scene, settings: Settings | None = None, *, reach: Id | None = None) -> Viewable:
    """Connected water on the radar's grid, with the dominant label of the reach with this `reach_id`."""
    return _alone(SlantView, notebook_session(scene, settings), reach=reach)


def assigned_pixels(scene: Scene, settings: Settings | None = None, *, reach: Id | None = None) -> Viewable:
    """A map of the pixels by node, with the search and extreme distances of the reach with this `reach_id`."""
    return _alone(AssignedView, notebook_session(scene, settings), reach=reach)


def node_profile(
    scene: Scene, settings: Settings | None = None, *, reach: Id | None = None, truth: str | PathLike[str] | None = None
) -> Viewable:
    """Heights, outliers, profile and widths along the reach with this `reach_id`. `truth` is a simulation's folder."""
    return _alone(ProfileView, notebook_session(scene, settings, truth), reach=reach)


def lake_polygons(scene: Scene, settings: Settings | None = None, *, lake: Id | None = None) -> Viewable:
    """Lake outlines, with the height histogram of the lake with this `lake_id` or `obs_id`."""
    return _alone(LakesView, notebook_session(scene, settings), lake=lake)


def _alone(
    view: Callable[[Session], View], session: Session, *, reach: Id | None = None, lake: Id | None = None
) -> Viewable:
    """With no id, the panel shows the reach or lake that the dashboard opens on."""
    if session.error:
        raise SwotError(session.error)
    # The view comes before the choice, which it then frames as it would after a click.
    panel = view(session)
    if reach is not None:
        _choose_reach(session, str(reach))
    if lake is not None:
        _choose_lake(session, str(lake))
    return panel.alone()


def _choose_reach(session: Session, reach_id: str) -> None:
    if select(session, AddressSelection(reach=reach_id)):
        ids = session.rivers.reaches["reach_id"][session.rivers.reported].astype(str).tolist()
        raise SwotError(f"The scene has no reach {reach_id!r}. {_on_offer(ids)}")


def _choose_lake(session: Session, lake_id: str) -> None:
    if select(session, AddressSelection(obs=lake_id)) and select(session, AddressSelection(lake=lake_id)):
        if not session.pass_info.has_pixels:
            raise SwotError(f"No lake {lake_id!r} is observed with these settings. {_on_offer([])}")
        owners, prior_ids = session.run.get(LakePixels), session.run.get(LakePriors).lakes["lake_id"].to_numpy()
        observed = [*prior_ids[np.unique(owners.lake[owners.lake >= 0])], *filter(None, owners.obs_ids)]
        raise SwotError(f"No lake {lake_id!r} is observed with these settings. {_on_offer(observed)}")


def _on_offer(ids: list[str]) -> str:
    if not ids:
        return "There is none to choose."
    more = f", and {len(ids) - _IDS_LISTED} more in the tables of scene.run()" if len(ids) > _IDS_LISTED else ""
    return f"Choose from {', '.join(ids[:_IDS_LISTED])}{more}."


def explore(
    scene: Scene, settings: Settings | None = None, *, truth: str | PathLike[str] | None = None
) -> pn.viewable.Viewable:
    """The dashboard, as a Panel viewable. In Jupyter it shows inline; elsewhere, call its `show()`.

    It starts from `settings`, or the `atbd` preset. `truth` is a folder that `swotviz simulate` wrote: the true heights
    and widths are then drawn and scored too. For river nodes, give one of the scenes of `open_node_passes`.
    """
    dashboard = Dashboard(notebook_session(scene, settings, truth))
    dashboard.session.background = True
    return dashboard.layout
