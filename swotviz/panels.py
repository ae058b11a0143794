"""The dashboard's four panels, each alone, for a notebook. They can be zoomed and clicked, but have no sliders."""

import sys
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np
import panel as pn

from swot_pipeline.errors import SwotError
from swot_pipeline.lakes.pixels import LakePixels
from swot_pipeline.priors import LakePriors, RiverPriors
from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swot_pipeline.stages import Run
from swotviz.session import Session
from swotviz.views.assigned import AssignedView
from swotviz.views.base import View
from swotviz.views.lakes import LakesView
from swotviz.views.profile import ProfileView
from swotviz.views.slant import SlantView

Id = int | str
_IDS_LISTED = 5


def slant_plane(scene: Scene, settings: Settings | None = None, *, reach: Id | None = None) -> pn.viewable.Viewer:
    """Connected water on the radar's grid, with the dominant label of the reach with this `reach_id`."""
    return _alone(SlantView, scene, settings, reach=reach)


def assigned_pixels(scene: Scene, settings: Settings | None = None, *, reach: Id | None = None) -> pn.viewable.Viewer:
    """A map of the pixels by node, with the search and extreme distances of the reach with this `reach_id`."""
    return _alone(AssignedView, scene, settings, reach=reach)


def node_profile(
    scene: Scene, settings: Settings | None = None, *, reach: Id | None = None, truth: str | PathLike[str] | None = None
) -> pn.viewable.Viewer:
    """Heights, outliers, profile and widths along the reach with this `reach_id`. `truth` is a simulation's folder."""
    return _alone(ProfileView, scene, settings, reach=reach, truth=truth)


def lake_polygons(scene: Scene, settings: Settings | None = None, *, lake: Id | None = None) -> pn.viewable.Viewer:
    """Lake outlines, with the height histogram of the lake with this `lake_id` or `obs_id`."""
    return _alone(LakesView, scene, settings, lake=lake)


def _alone(
    view: Callable[[Session], View],
    scene: Scene,
    settings: Settings | None,
    reach: Id | None = None,
    lake: Id | None = None,
    truth: str | PathLike[str] | None = None,
) -> View:
    """With no id, the panel shows the reach or lake that the dashboard opens on."""
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}: try swot_pipeline.open_scene(path)")
    if "ipykernel" in sys.modules and not pn.extension._loaded:
        pn.extension(inline=True)
    session = Session(scene, settings, None if truth is None else Path(truth))
    session.compute()
    if session.error:
        raise SwotError(session.error)
    # The view comes before the choice, which it then frames as it would after a click.
    panel = view(session)
    if reach is not None:
        session.reach = _reach_row(session.rivers, str(reach))
    if lake is not None:
        session.lake = _lake_pixel(session.run, str(lake))
    return panel


def _reach_row(priors: RiverPriors, reach_id: str) -> int:
    ids = priors.reaches["reach_id"].astype(str).to_numpy()
    rows = np.flatnonzero((ids == reach_id) & priors.reported)
    if not len(rows):
        raise SwotError(f"The scene has no reach {reach_id!r}. {_on_offer(ids[priors.reported].tolist())}")
    return int(rows[0])


def _lake_pixel(run: Run, lake_id: str) -> int:
    """A pixel of that feature, or of the largest feature's share of that prior lake."""
    owners = run.get(LakePixels)
    obs_ids, prior_ids = np.asarray(owners.obs_ids), run.get(LakePriors).lakes["lake_id"].to_numpy()
    named = np.isin(owners.feature, np.flatnonzero(obs_ids == lake_id))
    pixels = np.flatnonzero(named | np.isin(owners.lake, np.flatnonzero(prior_ids == lake_id)))
    if not len(pixels):
        observed = [*prior_ids[np.unique(owners.lake[owners.lake >= 0])], *filter(None, obs_ids)]
        raise SwotError(f"No lake {lake_id!r} is observed with these settings. {_on_offer(observed)}")
    pixels = pixels[owners.feature[pixels] == np.bincount(owners.feature[pixels]).argmax()]
    return int(pixels[len(pixels) // 2])


def _on_offer(ids: list[str]) -> str:
    if not ids:
        return "There is none to choose."
    more = f", and {len(ids) - _IDS_LISTED} more in the tables of scene.run()" if len(ids) > _IDS_LISTED else ""
    return f"Choose from {', '.join(ids[:_IDS_LISTED])}{more}."
