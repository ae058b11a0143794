"""One browser tab: it starts from its address, keeps that up to date, and moves on to other scenes and passes.

A tab shows one pass, through one `Session`. To show another, it has the server load that pass, and then sends the
browser to the new address, where a new `BrowserTab` starts.
"""

from concurrent.futures import wait
from dataclasses import replace
from typing import Any

import param

from swot_pipeline.interface.faults import SettingsError, SwotError
from swot_pipeline.interface.settings import differences, entry
from swotviz.server.scene_cache import OpenedPass, SceneCache
from swotviz.state.address import OVERVIEW, PAGES, Address, AddressInputs, AddressSelection
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.selection import select, selection_of
from swotviz.state.session import Session

_POLL_SECONDS = 0.25
"""Between updates of the progress bar, while another pass loads."""


class BrowserTab(param.Parameterized):
    """Ties a session to a web address. Pages know it as a `state.visit.Visit`."""

    session: Any = param.ClassSelector(class_=Session)
    address: Any = param.ClassSelector(class_=Address, doc="Of the view on show")
    destination: Any = param.ClassSelector(class_=Address, doc="Where the browser is to go, now that it is loaded")
    progress: Any = param.String("", doc="HTML, while another pass loads")
    problems: Any = param.List(doc="What could not be done as asked")

    def __init__(
        self,
        library: SceneCache,
        address: Address,
        loaded: OpenedPass,
        *,
        background: bool = False,
    ) -> None:
        session = Session(loaded.scene, library.settings, loaded.truth, background=background)
        session.overlays = library.overlays_in_transit.pop(address.query(), {})
        super().__init__(session=session, address=address)
        session.visit = self
        self.library = library
        self.passes = loaded.passes
        self.source = loaded.source
        self._worker = Worker(lambda: background)
        self._stand_ins: dict[str, int | None] | None = None
        """The rows shown in place of a reach or lake that this pass lacks. None until the first run."""
        self._start_session_from(address)

    def open(self, inputs: AddressInputs) -> None:
        """Go to another scene, with the same settings."""
        address = Address(
            inputs=inputs,
            preset=self.address.preset,
            changes=self.address.changes,
        )
        self._go_to(address)

    def step_to(self, name: str) -> None:
        """Go to another pass, with the same settings, page, reach, node and prior lake."""
        # Observed lakes and pixels are numbered afresh in each pass.
        selection = replace(self.address.selection, obs=None, pixel=None)
        # The first pass goes unnamed, so that it has one address and is loaded once.
        pass_name = None if name == self.passes[0].name else name
        address = replace(self.address, pass_name=pass_name, selection=selection)
        self._go_to(address)

    def report_fault(self, cause: str) -> None:
        """Say that an update stopped half way, so that some panels may not have followed it."""
        problem = f"{cause} What this tab shows may be out of date: reload it."
        if problem not in self.problems:
            self._add_problem(problem)

    def _add_problem(self, problem: str) -> None:
        # A new list, because param does not notice one that is changed in place.
        self.problems = [*self.problems, problem]

    def _start_session_from(self, address: Address) -> None:
        """Take the preset, settings and page of an address. What is wrong in it is reported and left out."""
        session = self.session
        problems = []
        preset = address.preset or session.preset
        if preset not in session.presets:
            problems.append(f"There is no preset {preset!r}, so {session.preset} is used.")
            preset = session.preset

        settings = session.presets[preset]
        for key, value in address.changes.items():
            try:
                settings = settings.updated({key: value})
            except SettingsError as error:
                problems.append(f"Ignored in the address: {error}")

        page = None
        if address.page in PAGES:
            page = address.page
        elif address.page not in (None, OVERVIEW):
            problems.append(f"There is no page {address.page!r}.")

        # The first run starts only when the page has loaded.
        session.start_from(preset, settings, page)
        self.problems = problems

    @param.depends(
        "session.run",
        "session.settings",
        "session.preset",
        "session.page",
        "session.reach",
        "session.node",
        "session.lake",
        "session.pixel",
        watch=True,
    )
    def _update_address(self) -> None:
        session = self.session
        # The ids in the opening address can be looked up only once there is a run.
        if self._stand_ins is None and session.run is not None:
            self._select_from_address(self.address.selection)

        changed = differences(session.settings, session.presets[session.preset])
        changes = {key: entry(key).show(value) for key, value in changed.items()}
        self.address = replace(
            self.address,
            preset=session.preset,
            changes=changes,
            page=None if session.page == OVERVIEW else session.page,
            selection=self._selection_for_address(),
        )

    def _select_from_address(self, wanted: AddressSelection) -> None:
        # Selecting calls `_update_address` again, which must not come back here.
        self._stand_ins = {}
        missing = select(self.session, wanted)
        for kind in ("reach", "lake"):
            if kind in missing:
                self._stand_ins[kind] = getattr(self.session, kind)
        self.address = replace(self.address, selection=wanted)

        for kind, wanted_id in missing.items():
            has_stand_in = self._stand_ins.get(kind) is not None
            instead = "; another is shown" if has_stand_in else ""
            self._add_problem(f"This pass has no {kind} {wanted_id!r}{instead}.")

    def _selection_for_address(self) -> AddressSelection:
        """The session's selection. But an id that this pass lacks is kept for the next, until another is chosen."""
        wanted = self.address.selection
        if self._stand_ins is None:
            return wanted
        for kind, row in list(self._stand_ins.items()):
            if getattr(self.session, kind) != row:
                del self._stand_ins[kind]

        selection = selection_of(self.session)
        if "reach" in self._stand_ins:
            selection = replace(selection, reach=wanted.reach)
        if "lake" in self._stand_ins:
            selection = replace(selection, lake=wanted.lake, obs=wanted.obs)
        return selection

    def _go_to(self, address: Address) -> None:
        """The tab stays as it is until the pass has loaded, so that a bad file costs the reader nothing."""
        try:
            loader = self.library.loading(address)
        except SwotError as error:
            self._refuse(str(error))
            return

        def wait_for_pass(handle: JobHandle) -> Address:
            while not wait([loader.outcome], _POLL_SECONDS).done:
                handle.check()
                handle.report(self._show_progress, loader.progress())
            if loader.failure:
                raise SwotError(loader.failure)
            return address

        self.param.update(problems=[], progress=loader.progress())
        self._worker.submit(wait_for_pass, self._leave, self._refuse)

    def _show_progress(self, html: str) -> None:
        self.progress = html

    def _leave(self, address: Address) -> None:
        # Gauges and other overlays still apply in another pass of the same files.
        overlays = self.session.overlays
        if overlays and address.inputs == self.address.inputs:
            self.library.overlays_in_transit[address.query()] = overlays
        self.param.update(progress="", destination=address)

    def _refuse(self, cause: str) -> None:
        self.param.update(progress="", problems=[cause])
