"""The session behind what a notebook shows, be it the dashboard or one panel."""

import sys
from os import PathLike
from pathlib import Path

import panel as pn

from swot_pipeline.scene import Scene
from swot_pipeline.settings import Settings
from swotviz._panel_compat import notebook_extension_is_loaded
from swotviz.session import Session


def notebook_session(scene: Scene, settings: Settings | None, truth: str | PathLike[str] | None = None) -> Session:
    """Its first run is waited for, since a notebook loses updates sent before it has shown the output."""
    if not isinstance(scene, Scene):
        raise TypeError(f"scene must be a Scene, not {type(scene).__name__}: try swot_pipeline.open_scene(path)")
    if "ipykernel" in sys.modules and not notebook_extension_is_loaded():
        pn.extension(inline=True)
    session = Session(scene, settings, None if truth is None else Path(truth))
    session.compute()
    return session
