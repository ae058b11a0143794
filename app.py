"""The dashboard on the simulated demo scene, for `panel serve app.py`."""

from swotviz.dashboard import TITLE
from swotviz.library import demo_library
from swotviz.tab import current_page

current_page(demo_library()).servable(title=TITLE)
