"""Whether time and memory grow in step with the work."""

from collections.abc import Iterator

from benchmarks import scenes
from benchmarks.continent import with_large_pld, with_large_sword
from benchmarks.probe import cost_of
from benchmarks.report import print_table, verdict
from benchmarks.scenes import Case

_IN_STEP = 1.5
"""The most by which the cost of a unit may grow, over ten times the work."""


def report(r: float) -> None:
    headings = ("Scene", "Pixels", "Time", "Peak memory", "Time a unit", "Memory a unit", "Growth a unit")
    print_table("Scaling", (*headings, f"Target {_IN_STEP} ×"), _rows(r))


def _rows(r: float) -> Iterator[tuple[str, ...]]:
    yield from _series(r, {f"{11 * rows} large lakes and a river": scenes.landscape(rows) for rows in (2, 6, 19)})
    yield from _series(r, {f"{count:,} small lakes": scenes.small_lakes(count) for count in (1000, 10_000)}, "lake")
    lake = {"One lake, a tenth of the tile": scenes.one_lake(6400), "One lake, the whole tile": scenes.one_lake(64_000)}
    yield from _series(r, lake)
    yield from _series(r, {f"{count} reaches": scenes.reaches(count) for count in (20, 200)}, "reach")
    tile = scenes.landscape(1)
    priors = {
        "A tile with its own priors only": tile,
        "The same, SWORD of 2 million nodes": with_large_sword(tile, 2_000_000),
        "The same, database of 1 million lakes": with_large_pld(tile, 1_000_000),
    }
    yield from _series(r, priors)


def _series(r: float, cases: dict[str, Case], unit: str = "pixel") -> Iterator[tuple[str, ...]]:
    """Each case against the first."""
    first = None
    for name, case in cases.items():
        cost = cost_of(case)
        units = {"pixel": cost.pixels, "lake": case.lakes, "reach": case.reaches}[unit]
        seconds, size = cost.seconds / units, cost.peak / units
        totals = f"{cost.pixels:,}", f"{cost.seconds / r:.2f} R", f"{cost.peak / 1e6:,.0f} MB"
        row = name, *totals, f"{seconds * 1e6:,.2f} µs a {unit}", f"{size:,.0f} B"
        if first is None:
            first = seconds, size
            yield *row, "", ""
        else:
            slower, larger = seconds / first[0], size / first[1]
            yield *row, f"time {slower:.2f} ×, memory {larger:.2f} ×", verdict(max(slower, larger), _IN_STEP)
