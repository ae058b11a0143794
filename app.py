"""The dashboard on the simulated demo scene, for `panel serve app.py`."""

from swotviz.dashboard import TITLE
from swotviz.serve import current_page
from swotviz.server.scene_cache import demo_cache

current_page(demo_cache()).servable(title=TITLE)
