"""Caveats: the doubts about one feature's numbers, written on that feature's row.

Every code is declared here, and is never renamed, because users filter their tables on it. A notice speaks of the whole
scene; a caveat travels with the number, into every table and page that shows it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

Quantity: TypeAlias = Literal["height", "slope", "area"]
"""What a caveat puts in doubt. Widths and storage change go with the area."""

SEPARATOR = ";"
"""Between the codes in one cell of a `caveats` column."""


@dataclass(frozen=True)
class Caveat:
    """One kind of doubt."""

    code: str
    """The stable name that goes in the tables."""
    affects: tuple[Quantity, ...]
    meaning: str
    """A plain sentence."""
    advice: str
    """What to do about it."""


CAVEATS: dict[str, Caveat] = {}
"""By code, the gravest first. A row lists its codes in this order."""

_HEIGHT: tuple[Quantity, ...] = ("height",)
_PROFILE: tuple[Quantity, ...] = ("height", "slope")
_AREA: tuple[Quantity, ...] = ("area",)
_ALL: tuple[Quantity, ...] = ("height", "slope", "area")


def _declare(code: str, affects: tuple[Quantity, ...], meaning: str, advice: str) -> Caveat:
    """Add a caveat to `CAVEATS`. The order of the calls below is the order of gravity."""
    caveat = Caveat(code=code, affects=affects, meaning=meaning, advice=advice)
    CAVEATS[code] = caveat
    return caveat


GRADED_BAD = _declare(
    "graded_bad",
    _ALL,
    "Its quality flag grades it bad.",
    "Leave it out. The quality bits say why.",
)
CENTRE_NOT_SEEN = _declare(
    "centre_not_seen",
    _PROFILE,
    "The middle of the reach lies outside the nodes that were seen, so its height is extrapolated.",
    "It can be metres out, whatever its uncertainty says. Use the nodes' heights, or data that cover more.",
)
PART_OF_REACH = _declare(
    "part_of_reach",
    _ALL,
    "Much of the reach was not seen. Its height and slope are still the whole reach's, so are partly extrapolated.",
    "Use the nodes' own heights, since the uncertainty may not cover the unseen part. The width is of the part seen.",
)
CUT_BY_EDGE = _declare(
    "cut_by_edge",
    _AREA,
    "The water touches the edge of the data, so part of it may be missing.",
    "Take the area as a lower limit, or use a wider extract or the next tile.",
)
JOINED_TO_OTHER_WATER = _declare(
    "joined_to_other_water",
    ("height", "area"),
    "The lake is one sheet with much more water than its prior outline holds, such as the sea or a flood.",
    "Look at its outline before you use its area or level.",
)
SLOPING_WATER = _declare(
    "sloping_water",
    _HEIGHT,
    "The surface slopes or has steps, so it is probably a river or several lakes, and has no single level.",
    "Give a river prior that covers it, or lower lakes.otsu_min_size.",
)
BESIDE_RIVER = _declare(
    "beside_river",
    ("height", "area"),
    "This water touches a river's pixels and is in no prior lake, so it may be river that no node took.",
    "Look at the assigned pixels before you count it as a lake.",
)
WATER_LEFT_OUT = _declare(
    "water_left_out",
    _AREA,
    "Water that is joined to the river here went to no node, so the width may be too small.",
    "Look at the assigned pixels; raise rivers.extreme_distance_coef, or correct the prior's line or width.",
)
DAMAGED_HEIGHTS = _declare(
    "damaged_heights",
    _PROFILE,
    "Many of its pixels have a missing or impossible value in a variable that heights need.",
    "The notices name the variable. Download or export the file again.",
)
DAMAGED_AREAS = _declare(
    "damaged_areas",
    _AREA,
    "Many of its pixels have a missing or impossible value in a variable that areas need.",
    "The notices name the variable. Download or export the file again.",
)
PIXELS_LOST = _declare(
    "pixels_lost",
    _ALL,
    "Many points here had no usable position, height or class, or were flagged as bad, and were left out.",
    "Take the area as a lower limit. If a notice says that the file is damaged, download or export it again.",
)
DARK_WATER_MISSED = _declare(
    "dark_water_missed",
    _AREA,
    "The data have no dark-water class, so calm water that gave no echo is not counted.",
    "Take the area as a lower limit, or use a cloud with all its classes.",
)
NO_WATER_DETECTION = _declare(
    "no_water_detection",
    _ALL,
    "The data do not say which points are water, so every point is taken as water.",
    "Check that the extract holds no land, or keep its classification.",
)
EDGE_UNKNOWN = _declare(
    "edge_unknown",
    _AREA,
    "The data do not show whether their edge cuts this water.",
    "Check its outline against a map before you use its area.",
)
REACH_EXTENT_UNKNOWN = _declare(
    "reach_extent_unknown",
    _ALL,
    "The table does not say how many nodes the reach has, so it is taken to end at the last node listed.",
    "Give every node of the reach with SWORD's node ids, or a p_n_nodes column.",
)
NODES_OUT_OF_ORDER = _declare(
    "nodes_out_of_order",
    _PROFILE,
    "Nodes with consecutive ids lie far apart, so the ids may not follow the river, and the profile may be shuffled.",
    "Check the nodes on a map. Give the table without node_id, and with a p_dist_out that follows the river.",
)
PRIOR_REPAIRED = _declare(
    "prior_repaired",
    _ALL,
    "The prior was faulty here, with nodes out of order or two in one place, and was repaired on reading.",
    "Check the prior's nodes on a map.",
)
APPROXIMATE_AREA = _declare(
    "approximate_area",
    _AREA,
    "The data lack pixel areas, water fractions or the shore's pixels, so the area is a count of whole pixels.",
    "Expect an error of up to a pixel along the shore, or use a cloud with all its variables and classes.",
)
NO_GEOID = _declare(
    "no_geoid",
    _PROFILE,
    "Heights are above the ellipsoid, which can be 100 m from sea level, and slopes include the geoid's own.",
    "Give a geoid before you compare with a gauge or a SWOT product.",
)
NO_TIDES = _declare(
    "no_tides",
    _HEIGHT,
    "Heights are not corrected for all the tides of the solid Earth, which reach 0.3 m.",
    "Allow for that between passes, or keep the tide variables in the extract.",
)
UNSCREENED = _declare(
    "unscreened",
    _ALL,
    "The data have no quality flags, so bad measurements could not be left out.",
    "Look at the scatter of the heights, or keep the quality variables in the extract.",
)
ASSUMED_UNCERTAINTY = _declare(
    "assumed_uncertainty",
    _PROFILE,
    "The data state no uncertainty, so the one given rests on an assumed error for each node.",
    "Do not publish the uncertainty. Ask for wse_r_u with the nodes.",
)

Doubts: TypeAlias = Mapping[Caveat, np.ndarray | bool]
"""For each caveat, the rows that have it; or one answer for all rows."""


def caveat_column(doubts: Doubts, rows: int) -> np.ndarray:
    """The `caveats` column of a table: each row's codes, and an empty text where it has none.

    >>> caveat_column({NO_GEOID: np.array([True, True, False]), CUT_BY_EDGE: np.array([True, False, False])}, 3)
    array(['cut_by_edge;no_geoid', 'no_geoid', ''], dtype=object)
    """
    # Each row's caveats become the bits of one number.
    present = [caveat for caveat in CAVEATS.values() if caveat in doubts]
    bits = np.zeros(rows, np.int64)
    for place, caveat in enumerate(present):
        applies = np.asarray(doubts[caveat], np.int64)
        bits |= applies << place

    # A few combinations recur over many rows, so each is spelt once.
    combinations, combination_of_row = np.unique(bits, return_inverse=True)
    texts = []
    for combination in combinations.tolist():
        codes = []
        for place, caveat in enumerate(present):
            if combination & (1 << place):
                codes.append(caveat.code)
        texts.append(SEPARATOR.join(codes))
    return np.array(texts, object)[combination_of_row]


def codes_in(cell: object) -> list[str]:
    """The codes in one cell of a `caveats` column. A null has none."""
    if not isinstance(cell, str):
        return []
    return [code for code in cell.split(SEPARATOR) if code]


def caveats_in(cell: object, quantity: Quantity | None = None) -> list[Caveat]:
    """The caveats of one cell, or only those that affect a quantity. A code from a later release is kept, unexplained.

    >>> [caveat.code for caveat in caveats_in("cut_by_edge;no_geoid", "area")]
    ['cut_by_edge']
    """
    caveats = []
    for code in codes_in(cell):
        caveat = CAVEATS.get(code) or _unknown_caveat(code)
        if quantity is None or quantity in caveat.affects:
            caveats.append(caveat)
    return caveats


def joined_caveats(cells: Iterable[object]) -> str:
    """One cell with every code of these, as for an average of several rows.

    >>> joined_caveats(["no_geoid", None, "cut_by_edge;no_geoid"])
    'cut_by_edge;no_geoid'
    """
    codes: set[str] = set()
    for cell in cells:
        codes.update(codes_in(cell))
    declared = [code for code in CAVEATS if code in codes]
    from_later_releases = sorted(codes - CAVEATS.keys())
    return SEPARATOR.join(declared + from_later_releases)


def _unknown_caveat(code: str) -> Caveat:
    return Caveat(
        code=code,
        # We cannot tell what it spares, so it is shown beside every value.
        affects=_ALL,
        meaning="This release does not know this caveat.",
        advice="Upgrade swotviz.",
    )
