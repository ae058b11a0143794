"""Reading the app's plots in Chromium."""

import time
from urllib.parse import urlsplit

from benchmarks.serving import PATIENCE

KEYSTROKE = 80
PAUSE = 600
"""Milliseconds. Long enough for the server to have dealt with the last keystroke, even on a busy machine."""

_HELPERS = """
window.model = name => Bokeh.documents[0].get_model_by_name(name)
window.view = name => Bokeh.index.find_one(model(name))
window.digest = value => {
    if (typeof value === 'string') return digest([...value].map(letter => letter.charCodeAt(0)))
    if (typeof value === 'number') return Number.isFinite(value) ? Math.round(value * 1e6) % 1000003 : 7
    let hash = value.length
    for (let i = 0; i < value.length; i++) hash = (hash * 31 + digest(value[i])) % 2147483647
    return hash
}
window.layers = plot => Object.fromEntries(model(plot).renderers.map(
    ({data_source}) => [data_source.name, digest(Object.values(data_source.data))]))
window.rows = layer => model(layer).get_length()
"""


class Tab:
    """The dashboard in a page of its own, which notes console errors and requests that would leave the machine."""

    def __init__(self, browser, url, width=1440, height=900, loading=None):
        """`loading` is called with the page before the dashboard is waited for."""
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.page.set_default_timeout(PATIENCE * 250)
        self.faults = []
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.route(lambda address: urlsplit(address).hostname != "localhost", self._refuse)
        self.page.add_init_script(_HELPERS)
        self.page.goto(url, timeout=PATIENCE * 1000)
        if loading:
            loading(self.page)
        self.page.locator(".figures").get_by_text("Outlier nodes").wait_for(timeout=PATIENCE * 1000)
        self.settle()

    def _refuse(self, route):
        self.faults.append(f"request to {route.request.url}")
        route.abort()

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        self.page.close()
        assert kind or self.faults == [], self.faults

    def layers(self):
        """A digest of each layer's data, as the browser holds it."""
        plots = ["slant", "assigned", "profile", "widths", "lakes", "histogram"]
        return self.page.evaluate("plots => Object.assign({}, ...plots.map(layers))", plots)

    def turn_to(self, title):
        self.page.locator(".pages").get_by_role("button", name=title, exact=True).click()

    def rows(self, layer):
        return self.page.evaluate("rows", layer)

    def window(self, plot):
        ends = "name => [model(name).x_range, model(name).y_range].flatMap(range => [range.start, range.end])"
        return self.page.evaluate(ends, plot)

    def wait_for_change(self, layer, before):
        changed = "([layer, old]) => layers(layer.split('.')[0])[layer] !== old"
        self.page.wait_for_function(changed, arg=[layer, before[layer]], polling=50)

    def wait_for_layers(self, wanted):
        same = "wanted => Object.entries(wanted).every(([layer, sum]) => layers(layer.split('.')[0])[layer] === sum)"
        self.page.wait_for_function(same, arg=wanted, polling=100)

    def settle(self):
        """Wait until no work is under way and the plots have stopped changing."""
        previous, deadline = None, time.monotonic() + PATIENCE / 4
        while (current := self.layers()) != previous or self.page.get_by_text("Working").count():
            assert time.monotonic() < deadline, (self.page.get_by_text("Working").all_inner_texts(), self.faults)
            previous = current
            self.page.wait_for_timeout(400)
        return current

    def box(self, setting):
        return self.page.locator(f".{setting} input")

    def type_into(self, box, text, then="Enter"):
        """Replace a box's text as a person would. Playwright's `fill` is too quick to meet the faults that they do."""
        box.click()
        self.page.keyboard.press("ControlOrMeta+A")
        self.page.keyboard.type(text, delay=KEYSTROKE)
        self.page.wait_for_timeout(PAUSE)
        if then:
            self.page.keyboard.press(then)

    def slide(self, setting, share):
        """Drag a slider's handle to a share of its track."""
        track = self.page.locator(f".{setting} .noUi-base").bounding_box()
        self.page.locator(f".{setting} .noUi-handle").hover()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + share * track["width"], track["y"], steps=3)
        self.page.mouse.up()

    def point_at(self, plot, x=None, y=None):
        """Put the mouse on a point of a plot, or in its middle."""
        place = """([name, x, y]) => {
            const {el, frame} = view(name), {left, top} = el.getBoundingClientRect()
            return x === null ? [left + frame.bbox.hcenter, top + frame.bbox.vcenter]
                : [left + frame.x_scale.compute(x), top + frame.y_scale.compute(y)]
        }"""
        self.page.mouse.move(*self.page.evaluate(place, [plot, x, y]))

    def zoom_in(self, plot):
        self.point_at(plot)
        self.page.mouse.wheel(0, -100)
