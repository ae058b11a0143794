"""A view of the app, as the query of its web address. Every value is text that has yet to be checked."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Self
from urllib.parse import urlencode

VERSION = "1"
PRIORS = ("sword", "centreline", "width", "pld", "hypsometry", "geoid", "columns", "time")
"""What goes with the files, by its name in `open_scene`. Columns are written as NAME=COLUMN, with commas between."""
OVERVIEW = "Overview"
PAGES = {
    "Reach": "reach.ReachPage",
    "Lake": "lake.LakePage",
    "Find": "find.FindPage",
    "Passes": "passes.PassesPage",
    "Settings": "settings.SettingsPage",
    "A/B": "difference.DifferencePage",
    "Score": "score.ScorePage",
    "Compare": "compare.ComparePage",
    "ICESat-2": "icesat2.Icesat2Page",
    "Layover": "layover.LayoverPage",
    "Open": "opening.OpenPage",
    "Download": "download.DownloadPage",
}


@dataclass(frozen=True)
class AddressInputs:
    """A built-in scene, or files by their names in the app's folder. With neither, what the app was started on."""

    scene: str | None = None
    pixc: tuple[str, ...] = ()
    priors: tuple[tuple[str, str], ...] = ()
    """Each of `PRIORS` that is given, with its value."""


@dataclass(frozen=True)
class AddressSelection:
    reach: str | None = None
    node: str | None = None
    lake: str | None = None
    """The prior lake's id."""
    obs: str | None = None
    """The observed lake's id. Like `pixel`, it means nothing in another pass."""
    pixel: str | None = None


@dataclass(frozen=True)
class Address:
    """
    >>> Address(AddressInputs("small"), changes={"rivers.bayes_u": "2"}, page="A/B").query()
    '?v=1&scene=small&rivers.bayes_u=2&page=A/B'
    """

    inputs: AddressInputs = AddressInputs()
    pass_name: str | None = None
    """None is the first pass."""
    preset: str | None = None
    changes: Mapping[str, str] = field(default_factory=dict)
    """The settings that differ from the preset's."""
    page: str | None = None
    selection: AddressSelection = AddressSelection()
    version: str = VERSION

    @classmethod
    def parse(cls, query: Mapping[str, Sequence[str]]) -> Self:
        """Any key that is not known is taken for a setting's, to be refused as one."""
        last = {key: values[-1] for key, values in query.items() if values and key != "pixc"}
        priors = tuple((name, last.pop(name)) for name in PRIORS if name in last)
        return cls(
            inputs=AddressInputs(last.pop("scene", None), tuple(query.get("pixc", ())), priors),
            pass_name=last.pop("pass", None),
            preset=last.pop("preset", None),
            page=last.pop("page", None),
            selection=AddressSelection(*(last.pop(each.name, None) for each in fields(AddressSelection))),
            version=last.pop("v", VERSION),
            changes=last,
        )

    def query(self) -> str:
        pairs = [
            ("v", self.version),
            ("scene", self.inputs.scene),
            *(("pixc", name) for name in self.inputs.pixc),
            *self.inputs.priors,
            ("pass", self.pass_name),
            ("preset", self.preset),
            *self.changes.items(),
            ("page", self.page),
            *asdict(self.selection).items(),
        ]
        return "?" + urlencode([(key, value) for key, value in pairs if value is not None], safe="/:,")
