"""The dashboard, or one of its four panels, in a notebook. These are the public functions of `swotviz`.

A panel that is shown alone can be zoomed and clicked, but has no sliders: give it other settings instead.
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
"""The most ids that an error suggests."""


def explore(
    scene: Scene,
    settings: Settings | None = None,
    *,
    truth: str | PathLike[str] | None = None,
) -> pn.viewable.Viewable:
    """Show the whole dashboard: the sliders, the four panels and every page.

    For a table of river nodes, give one of the scenes of `swot_pipeline.open_node_passes`.

    Parameters
    ----------
    scene : Scene
        The pass to show, from `swot_pipeline.open_scene` or `swot_pipeline.simulate_scene`.
    settings : Settings, optional
        The settings to start from. By default, the `atbd` preset.
    truth : str or path, optional
        A folder that `swotviz simulate` wrote. Its true node heights and widths (m) are then drawn and scored.

    Returns
    -------
    panel.viewable.Viewable
        The dashboard. In Jupyter it shows inline; elsewhere, call its `show()`.

    Raises
    ------
    TypeError
        If `scene` is not a `Scene`.
    SwotError
        If `truth` has no readable table of true nodes.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> import swotviz
    >>> scene = sp.simulate_scene("small").scene
    >>> dashboard = swotviz.explore(scene)
    >>> dashboard.show()  # doctest: +SKIP
    """
    session = notebook_session(scene, settings, truth)
    dashboard = Dashboard(session)
    # Only the first run had to be waited for. From here on, a slider must not block the notebook.
    session.background = True
    return dashboard.layout


def slant_plane(
    scene: Scene,
    settings: Settings | None = None,
    *,
    reach: Id | None = None,
) -> Viewable:
    """Show the regions of connected water on the radar's own grid, with a reach's dominant label.

    The *slant plane* is the image as the radar records it: range across the track, and azimuth along it. Each region of
    connected water has a label, and a reach's *dominant label* is the region that is taken to be its river.

    Parameters
    ----------
    scene : Scene
        The pass to show, from `swot_pipeline.open_scene` or `swot_pipeline.simulate_scene`.
    settings : Settings, optional
        The settings to process it with. By default, the `atbd` preset.
    reach : int or str, optional
        The `reach_id` of the reach to show. By default, the one that the dashboard opens on.

    Returns
    -------
    panel.viewable.Viewable
        The panel. In Jupyter it shows inline; elsewhere, call its `show()`.

    Raises
    ------
    TypeError
        If `scene` is not a `Scene`.
    SwotError
        If the processing fails, or the scene has no such reach.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> import swotviz
    >>> scene = sp.simulate_scene("small").scene
    >>> panel = swotviz.slant_plane(scene)
    >>> panel.show()  # doctest: +SKIP
    """
    session = notebook_session(scene, settings)
    return _panel_alone(SlantView, session, reach=reach)


def assigned_pixels(
    scene: Scene,
    settings: Settings | None = None,
    *,
    reach: Id | None = None,
) -> Viewable:
    """Show a map of the pixels, coloured by the river node that each was assigned to.

    The chosen reach's search distance and extreme distance are drawn too. They limit how far from the centreline its
    nodes take pixels.

    Parameters
    ----------
    scene : Scene
        The pass to show, from `swot_pipeline.open_scene` or `swot_pipeline.simulate_scene`.
    settings : Settings, optional
        The settings to process it with. By default, the `atbd` preset.
    reach : int or str, optional
        The `reach_id` of the reach to show. By default, the one that the dashboard opens on.

    Returns
    -------
    panel.viewable.Viewable
        The panel. In Jupyter it shows inline; elsewhere, call its `show()`.

    Raises
    ------
    TypeError
        If `scene` is not a `Scene`.
    SwotError
        If the processing fails, or the scene has no such reach.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> import swotviz
    >>> scene = sp.simulate_scene("small").scene
    >>> panel = swotviz.assigned_pixels(scene)
    >>> panel.show()  # doctest: +SKIP
    """
    session = notebook_session(scene, settings)
    return _panel_alone(AssignedView, session, reach=reach)


def node_profile(
    scene: Scene,
    settings: Settings | None = None,
    *,
    reach: Id | None = None,
    truth: str | PathLike[str] | None = None,
) -> Viewable:
    """Show the node heights along a reach, with its outliers, its reconstructed profile and its widths.

    Parameters
    ----------
    scene : Scene
        The pass to show, from `swot_pipeline.open_scene` or `swot_pipeline.simulate_scene`.
    settings : Settings, optional
        The settings to process it with. By default, the `atbd` preset.
    reach : int or str, optional
        The `reach_id` of the reach to show. By default, the one that the dashboard opens on.
    truth : str or path, optional
        A folder that `swotviz simulate` wrote. Its true node heights and widths (m) are then drawn too.

    Returns
    -------
    panel.viewable.Viewable
        The panel. In Jupyter it shows inline; elsewhere, call its `show()`.

    Raises
    ------
    TypeError
        If `scene` is not a `Scene`.
    SwotError
        If the processing fails, the scene has no such reach, or `truth` has no readable table of true nodes.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> import swotviz
    >>> scene = sp.simulate_scene("small").scene
    >>> panel = swotviz.node_profile(scene, sp.Settings.preset("robust"))
    >>> panel.show()  # doctest: +SKIP
    """
    session = notebook_session(scene, settings, truth)
    return _panel_alone(ProfileView, session, reach=reach)


def lake_polygons(
    scene: Scene,
    settings: Settings | None = None,
    *,
    lake: Id | None = None,
) -> Viewable:
    """Show a map of the lakes' outlines, with a histogram of one lake's pixel heights.

    Parameters
    ----------
    scene : Scene
        The pass to show, from `swot_pipeline.open_scene` or `swot_pipeline.simulate_scene`.
    settings : Settings, optional
        The settings to process it with. By default, the `atbd` preset.
    lake : int or str, optional
        The lake to show: its `lake_id` in the prior database, or its `obs_id` in this pass. By default, the one that
        the dashboard opens on.

    Returns
    -------
    panel.viewable.Viewable
        The panel. In Jupyter it shows inline; elsewhere, call its `show()`.

    Raises
    ------
    TypeError
        If `scene` is not a `Scene`.
    SwotError
        If the processing fails, or no such lake is observed with these settings.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> import swotviz
    >>> scene = sp.simulate_scene("small").scene
    >>> panel = swotviz.lake_polygons(scene)
    >>> panel.show()  # doctest: +SKIP
    """
    session = notebook_session(scene, settings)
    return _panel_alone(LakesView, session, lake=lake)


def notebook_session(scene: Scene, settings: Settings | None, truth: str | PathLike[str] | None = None) -> Session:
    """A session whose first run has finished."""
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}: try swot_pipeline.open_scene(path)")
    if "ipykernel" in sys.modules and not notebook_extension_is_loaded():
        # Inline, so that Panel's scripts need no network.
        pn.extension(inline=True)
    truth_folder = None if truth is None else Path(truth)
    session = Session(scene, settings, truth_folder)
    # We wait for it, because a notebook loses updates that are sent before it has shown the output.
    session.compute()
    return session


def _panel_alone(
    make_view: Callable[[Session], View],
    session: Session,
    *,
    reach: Id | None = None,
    lake: Id | None = None,
) -> Viewable:
    if session.error:
        raise SwotError(session.error)
    # The view comes before the choice, which it then frames as it would after a click.
    view = make_view(session)
    if reach is not None:
        _choose_reach(session, str(reach))
    if lake is not None:
        _choose_lake(session, str(lake))
    return view.alone()


def _choose_reach(session: Session, reach_id: str) -> None:
    missing = select(session, AddressSelection(reach=reach_id))
    if missing:
        rivers = session.rivers
        reported_ids = rivers.reaches["reach_id"][rivers.reported]
        suggestion = _suggest(reported_ids.astype(str).tolist())
        raise SwotError(f"The scene has no reach {reach_id!r}. {suggestion}")


def _choose_lake(session: Session, lake_id: str) -> None:
    # The id may be an observed lake's or a prior lake's.
    for selection in (AddressSelection(obs=lake_id), AddressSelection(lake=lake_id)):
        missing = select(session, selection)
        if not missing:
            return
    suggestion = _suggest(_observed_lake_ids(session))
    raise SwotError(f"No lake {lake_id!r} is observed with these settings. {suggestion}")


def _observed_lake_ids(session: Session) -> list[str]:
    """The `lake_id` of each prior lake that has pixels, and then the `obs_id` of each reported feature."""
    if not session.pass_info.has_pixels:
        return []
    owners = session.run.get(LakePixels)
    prior_ids = session.run.get(LakePriors).lakes["lake_id"].to_numpy()
    observed_rows = np.unique(owners.lake[owners.lake >= 0])
    obs_ids = [obs_id for obs_id in owners.obs_ids if obs_id]
    return list(prior_ids[observed_rows]) + obs_ids


def _suggest(ids: list[str]) -> str:
    if not ids:
        return "There is none to choose."
    choices = ", ".join(ids[:_IDS_LISTED])
    unlisted = len(ids) - _IDS_LISTED
    if unlisted > 0:
        choices += f", and {unlisted} more in the tables of scene.run()"
    return f"Choose from {choices}."
