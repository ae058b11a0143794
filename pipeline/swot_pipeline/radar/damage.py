"""Values that no real pixel can have: found on reading, replaced where that is safe, and reported.

Export tools write missing values as NaN, as −9999 or as 0, and any of them would otherwise go straight into a height or
an area. Such a value is *damaged*, and any other is *sound*. A replacement that may move a result is marked in the
pixel's `damage` bits, which become a caveat. A pixel that cannot be used at all is *lost*, and is counted in the
`lost_beside` of its nearest neighbour, so that the node or lake it belonged to can carry the doubt.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice
from swot_pipeline.model.cloud import FLAG_FILL, Damage
from swot_pipeline.numerics.ellipsoid import to_cartesian

Variables = dict[str, np.ndarray]


class Remedy(Enum):
    """What takes the place of a damaged value."""

    NEAREST_SMOOTH = auto()
    """The field hardly changes from pixel to pixel, so the nearest sound value is as good as the lost one."""
    NEAREST = auto()
    """The nearest sound value is only a stand-in."""
    CLASS_MEDIAN = auto()
    """The usual value for the pixel's class is a stand-in."""
    BLANK = auto()
    """The stages skip a NaN in this variable."""


@dataclass(frozen=True)
class Rule:
    """What a variable can be, in its own unit, and what to do where it is not."""

    least: float
    most: float
    remedy: Remedy
    spoils: Damage = Damage.NOTHING
    """The kind of result that a doubtful replacement may move."""
    zero_gap: float = 0.0
    """An exact 0 is a fill value if no other value is this close to 0."""


_TIDE = Rule(-1, 1, Remedy.NEAREST_SMOOTH, Damage.HEIGHT, zero_gap=0.02)
_TIME = Rule(0, 3e9, Remedy.NEAREST_SMOOTH, zero_gap=1e6)
_SHIFT_PER_RADIAN = Rule(-1, 1, Remedy.NEAREST_SMOOTH, Damage.AREA, zero_gap=1e-5)
_DETECTION_RATE = Rule(0, 1, Remedy.BLANK, Damage.AREA)
_LOOKS = Rule(0.1, 1e4, Remedy.CLASS_MEDIAN, Damage.HEIGHT)
_INTERFEROGRAM = Rule(-1e20, 1e20, Remedy.BLANK, Damage.HEIGHT)
_POWER = Rule(1e-30, 1e20, Remedy.BLANK, Damage.HEIGHT)
_CORRECTION = Rule(-10, 10, Remedy.BLANK)
_BACKSCATTER = Rule(-999_999, 999_999, Remedy.BLANK)

# The limits are the PIXC's valid ranges, narrowed where those admit what no radar measures.
RULES = {
    "height": Rule(-1500, 15_000, Remedy.NEAREST, Damage.HEIGHT, zero_gap=3),
    "geoid": Rule(-150, 150, Remedy.NEAREST_SMOOTH, Damage.HEIGHT, zero_gap=0.2),
    "solid_earth_tide": _TIDE,
    "load_tide_fes": _TIDE,
    "pole_tide": _TIDE,
    "load_tide_got": _CORRECTION,
    "pixel_area": Rule(1, 999_999, Remedy.NEAREST_SMOOTH, Damage.AREA),
    # Not replaced, because LOCNES leaves out a pixel that has none.
    "cross_track": Rule(-75_000, 75_000, Remedy.BLANK, zero_gap=1000),
    "illumination_time": _TIME,
    "illumination_time_tai": _TIME,
    "dheight_dphase": Rule(-100, 100, Remedy.NEAREST_SMOOTH, Damage.HEIGHT, zero_gap=0.1),
    "dlatitude_dphase": _SHIFT_PER_RADIAN,
    "dlongitude_dphase": _SHIFT_PER_RADIAN,
    "darea_dheight": Rule(-100, 100, Remedy.NEAREST_SMOOTH),
    # Speckle takes a real water fraction far outside 0 to 1: from −17 to 23 in the files that we have seen.
    "water_frac": Rule(-25, 40, Remedy.CLASS_MEDIAN, Damage.AREA),
    "water_frac_uncert": Rule(0, 100, Remedy.BLANK, Damage.AREA),
    "false_detection_rate": _DETECTION_RATE,
    "missed_detection_rate": _DETECTION_RATE,
    "phase_noise_std": Rule(0, 800, Remedy.BLANK, Damage.HEIGHT, zero_gap=1e-3),
    "eff_num_rare_looks": _LOOKS,
    "eff_num_medium_looks": _LOOKS,
    "interferogram_real": _INTERFEROGRAM,
    "interferogram_imag": _INTERFEROGRAM,
    "power_plus_y": _POWER,
    "power_minus_y": _POWER,
    "sig0": _BACKSCATTER,
    "sig0_uncert": _BACKSCATTER,
    "layover_impact": Rule(-800, 800, Remedy.BLANK),
    "model_dry_tropo_cor": _CORRECTION,
    "model_wet_tropo_cor": _CORRECTION,
    "iono_cor_gim_ka": _CORRECTION,
    "height_cor_xover": _CORRECTION,
}

_USUAL_FILLS = (-999.0, -9999.0, -99_999.0, -999_999.0, 9999.0, 99_999.0, 999_999.0)
_SHORE_CLASSES = (2, 3, 6)
"""The only classes whose area depends on their water fraction."""
_WATER_NEAR_LAND = (3, 6)
_SMOOTH_WITHIN = 300.0
"""Metres. Over this distance even a steep geoid changes by only 3 cm."""
_LONGEST_SMALL_GAP = 8
"""Lost points in a row."""
_NEAR_ZERO_DEGREES = 0.001
"""About 100 m. Real water that crosses the equator or Greenwich has pixels this near to it."""
_COARSE_CELL = 0.005
"""Degrees. The side of the cells in which a damaged pixel's neighbour is looked for first."""
_SURELY_NEAREST = 95.0
"""Metres. Such a cell is this wide at 80°, beyond the swath's reach, so no pixel outside the cells can be nearer."""
_MOST_COARSE_CELLS = 10_000_000
_GRAVE_SHARE = 0.01
"""Every real granule has a few fill values. More than this share means that something happened to the file."""
_MOST_NAMED = 4
"""Variables that the notice names."""
_MOST_LOST = np.iinfo(np.uint16).max
"""`lost_beside` stops counting here."""


def mend_damage(variables: Variables, notices: list[Notice]) -> Variables:
    """The variables with their damaged values replaced. One that is damaged throughout is left out."""
    mended = dict(variables)
    count = len(variables["height"])
    damage = np.zeros(count, np.uint8)
    finder = _NearestSound(variables["longitude"], variables["latitude"])
    found: dict[str, int] = {}

    for name, rule in RULES.items():
        if name not in variables or not count:
            continue
        damaged = _damaged(name, variables, rule)
        if damaged is None:
            continue
        found[name] = int(np.count_nonzero(damaged))
        if not damaged.all():
            mended[name], doubtful = _replaced(name, variables, damaged, rule, finder)
            damage[doubtful] |= np.uint8(rule.spoils)
            # Lakes leave out a pixel with no cross-track distance, so it is as good as lost.
            if name == "cross_track":
                mended["lost_beside"] = _with_lost(mended.get("lost_beside"), damaged, finder)
        elif name == "height":
            # A cloud cannot do without heights, so they stay, all in doubt.
            damage |= np.uint8(rule.spoils)
        else:
            del mended[name]

    # A pixel whose quality word is fill counts as bad and is screened out, so its neighbour must carry the doubt.
    for name in ("classification_qual", "geolocation_qual"):
        if name not in variables:
            continue
        unknown = variables[name] == FLAG_FILL
        if unknown.any():
            found[name] = int(np.count_nonzero(unknown))
            mended["lost_beside"] = _with_lost(mended.get("lost_beside"), unknown, finder)

    if damage.any():
        mended["damage"] = damage
    notices += _damage_notices(found, count)
    return mended


def zero_is_fill(degrees: np.ndarray) -> np.ndarray:
    """Which coordinates are a 0 that stands for a missing value. Water that crosses 0° has values close to it."""
    zero = degrees == 0
    none = np.zeros(len(degrees), bool)
    if np.count_nonzero(zero) < 2 or zero.all():
        return none
    crosses_zero = (np.abs(degrees[~zero]) < _NEAR_ZERO_DEGREES).any()
    return none if crosses_zero else zero


def count_lost_beside(
    kept: np.ndarray, lost: np.ndarray, cells: Variables, position: tuple[np.ndarray, np.ndarray], placed: np.ndarray
) -> np.ndarray:
    """For each point of a file, how many lost points have it as their nearest kept one.

    `cells` holds `row` and `column`, −1 where unknown, or is empty. `placed` says which positions can be used.
    """
    counts = np.zeros(len(kept), np.uint16)
    if not (lost.any() and kept.any()):
        return counts
    kept_points = np.flatnonzero(kept)
    lost_points = np.flatnonzero(lost)

    # Files are written line by line, so a point lost on its own lay beside its neighbour in the file.
    halfway = (kept_points[:-1] + kept_points[1:]) / 2
    nearest = kept_points[np.searchsorted(halfway, lost_points)]

    # The points of a larger hole are found by whichever they still have, a position or a radar cell.
    gap = np.searchsorted(kept_points, lost_points)
    in_hole = np.bincount(gap)[gap] > _LONGEST_SMALL_GAP
    coordinates = [(position, placed)]
    if cells:
        row = cells["row"]
        column = cells["column"]
        has_cell = (row >= 0) & (column >= 0)
        coordinates.append(((row, column), has_cell))
    for (x, y), known in coordinates:
        wanted = in_hole & known[lost_points]
        if wanted.any():
            tree = _quick_tree(np.column_stack([x[kept_points], y[kept_points]]))
            sought = lost_points[wanted]
            _, found = tree.query(np.column_stack([x[sought], y[sought]]))
            nearest[wanted] = kept_points[found]
            in_hole &= ~wanted

    neighbours, number = np.unique(nearest, return_counts=True)
    counts[neighbours] = np.minimum(number, _MOST_LOST)
    return counts


def _damaged(name: str, variables: Variables, rule: Rule) -> np.ndarray | None:
    """Which pixels have a missing or impossible value; None if none has."""
    values = variables[name]
    # The extremes settle most variables at a fraction of the cost. They are NaN if any value is.
    lowest = values.min()
    highest = values.max()
    possible_fills = [fill for fill in (*_USUAL_FILLS, 0.0) if not (fill < lowest or fill > highest)]
    if rule.least <= lowest and highest <= rule.most and not possible_fills:
        return None

    # NaN fails both comparisons, and so counts as damaged.
    in_range = (values >= rule.least) & (values <= rule.most)
    damaged = ~in_range
    for fill in possible_fills:
        equal = values == fill
        # A real cross-track distance or echo can be −9999 once by chance.
        if fill != 0 and np.count_nonzero(equal) > 1:
            damaged |= equal
        elif fill == 0 and equal.any():
            damaged |= _zeros_as_fill(name, variables, equal, damaged, rule)
    return damaged if damaged.any() else None


def _zeros_as_fill(name: str, variables: Variables, zero: np.ndarray, damaged: np.ndarray, rule: Rule) -> np.ndarray:
    if name == "water_frac" and "classification" in variables:
        # A pixel is classed as water because of its echo, so its water fraction is not 0.
        return zero & np.isin(variables["classification"], _WATER_NEAR_LAND)
    others = np.abs(variables[name][~zero & ~damaged])
    # A simulator writes 0 throughout for what it does not model, and that is no damage.
    stand_apart = rule.zero_gap > 0 and len(others) > 0 and others.min() > rule.zero_gap
    return zero & stand_apart


class _NearestSound:
    """Finds the nearest sound pixel to each damaged one. Variables are often damaged together, so it remembers."""

    def __init__(self, longitude: np.ndarray, latitude: np.ndarray) -> None:
        self._longitude = longitude
        self._latitude = latitude
        self._answers: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def __call__(self, damaged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each damaged pixel, the index of that sound pixel and the distance to it in metres."""
        key = np.packbits(damaged).tobytes()
        if key not in self._answers:
            # Nearly every granule has a few damaged pixels, and a tree of all its millions would cost a second.
            nearest, distance = self._search(damaged, among=self._around(damaged) & ~damaged)
            if not (distance <= _SURELY_NEAREST).all():
                nearest, distance = self._search(damaged, among=~damaged)
            self._answers[key] = nearest, distance
        return self._answers[key]

    def _around(self, damaged: np.ndarray) -> np.ndarray:
        """Which pixels share a cell of a coarse map grid with a damaged one, or lie in the next cell."""
        row = ((self._latitude - self._latitude.min()) / _COARSE_CELL).astype(np.int32)
        column = ((self._longitude - self._longitude.min()) / _COARSE_CELL).astype(np.int32)
        shape = (int(row.max()) + 1, int(column.max()) + 1)
        # A cloud across 180° spans the whole map.
        if shape[0] * shape[1] > _MOST_COARSE_CELLS:
            return np.ones(len(damaged), bool)
        has_damage = np.zeros(shape, bool)
        has_damage[row[damaged], column[damaged]] = True
        return ndimage.binary_dilation(has_damage, np.ones((3, 3), bool))[row, column]

    def _search(self, damaged: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest of these candidates to each damaged pixel. With no candidate, the distance is infinite."""
        candidates = np.flatnonzero(among)
        sought = to_cartesian(self._longitude[damaged], self._latitude[damaged])
        if not len(candidates):
            return np.zeros(len(sought), np.intp), np.full(len(sought), np.inf)
        tree = _quick_tree(to_cartesian(self._longitude[candidates], self._latitude[candidates]))
        distance, nearest = tree.query(sought)
        return candidates[nearest], distance


def _quick_tree(points: np.ndarray) -> KDTree:
    """A search tree that is quick to build, since it holds many points and is asked about few."""
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def _replaced(
    name: str, variables: Variables, damaged: np.ndarray, rule: Rule, finder: _NearestSound
) -> tuple[np.ndarray, np.ndarray]:
    """The variable with its damaged values replaced, and which pixels are left in doubt."""
    values = variables[name].copy()
    doubtful = damaged.copy()
    classes = variables.get("classification")
    if rule.remedy in (Remedy.NEAREST, Remedy.NEAREST_SMOOTH):
        nearest, distance = finder(damaged)
        values[damaged] = values[nearest]
        if rule.remedy is Remedy.NEAREST_SMOOTH:
            doubtful[damaged] = distance > _SMOOTH_WITHIN
    elif rule.remedy is Remedy.CLASS_MEDIAN and classes is not None:
        for kind in np.unique(classes[damaged]):
            of_class = classes == kind
            sound = ~damaged & of_class
            if not sound.any():
                # The whole class is damaged, so it borrows from the others.
                sound = ~damaged
            values[damaged & of_class] = np.median(values[sound])
        if name == "water_frac":
            doubtful &= np.isin(classes, _SHORE_CLASSES)
    else:
        values[damaged] = np.nan
    return values, doubtful


def _with_lost(lost_beside: np.ndarray | None, lost: np.ndarray, finder: _NearestSound) -> np.ndarray:
    """The count of lost points beside each pixel, with these pixels added to their nearest sound neighbour's."""
    counts = np.zeros(len(lost), np.int64)
    if lost_beside is not None:
        counts = lost_beside.astype(np.int64)
    if not lost.all():
        nearest, _ = finder(lost)
        counts += np.bincount(nearest, minlength=len(lost))
    return np.minimum(counts, _MOST_LOST).astype(np.uint16)


def _damage_notices(found: dict[str, int], count: int) -> list[Notice]:
    """One notice for all, from the number of damaged pixels in each variable."""
    if not found:
        return []
    worst_first = sorted(found, key=lambda name: -found[name])
    named = ", ".join(f"{name} at {found[name]:,}" for name in worst_first[:_MOST_NAMED])
    unnamed = len(found) - _MOST_NAMED
    others = f", and {unnamed} more variables" if unnamed > 0 else ""
    message = (
        f"Of {count:,} pixels, some have missing or impossible values: {named}{others}. These were replaced or left "
        "out, and a feature that this may have moved has a caveat."
    )
    is_grave = max(found.values()) > _GRAVE_SHARE * count
    return [Notice("damaged_values", message, "grave" if is_grave else "note")]
