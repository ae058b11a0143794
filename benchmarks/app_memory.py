"""The server's memory while a browser moves the sliders 200 times."""

from itertools import cycle

from benchmarks import memory
from benchmarks.browser import dashboard, wait_for_tables
from benchmarks.report import print_table, verdict
from benchmarks.serving import swotviz_app
from benchmarks.sliders import SLIDERS
from swot_pipeline.settings.catalogue import entry

_MOVES, _EVERY = 200, 50
_LEVEL = 1.1
"""The most by which memory may grow over the second half of the moves, when the scene's store of results is full."""


def report() -> None:
    with swotviz_app() as server, dashboard(server.url) as page:
        sizes = {0: memory.resident(server.pid)}
        for move, slider in zip(range(1, _MOVES + 1), cycle(SLIDERS)):
            # No value comes twice, so that every move leaves new results behind.
            value = entry(slider.key).show(round(slider.values[1] * (1 + move / _MOVES), 4))
            box = page.locator(f".{slider.css_class} input")
            box.fill(value, force=True)
            page.keyboard.press("Enter")
            wait_for_tables(page, value)
            if move % _EVERY == 0:
                sizes[move] = memory.resident(server.pid)
    growth = sizes[_MOVES] / sizes[_MOVES // 2]
    headings = (*(f"{moves} moves" for moves in sizes), "Growth in the second half", "Target", "")
    row = (*(f"{size / 1e6:,.0f} MB" for size in sizes.values()), f"{growth:.2f} ×", f"{_LEVEL} ×")
    print_table("The app's resident memory, on the demo", headings, [(*row, verdict(growth, _LEVEL))])
