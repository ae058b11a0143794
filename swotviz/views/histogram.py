"""The heights of one region of lake pixels, with the thresholds that the height split tried."""

import holoviews as hv
import numpy as np
from bokeh.models import NumeralTickFormatter

from swot_pipeline.lakes.split import Outcome, Split
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.stages import Run
from swotviz.drawing import style
from swotviz.drawing.plot import Layers, Plot, styled
from swotviz.drawing.viewport import Window

LEGEND = style.key("Otsu threshold", style.VERMILION, "solid") + style.key("Refused", style.MUTED, "dashed")
_TAIL = 0.005
"""The share of pixels at either end that the first view leaves out: a few stray heights would flatten the rest."""


def histogram_plot(name: str = "histogram") -> Plot:
    layers = {
        "bars": styled(hv.Rectangles([(0, 0, 1, 1)]), color=style.BLUE, line_color=style.BLUE, line_width=1),
        "refused": styled(hv.HLines([0]), color=style.MUTED, line_width=1, line_dash="dashed"),
        "threshold": styled(hv.HLines([0]), color=style.VERMILION, line_width=2),
    }
    plot = Plot(name, layers, "Pixels in the region", "Height (m)")
    plot.figure.xaxis.ticker.desired_num_ticks = 3
    plot.figure.xaxis.formatter = NumeralTickFormatter(format="0.[0]a")
    return plot


def histogram_layers(run: Run, region: int) -> Layers:
    split = run.get(Split)
    histogram, tests = split.histogram(region, run.get(PixelHeights)), split.tests_of(region)
    counts, edges = histogram.counts.astype(float), histogram.edges
    threshold = tests["threshold"].to_numpy(float)
    used = (tests["outcome"] == Outcome.SPLIT).to_numpy(bool) & (split.outcome[region] == Outcome.SPLIT)
    filled = counts > 0
    return {
        "bars": {
            "left": 0 * counts[filled],
            "right": counts[filled],
            "bottom": edges[:-1][filled],
            "top": edges[1:][filled],
        },
        "threshold": {"y": threshold[used]},
        "refused": {"y": threshold[~used]},
    }


def histogram_window(layers: Layers) -> Window:
    bars = layers["bars"]
    counts = bars["right"]
    bulk = (np.cumsum(counts) > _TAIL * counts.sum()) & (np.cumsum(counts[::-1])[::-1] > _TAIL * counts.sum())
    heights = np.concatenate([bars["bottom"][bulk], bars["top"][bulk], layers["threshold"]["y"]])
    around = Window.around(counts, heights, margin=0.12)
    return Window(0, 1.08 * counts.max(initial=1), around.bottom, around.top)
