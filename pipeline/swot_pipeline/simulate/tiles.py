"""Cutting a swath into tiles that overlap, as the mission's do."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from swot_pipeline.errors import SwotError
from swot_pipeline.simulate.geometry import LINE_SPACING
from swot_pipeline.simulate.measure import Swath

_FIRST_TILE = 100
_OVERLAP_LINES = 5


@dataclass(frozen=True, eq=False)
class TileCut:
    swath: Swath
    number: int
    own_lines: range
    lines: range
    """Its own lines, and those it shares with its neighbours."""
    first_bin: int
    """The range bin that has index 0."""

    @property
    def name(self) -> str:
        return f"{self.number:03d}{self.swath.image.window.side}"

    @property
    def pixels(self) -> slice:
        return slice(*np.searchsorted(self.swath.image.line, [self.lines.start, self.lines.stop]).tolist())


def cut_tiles(swath: Swath, cuts: tuple[float, ...]) -> list[TileCut]:
    window = swath.image.window
    first, last = window.lines.start, window.lines.stop
    limits = [first, *(int(cut // LINE_SPACING) for cut in cuts), last]
    if any(start >= stop for start, stop in pairwise(limits)):
        raise SwotError(
            f"tile_cuts {list(cuts)} leave a tile with no line. "
            f"Put them between {window.along[0]:.0f} and {window.along[1]:.0f} m, at least {LINE_SPACING:.0f} m apart."
        )
    return [
        TileCut(
            swath,
            number=_FIRST_TILE + index,
            own_lines=range(start, stop),
            lines=range(max(start - _OVERLAP_LINES, first), min(stop + _OVERLAP_LINES, last)),
            # Real tiles start at different ranges; these step both ways, so that a wrong sign in joining them shows.
            first_bin=window.bins.start - 7 * index % 11,
        )
        for index, (start, stop) in enumerate(pairwise(limits))
    ]
