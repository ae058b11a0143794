"""The two panels of the A/B page: which pixels changed owner, and one reach's profile in both runs.

A is the run with the pinned settings, and B the run with the current ones. The page works out their `Difference`, gives
it to each panel, and calls `refresh`.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from swot_pipeline.interface.stages import (
    Assignment,
    Change,
    Difference,
    LakePixels,
    NodeHeights,
    Outliers,
    Profiles,
    Run,
)
from swotviz.plotting import style
from swotviz.plotting.maps import Map, centrelines, path_columns, paths
from swotviz.plotting.plot import Layers, Plot, dots, image, line
from swotviz.plotting.raster import MapPoints
from swotviz.plotting.viewport import Screen, Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, View, mode_select, why_no_pixels
from swotviz.views.profile import DISTANCE, distances

_NOT_PINNED = "Pin the current settings as A, then change any of them."

# The choices in the two menus
_ALL = "All pixels"
_CHANGED = "Changed only"
_HEIGHTS = "Heights"
_LESS_A = "Less A's profile"

_CHANGE_COLOURS = {
    Change.SAME: style.FAINT,
    Change.JOINED_A_RIVER: style.BLUE,
    Change.LEFT_A_RIVER: style.VERMILION,
    Change.ANOTHER_NODE: style.SKY,
    Change.JOINED_A_LAKE: style.GREEN,
    Change.LEFT_A_LAKE: style.ORANGE,
    Change.ANOTHER_LAKE: style.PURPLE,
}
_CHANGE_PALETTE = style.packed([_CHANGE_COLOURS[change] for change in Change])
_SAME_OWNER = style.packed([style.GREY])[0]
_TRANSPARENT = 0
_PROFILES_LEGEND = (
    style.key("A", style.ORANGE, "solid")
    + style.key("B", style.BLUE, "solid")
    + "Lines: Bayesian profiles. Dots: kept nodes. Crosses: outliers."
)


class ChangedPixelsChoices(NamedTuple):
    difference: Difference | None
    mode: str
    screen: Screen


class ChangedPixelsView(PixelView):
    """The pixels on the map, coloured by how their owner changed from A to B."""

    def __init__(self, session: Session) -> None:
        self.difference: Difference | None = None
        if session.pass_info.has_pixels:
            self._centreline = path_columns(centrelines(session.cloud, session.rivers))
        # The line goes under the pixels, so that it hides no change.
        layers = {
            "centreline": paths(style.MUTED, 0.6),
            "pixels": image(),
        }
        mode = mode_select([_ALL, _CHANGED])
        super().__init__(session, "Owners", Map("changes", layers), MapPoints, mode)

    def choices(self) -> ChangedPixelsChoices:
        return ChangedPixelsChoices(
            difference=self.difference,
            mode=self.mode.value,
            screen=self.viewport.screen,
        )

    def draw(self, run: Run, choices: ChangedPixelsChoices) -> Drawing:
        cloud = self.session.cloud
        if len(cloud) == 0:
            return Drawing(empty=why_no_pixels(cloud))
        difference = choices.difference
        if difference is None:
            return Drawing(empty=_NOT_PINNED)

        legend = ""
        if choices.mode == _ALL:
            legend += style.key("Same owner", style.GREY)
        n_changed = 0
        for change, count in difference.counts.items():
            if count and change != Change.SAME:
                n_changed += count
                name = change.name.replace("_", " ").capitalize()
                legend += style.key(f"{name}, {count:,}", _CHANGE_COLOURS[change])

        colour_of = partial(_pixel_colours, difference, choices.mode)
        layers = {
            "centreline": self._centreline,
            "pixels": self.raster(choices.screen).coloured(colour_of),
        }
        return Drawing(layers=layers, caption=f"{n_changed:,} pixels changed owner", legend=legend)


class BothProfilesChoices(NamedTuple):
    difference: Difference | None
    reach: int | None
    mode: str


class BothProfilesView(View):
    """One reach's node heights and profile in A and in B."""

    def __init__(self, session: Session) -> None:
        self.difference: Difference | None = None
        # Set by the page, and not read from the session, so that nothing is drawn while the page is hidden.
        self.reach: int | None = None
        # A's marks are larger and lie under B's, so that both are seen where they agree.
        layers = {
            "kept_a": dots(style.ORANGE, 7, fill_alpha=0),
            "kept_b": dots(style.BLUE, 3),
            "outliers_a": dots(style.ORANGE, 11, "cross", line_width=2),
            "outliers_b": dots(style.BLUE, 9, "x", line_width=2),
            "profile_a": line(style.ORANGE, 3),
            "profile_b": line(style.BLUE, 1.5),
        }
        plot = Plot("both", layers, DISTANCE, "Height (m)")
        self.mode = mode_select([_HEIGHTS, _LESS_A])
        super().__init__(session, "Profiles", [plot], self.mode)

    def choices(self) -> BothProfilesChoices:
        return BothProfilesChoices(
            difference=self.difference,
            reach=self.reach,
            mode=self.mode.value,
        )

    def subject(self) -> Any:
        return self.reach, self.mode.value

    def draw(self, run: Run, choices: BothProfilesChoices) -> Drawing:
        difference = choices.difference
        if difference is None:
            return Drawing(empty=_NOT_PINNED)
        if choices.reach is None:
            return Drawing(empty="There is no prior reach under this cloud.")

        priors = self.session.rivers
        nodes = priors.nodes_of(choices.reach)
        x = distances(difference.a, nodes)
        # A river falls by metres, which would hide changes of centimetres. Taking A's profile away shows them.
        baseline = np.zeros(len(x))
        if choices.mode == _LESS_A:
            baseline = difference.a.get(Profiles).wse[nodes]
        layers = _profile_layers(difference.a, "a", nodes, x, baseline)
        layers |= _profile_layers(difference.b, "b", nodes, x, baseline)

        heights = np.concatenate([layer["y"] for layer in layers.values()])
        if np.isnan(heights).all():
            return Drawing(empty="This reach has no heights to compare. Choose another.")
        reach_id = priors.reaches["reach_id"].iloc[choices.reach]
        window = Window.around(x, heights, margin=0.04, least=0.5)
        return Drawing(
            layers=layers,
            caption=f"reach {reach_id}",
            legend=_PROFILES_LEGEND,
            windows={self.plots[0]: window},
        )


def _pixel_colours(difference: Difference, mode: str, pixels: np.ndarray) -> np.ndarray:
    change = difference.change[pixels]
    colour = _CHANGE_PALETTE[change]
    same = change == Change.SAME
    if mode == _CHANGED:
        colour[same] = _TRANSPARENT
        return colour

    # Pixels that have no owner in either run stay faint.
    in_river = difference.b.get(Assignment).node[pixels] >= 0
    in_lake = difference.b.get(LakePixels).feature[pixels] >= 0
    colour[same & (in_river | in_lake)] = _SAME_OWNER
    return colour


def _profile_layers(run: Run, side: str, nodes: slice, x: np.ndarray, baseline: np.ndarray) -> Layers:
    """The three layers of one run. `side` is "a" or "b"."""
    heights = run.get(NodeHeights).wse[nodes] - baseline
    profile = run.get(Profiles).wse[nodes] - baseline
    kept = run.get(Outliers).kept[nodes]
    outlier = run.get(Outliers).outlier[nodes]
    return {
        f"profile_{side}": {"x": x, "y": profile},
        f"kept_{side}": {"x": x[kept], "y": heights[kept]},
        f"outliers_{side}": {"x": x[outlier], "y": heights[outlier]},
    }
