"""One browser tab: it starts from its address, keeps that up to date, and moves on to other scenes and passes."""

from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from typing import Any

import param

from swot_pipeline.interface.faults import SettingsError, SwotError
from swot_pipeline.interface.settings import differences, entry
from swotviz.server.scene_cache import OpenedPass, SceneCache
from swotviz.state.address import OVERVIEW, PAGES, Address, AddressInputs, AddressSelection
from swotviz.state.jobs import JobHandle, Worker
from swotviz.state.selection import select, selection_of
from swotviz.state.session import Session

_POLL = 0.25
"""Seconds."""


class BrowserTab(param.Parameterized):
    address: Any = param.ClassSelector(class_=Address, doc="Of the view on show")
    destination: Any = param.ClassSelector(class_=Address, doc="Where the browser is to go, now that it is loaded")
    progress: Any = param.String("", doc="HTML, while another pass loads")
    problems: Any = param.List(doc="What could not be done as asked")

    def __init__(self, library: SceneCache, address: Address, loaded: OpenedPass, *, background: bool = False) -> None:
        super().__init__(address=address)
        self.library, self.passes, self.source = library, loaded.passes, loaded.source
        self.session = Session(loaded.scene, library.settings, loaded.truth, background=background)
        self.session.visit = self
        self.session.overlays = library.overlays_in_transit.pop(address.query(), {})
        self._worker = Worker(lambda: background)
        self._stand_ins: dict[str, int | None] | None = None
        """The rows shown in place of a reach or lake that this pass lacks. None until the first run."""
        self._adopt(address)
        self.session.param.watch(self._follow, ["run", "settings", "preset", "page", "reach", "node", "lake", "pixel"])

    def open(self, inputs: AddressInputs) -> None:
        """Go to another scene, with the same settings."""
        self._go(Address(inputs, preset=self.address.preset, changes=self.address.changes))

    def step_to(self, name: str) -> None:
        """Go to another pass, with the same settings, page, reach, node and prior lake."""
        selection = replace(self.address.selection, obs=None, pixel=None)
        self._go(replace(self.address, pass_name=None if name == self.passes[0].name else name, selection=selection))

    def report_fault(self, cause: str) -> None:
        """Say that an update stopped half way, so that some panels may not have followed it."""
        problem = f"{cause} What this tab shows may be out of date: reload it."
        if problem not in self.problems:
            self.problems = [*self.problems, problem]

    def _adopt(self, address: Address) -> None:
        session, problems = self.session, []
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
        if address.page not in (None, OVERVIEW, *PAGES):
            problems.append(f"There is no page {address.page!r}.")
        # Quietly: the first run starts when the page has loaded.
        with param.discard_events(session):
            session.param.update(preset=preset, settings=settings, page=address.page if address.page in PAGES else None)
        self.problems = problems

    def _follow(self, *_: Any) -> None:
        session = self.session
        if self._stand_ins is None and session.run is not None:
            self._select(self.address.selection)
        changed = differences(session.settings, session.presets[session.preset])
        self.address = replace(
            self.address,
            preset=session.preset,
            changes={key: entry(key).show(value) for key, value in changed.items()},
            page=None if session.page == OVERVIEW else session.page,
            selection=self._selection(),
        )

    def _select(self, wanted: AddressSelection) -> None:
        self._stand_ins = {}
        missing = select(self.session, wanted)
        self._stand_ins = {kind: getattr(self.session, kind) for kind in ("reach", "lake") if kind in missing}
        self.address = replace(self.address, selection=wanted)
        for kind, name in missing.items():
            instead = "; another is shown" if self._stand_ins.get(kind) is not None else ""
            self.problems = [*self.problems, f"This pass has no {kind} {name!r}{instead}."]

    def _selection(self) -> AddressSelection:
        """An id that this pass lacks is kept for the next, until the reader chooses another."""
        session, wanted = self.session, self.address.selection
        if self._stand_ins is None:
            return wanted
        self._stand_ins = {kind: row for kind, row in self._stand_ins.items() if getattr(session, kind) == row}
        selection = selection_of(session)
        if "reach" in self._stand_ins:
            selection = replace(selection, reach=wanted.reach)
        return replace(selection, lake=wanted.lake, obs=wanted.obs) if "lake" in self._stand_ins else selection

    def _go(self, address: Address) -> None:
        """The tab stays as it is until the pass has loaded, so that a bad file costs the reader nothing."""
        try:
            loading = self.library.loading(address)
        except SwotError as error:
            return self._refuse(str(error))

        def follow(ticket: JobHandle) -> Address:
            while not wait([loading.outcome], _POLL).done:
                ticket.check()
                ticket.report(partial(setattr, self, "progress"), loading.progress())
            if loading.failure:
                raise SwotError(loading.failure)
            return address

        self.param.update(problems=[], progress=loading.progress())
        self._worker.submit(follow, self._leave, self._refuse)

    def _leave(self, address: Address) -> None:
        if self.session.overlays and address.inputs == self.address.inputs:
            self.library.overlays_in_transit[address.query()] = self.session.overlays
        self.param.update(progress="", destination=address)

    def _refuse(self, cause: str) -> None:
        self.param.update(progress="", problems=[cause])
