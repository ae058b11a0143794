"""Every setting, stage by stage, beside what the rules removed."""

import panel as pn

from swot_pipeline.evaluate.removals import lake_removals, river_removals
from swot_pipeline.settings.catalogue import CATALOGUE, SECTIONS
from swot_pipeline.settings.declare import Group
from swot_pipeline.settings.values import differences
from swot_pipeline.stages import Run
from swotviz.controls.editor import SettingEditor
from swotviz.controls.exchange import Exchange
from swotviz.controls.readout import SCROLLS, heading, note, problem, readout, table
from swotviz.controls.selectors import menu
from swotviz.pages.base import Page
from swotviz.session import Session
from swotviz.views.base import SHRINKS
from swotviz.worker import Worker

STAGES = {f"{section.capitalize()}: {group.title}": group for section, groups in SECTIONS.items() for group in groups}
_HOW_COUNTED = (
    "Alone: the pixels reaching a stage that break the rule. In turn: those of them that no rule above removed."
)


class SettingsPage(Page):
    title = "Settings"
    follows = ("run", "settings", "preset")

    def __init__(self, session: Session) -> None:
        self.stage = menu("Stage", options=list(STAGES))
        self.editors: dict[str, SettingEditor] = {}
        self.changed, self.removals, self.exchange = readout("changed"), readout("removals"), Exchange(session)
        self._forms: dict[type[Group], pn.Column] = {}
        self._form = pn.Column(sizing_mode="stretch_both", styles=SHRINKS | SCROLLS)
        self._worker = Worker(lambda: session.background)
        self._counted: Run | None = None
        self.stage.param.watch(lambda _: self._show_stage(), "value")
        left = pn.Column(self.stage, self.changed, self._form, sizing_mode="stretch_both", styles=SHRINKS)
        right = pn.Tabs(("Pixels removed", self.removals), ("Save, load, copy", self.exchange), width=350)
        beside = pn.Column(right, width=380, sizing_mode="stretch_height", margin=(0, 0, 0, 14), styles=SCROLLS)
        super().__init__(session, pn.Row(left, beside, sizing_mode="stretch_both", styles=SHRINKS))
        # Settings that fail from the start give no run, and this is the page on which to mend them.
        if session.run is None:
            self._show_stage()

    def refresh(self) -> None:
        session, run = self.session, self.session.run
        changed = differences(session.settings, session.presets[session.preset])
        self.changed.object = note(f"Changed from {session.preset}: {', '.join(changed) or 'nothing'}.")
        self._show_stage()
        self.exchange.follow()
        if run is not self._counted:
            self._counted = run
            self._worker.submit(lambda _: _removal_tables(run), self._show_removals, self._failed)

    def _show_stage(self) -> None:
        group = STAGES[self.stage.value]
        keys = [key for key, declared in CATALOGUE.items() if declared.group is group]
        if group not in self._forms:
            self.editors |= {key: SettingEditor(self.session, CATALOGUE[key]) for key in keys}
            self._forms[group] = pn.Column(*(self.editors[key] for key in keys), sizing_mode="stretch_width")
        for key in keys:
            self.editors[key].follow()
        if self._form.objects != [self._forms[group]]:
            self._form.objects = [self._forms[group]]

    def _show_removals(self, text: str) -> None:
        self.removals.object = text

    def _failed(self, cause: str) -> None:
        self._show_removals(problem(f"The pixels could not be counted. {cause}"))


def _removal_tables(run: Run) -> str:
    text = note(_HOW_COUNTED)
    for title, counts in (("Rivers", river_removals(run)), ("Lakes", lake_removals(run))):
        rows = [(rule, f"{alone:,}", f"{in_turn:,}") for rule, alone, in_turn in counts.itertuples(index=False)]
        text += heading(title) + table(("Rule", "Alone", "In turn"), rows)
    return text
