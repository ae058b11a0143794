"""Fits lines to a river's profile of heights: straight ones, and ones that bend at breakpoints.

Outliers among the nodes are found as departures from a continuous piecewise-linear fit, whose breakpoints are free to
move (RiverSP ATBD §3.4.4.2, after Muggeo 2003). Muggeo's linearisation lets the fit jump at each breakpoint, and moves
the breakpoint to close the jump. That is the same as fitting a line to each segment alone and moving the breakpoint to
where two of them cross, which is how it is done here.

That search can stick in a poor answer, so it is restarted from several places. Restarts come from a fixed seed, so a
fit depends on its own nodes and on nothing else.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.numerics.kernels import compiled
from swot_pipeline.settings.rivers import FitSettings

_NODES_PER_SEGMENT = 10
"""The ATBD's search starts with one segment for every ten nodes, so fewer than twenty get no breakpoint."""
_SEED = 0
_LEAST_VARIANCE = 1e-12
"""Of the x of a segment's nodes, on a scale of 0 to 1. With less, they are in effect one point and give no slope."""


@dataclass(frozen=True)
class Line:
    """A straight line. Call it with x to get y."""

    centre: float
    """An x amid the data. Measuring from there, not from 0, keeps precision when x is thousands of kilometres."""
    level: float
    """The line's value at `centre`."""
    slope: float

    @classmethod
    def fit(cls, x: np.ndarray, y: np.ndarray, weight: np.ndarray | None = None) -> "Line":
        """The least-squares line through at least one point. With only one x, the line is level.

        >>> Line.fit(np.array([0.0, 2.0]), np.array([1.0, 2.0]))
        Line(centre=1.0, level=1.5, slope=0.5)
        """
        # The shares add up to 1, so `share @ values` is a weighted mean.
        share = np.full(len(x), 1 / len(x)) if weight is None else weight / weight.sum()
        centre = share @ x
        level = share @ y
        slope = 0.0
        # If every x is the same, rounding could still leave a tiny variance, and so a wild slope.
        if x.max() > x.min():
            offset = x - centre
            variance = share @ offset**2
            if variance > 0:
                covariance = share @ (offset * (y - level))
                slope = covariance / variance
        return cls(centre=float(centre), level=float(level), slope=float(slope))

    @classmethod
    def repeated_median(cls, x: np.ndarray, y: np.ndarray) -> "Line":
        """A robust line through at least two points of distinct x. Fewer than half of them cannot move it far.

        >>> Line.repeated_median(np.arange(5.0), np.array([0.0, 1, 2, 3, 99]))
        Line(centre=2.0, level=2.0, slope=1.0)
        """
        centre = x.mean()
        level, slope = repeated_medians(x - centre, y)
        return cls(centre=float(centre), level=float(level), slope=float(slope))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.level + self.slope * (x - self.centre)


def repeated_medians(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Siegel's line along the last axis, for many sets of points at once: its value at x = 0, and its slope.

    Each point takes the median of its slopes to all the others. The line's slope is the median of those.
    """
    count = x.shape[-1]
    # Row i lists every point but i.
    points = np.arange(count)[:, None]
    others = (points + np.arange(1, count)) % count
    rise = y[..., others] - y[..., None]
    run = x[..., others] - x[..., None]
    slope_at_point = np.median(rise / run, axis=-1)
    slope = np.median(slope_at_point, axis=-1)
    intercepts = y - slope[..., None] * x
    return np.median(intercepts, axis=-1), slope


@dataclass(frozen=True, eq=False)
class Polyline:
    """A line that is straight between its knots, and continued straight beyond them.

    >>> Polyline(np.array([0.0, 1.0, 2.0]), np.array([0.0, 1.0, 3.0]))(np.array([-1.0, 0.5, 3.0]))
    array([-1. ,  0.5,  5. ])
    """

    knots: np.ndarray
    """The x of its two ends and of the breakpoints between them, ascending."""
    values: np.ndarray
    """The y at each knot."""

    def __call__(self, x: np.ndarray) -> np.ndarray:
        knot_before = np.searchsorted(self.knots, x) - 1
        last_segment = len(self.knots) - 2
        segment = np.clip(knot_before, 0, last_segment)
        slopes = np.diff(self.values) / np.diff(self.knots)
        along_segment = x - self.knots[segment]
        return self.values[segment] + slopes[segment] * along_segment


def fit_piecewise(x: np.ndarray, y: np.ndarray, weight: np.ndarray, settings: FitSettings) -> Polyline | None:
    """The best fit with the most breakpoints that converges, or None if not even one does (RiverSP ATBD §3.4.4.2).

    `x` ascends.
    """
    nodes = len(x)
    most_breakpoints = nodes // _NODES_PER_SEGMENT - 1
    if most_breakpoints < 1:
        return None

    # The search works on x from 0 to 1, and on y less its straight trend, so that its sums keep their precision.
    trend = Line.fit(x, y)
    span = x[-1] - x[0]
    unit_x = (x - x[0]) / span
    detrended = y - trend(x)

    # Breakpoints must keep away from the ends and from one another, which limits how many there is room for.
    margin = settings.breakpoint_margin
    spacing = float(settings.breakpoint_spacing)
    low, high = np.quantile(unit_x, [margin, 1 - margin])
    room_for = int((high - low) / spacing) + 1
    most_breakpoints = min(most_breakpoints, room_for)

    # A bootstrap draws the nodes with replacement. To draw a node twice is the same as to double its weight.
    random = np.random.default_rng(_SEED)
    equal_chances = np.full(nodes, 1 / nodes)
    times_drawn = random.multinomial(nodes, equal_chances, settings.fit_restarts)
    bootstrap_weights = times_drawn * weight
    scatter = random.random((settings.fit_restarts, most_breakpoints))

    for count in range(most_breakpoints, 0, -1):
        starts = _starting_breakpoints(scatter[:, :count], low, high, spacing)
        reached = _search_from_starts(
            unit_x, detrended, weight, bootstrap_weights, starts, low, high, spacing, settings.fit_iterations
        )
        converged = ~np.isnan(reached[:, 0])
        candidates = np.unique(reached[converged], axis=0)
        if len(candidates):
            best = _best_fit(unit_x, detrended, weight, candidates)
            knots = x[0] + span * best.knots
            return Polyline(knots=knots, values=best.values + trend(knots))
    return None


def _starting_breakpoints(scatter: np.ndarray, low: float, high: float, spacing: float) -> np.ndarray:
    """A row of breakpoints for the first try, and one for each restart. `scatter` is random numbers from 0 to 1.

    The first try and every other restart are evenly spaced. The rest are random, within the limits.
    """
    restarts, count = scatter.shape
    evenly_spaced = np.linspace(low, high, count + 2)[1:-1]
    starts = np.tile(evenly_spaced, (restarts + 1, 1))
    # Set the least spacing aside, scatter the breakpoints over the room that is left, and put the spacing back.
    free_room = high - low - spacing * (count - 1)
    scattered = np.sort(scatter[1::2]) * free_room
    starts[2::2] = low + scattered + spacing * np.arange(count)
    return starts


def _best_fit(x: np.ndarray, y: np.ndarray, weight: np.ndarray, candidates: np.ndarray) -> Polyline:
    """Of the fits with each row of `candidates` as breakpoints, the one with the least squared error."""

    def squared_error(fit: Polyline) -> float:
        residuals = y - fit(x)
        return weight @ residuals**2

    fits = []
    for breakpoints in candidates:
        knots = np.concatenate([[0], breakpoints, [1]])
        fits.append(_fit_through_knots(x, y, weight, knots))
    return min(fits, key=squared_error)


def _fit_through_knots(x: np.ndarray, y: np.ndarray, weight: np.ndarray, knots: np.ndarray) -> Polyline:
    """The weighted least-squares polyline with these knots."""
    # Any polyline is a sum of triangles, each 1 at its own knot and 0 at all others. That makes the fit linear.
    triangles = [np.interp(x, knots, peak) for peak in np.eye(len(knots))]
    design = np.stack(triangles, axis=1)
    root_weight = np.sqrt(weight)
    solution = np.linalg.lstsq(design * root_weight[:, None], y * root_weight)
    return Polyline(knots=knots, values=solution[0])


@compiled()
def _search_from_starts(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    bootstrap_weights: np.ndarray,
    starts: np.ndarray,
    low: float,
    high: float,
    spacing: float,
    iterations: int,
) -> np.ndarray:
    """The breakpoints reached from each row of `starts`. A row that did not converge begins with NaN."""
    reached = starts.copy()
    for attempt in range(len(starts)):
        breakpoints = reached[attempt]
        if attempt > 0:
            # A restart first fits a bootstrap sample, which shakes it out of the answer that the last one found.
            resampled = bootstrap_weights[attempt - 1]
            if not _move_breakpoints(x, y, resampled, breakpoints, low, high, spacing, iterations):
                for k in range(len(breakpoints)):
                    breakpoints[k] = starts[attempt, k]
        if not _move_breakpoints(x, y, weight, breakpoints, low, high, spacing, iterations):
            breakpoints[0] = np.nan
    return reached


@compiled()
def _move_breakpoints(
    x: np.ndarray,
    y: np.ndarray,
    weight: np.ndarray,
    breakpoints: np.ndarray,
    low: float,
    high: float,
    spacing: float,
    iterations: int,
) -> bool:
    """Muggeo's iteration, which moves `breakpoints` in place. Returns whether they converged within the limits."""
    count = len(breakpoints)
    history = np.empty((iterations, count))
    for iteration in range(iterations):
        crossings = history[iteration]
        if not _find_crossings(x, y, weight, breakpoints, crossings):
            return False
        for k in range(count):
            breakpoints[k] = crossings[k]
            if not low < breakpoints[k] < high:
                return False
            if k > 0 and breakpoints[k] - breakpoints[k - 1] < spacing:
                return False
        # The crossings depend only on which nodes lie in which segment. So the breakpoints never creep towards an
        # answer: they come back exactly to where they have been, and would then only repeat themselves.
        for earlier in range(iteration):
            same = True
            for k in range(count):
                same = same and history[earlier, k] == breakpoints[k]
            if same:
                return True
    return False


@compiled(inline="always")
def _find_crossings(
    x: np.ndarray, y: np.ndarray, weight: np.ndarray, breakpoints: np.ndarray, crossings: np.ndarray
) -> bool:
    """Fit a line to each segment alone, and put the x where each meets the next in `crossings`.

    Returns False if a segment has too few nodes for a line, or if two neighbours are parallel.
    """
    last_segment = len(breakpoints)
    node = 0
    previous_intercept = 0.0
    previous_slope = 0.0
    for segment in range(last_segment + 1):
        # The weighted sums of least squares, over the nodes up to this segment's end.
        sum_w = 0.0
        sum_x = 0.0
        sum_y = 0.0
        sum_xx = 0.0
        sum_xy = 0.0
        while node < len(x) and (segment == last_segment or x[node] <= breakpoints[segment]):
            w = weight[node]
            sum_w += w
            sum_x += w * x[node]
            sum_y += w * y[node]
            sum_xx += w * x[node] ** 2
            sum_xy += w * x[node] * y[node]
            node += 1
        determinant = sum_w * sum_xx - sum_x**2
        if determinant <= _LEAST_VARIANCE * sum_w * sum_w:
            return False
        slope = (sum_w * sum_xy - sum_x * sum_y) / determinant
        intercept = (sum_y - slope * sum_x) / sum_w
        if segment > 0:
            if slope == previous_slope:
                return False
            crossings[segment - 1] = (previous_intercept - intercept) / (slope - previous_slope)
        previous_intercept = intercept
        previous_slope = slope
    return True
