"""The dashboard on the simulated demo scene, for `panel serve app.py`."""

from swotviz.dashboard import TITLE, page
from swotviz.demo import demo

page(demo().scene, truth=demo().truth).servable(title=TITLE)
