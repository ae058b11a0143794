"""The two panels of an A/B comparison. Their page hands them the `Difference`."""

from functools import partial
from typing import Any

import numpy as np

from swot_pipeline.interface.differences import Change, Difference
from swot_pipeline.interface.stages import Assignment, LakePixels, NodeFrames, NodeHeights, Outliers, Profiles, Run
from swotviz.plotting import style
from swotviz.plotting.maps import Map, centrelines, path_columns, paths
from swotviz.plotting.plot import Layers, Plot, dots, image, line
from swotviz.plotting.raster import MapPoints
from swotviz.plotting.viewport import Window
from swotviz.state.session import Session
from swotviz.views.base import Drawing, PixelView, View, mode_select, why_no_pixels

_NOT_PINNED = "Pin the current settings as A, then change any of them."
_COLOURS = {
    Change.SAME: style.FAINT,
    Change.JOINED_A_RIVER: style.BLUE,
    Change.LEFT_A_RIVER: style.VERMILION,
    Change.ANOTHER_NODE: style.SKY,
    Change.JOINED_A_LAKE: style.GREEN,
    Change.LEFT_A_LAKE: style.ORANGE,
    Change.ANOTHER_LAKE: style.PURPLE,
}
_PACKED, _OWNED = style.packed([_COLOURS[change] for change in Change]), style.packed([style.GREY])[0]
_ALL, _CHANGED = "All pixels", "Changed only"
_HEIGHTS, _LESS_A = "Heights", "Less A's profile"


class ChangedPixelsView(PixelView):
    def __init__(self, session: Session) -> None:
        self.difference: Difference | None = None
        if session.pass_info.has_pixels:
            self._centreline = path_columns(centrelines(session.cloud, session.rivers))
        layers = {"centreline": paths(style.MUTED, 0.6), "pixels": image()}
        plot = Map("changes", layers)
        super().__init__(session, "Owners", plot, MapPoints, mode_select([_ALL, _CHANGED]))

    def choices(self) -> tuple[Any, ...]:
        return self.difference, self.mode.value, self.viewport.screen

    def draw(self, run: Run, *choices: Any) -> Drawing:
        difference, mode, screen = choices
        if not len(self.session.cloud):
            return Drawing(empty=why_no_pixels(self.session.cloud))
        if difference is None:
            return Drawing(empty=_NOT_PINNED)
        changed = {change: count for change, count in difference.counts.items() if count and change != Change.SAME}
        legend = style.key("Same owner", style.GREY) if mode == _ALL else ""
        for change, count in changed.items():
            legend += style.key(f"{change.name.replace('_', ' ').capitalize()}, {count:,}", _COLOURS[change])
        pixels = self.raster(screen).coloured(partial(_colours, difference, mode))
        layers = {"centreline": self._centreline, "pixels": pixels}
        return Drawing(layers, f"{sum(changed.values()):,} pixels changed owner", legend)


def _colours(difference: Difference, mode: str, pixels: np.ndarray) -> np.ndarray:
    change = difference.change[pixels]
    colour, same = _PACKED[change], change == Change.SAME
    owned = (difference.b.get(Assignment).node[pixels] >= 0) | (difference.b.get(LakePixels).feature[pixels] >= 0)
    colour[same & owned] = _OWNED
    if mode == _CHANGED:
        colour[same] = 0
    return colour


class BothProfilesView(View):
    def __init__(self, session: Session) -> None:
        self.difference: Difference | None = None
        self.reach: int | None = None
        layers = {
            "kept_a": dots(style.ORANGE, 7, fill_alpha=0),
            "kept_b": dots(style.BLUE, 3),
            "outliers_a": dots(style.ORANGE, 11, "cross", line_width=2),
            "outliers_b": dots(style.BLUE, 9, "x", line_width=2),
            "profile_a": line(style.ORANGE, 3),
            "profile_b": line(style.BLUE, 1.5),
        }
        self.mode = mode_select([_HEIGHTS, _LESS_A])
        super().__init__(session, "Profiles", [Plot("both", layers, "Distance upstream (km)", "Height (m)")], self.mode)

    def choices(self) -> tuple[Any, ...]:
        return self.difference, self.reach, self.mode.value

    def subject(self) -> Any:
        return self.reach, self.mode.value

    def draw(self, run: Run, *choices: Any) -> Drawing:
        difference, reach, mode = choices
        if difference is None or reach is None:
            return Drawing(empty=_NOT_PINNED if difference is None else "There is no prior reach under this cloud.")
        nodes = self.session.rivers.nodes_of(reach)
        x = difference.a.get(NodeFrames).flow_distance[nodes] / 1000
        level = difference.a.get(Profiles).wse[nodes] if mode == _LESS_A else np.zeros(len(x))
        layers = _profile(difference.a, "a", nodes, x, level) | _profile(difference.b, "b", nodes, x, level)
        heights = np.concatenate([layer["y"] for layer in layers.values()])
        if np.isnan(heights).all():
            return Drawing(empty="This reach has no heights to compare. Choose another.")
        legend = style.key("A", style.ORANGE, "solid") + style.key("B", style.BLUE, "solid")
        legend += "Lines: Bayesian profiles. Dots: kept nodes. Crosses: outliers."
        caption = f"reach {self.session.rivers.reaches['reach_id'].iloc[reach]}"
        return Drawing(layers, caption, legend, windows={self.plots[0]: Window.around(x, heights, 0.04, 0.5)})


def _profile(run: Run, side: str, nodes: slice, x: np.ndarray, level: np.ndarray) -> Layers:
    y, outliers = run.get(NodeHeights).wse[nodes] - level, run.get(Outliers)
    kept, outlier = outliers.kept[nodes], outliers.outlier[nodes]
    return {
        f"profile_{side}": {"x": x, "y": run.get(Profiles).wse[nodes] - level},
        f"kept_{side}": {"x": x[kept], "y": y[kept]},
        f"outliers_{side}": {"x": x[outlier], "y": y[outlier]},
    }
