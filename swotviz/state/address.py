"""A view of the app, written as the query of its web address.

The address names the files, the pass, the settings, the page and the selection, so a link reproduces what its sender
saw. Anyone can type an address: every value here is text that has yet to be checked.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Self
from urllib.parse import urlencode

VERSION = "1"
"""The format of addresses. It is written into each, so that a link of another format is refused and not misread."""
PRIORS = ("sword", "centreline", "width", "pld", "hypsometry", "geoid", "columns", "time")
"""What goes with the files, by its name in `open_scene`. Columns are written as NAME=COLUMN, with commas between."""
OVERVIEW = "Overview"
"""The title of the first page, which has the four panels."""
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
"""The other pages, in the order of their tabs: each title, with its module and class in `swotviz.pages`."""


@dataclass(frozen=True)
class AddressInputs:
    """A built-in scene, or files by their names in the app's folder. With neither, what the app was started on."""

    scene: str | None = None
    pixc: tuple[str, ...] = ()
    priors: tuple[tuple[str, str], ...] = ()
    """Each of `PRIORS` that is given, with its value."""


@dataclass(frozen=True)
class AddressSelection:
    """What is selected, by the ids that the products use."""

    reach: str | None = None
    node: str | None = None
    lake: str | None = None
    """The prior lake's id."""
    obs: str | None = None
    """The observed lake's id. Like `pixel`, it means nothing in another pass."""
    pixel: str | None = None


@dataclass(frozen=True)
class Address:
    """Everything that a link says.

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
        """Read a query, given as the list of values of each key."""
        # Only `pixc` may be repeated. Of any other key, the last value counts.
        unread = {}
        for key, values in query.items():
            if values and key != "pixc":
                unread[key] = values[-1]

        priors = []
        for name in PRIORS:
            if name in unread:
                priors.append((name, unread.pop(name)))
        inputs = AddressInputs(
            scene=unread.pop("scene", None),
            pixc=tuple(query.get("pixc", ())),
            priors=tuple(priors),
        )
        selection = AddressSelection(
            reach=unread.pop("reach", None),
            node=unread.pop("node", None),
            lake=unread.pop("lake", None),
            obs=unread.pop("obs", None),
            pixel=unread.pop("pixel", None),
        )
        return cls(
            inputs=inputs,
            pass_name=unread.pop("pass", None),
            preset=unread.pop("preset", None),
            page=unread.pop("page", None),
            selection=selection,
            version=unread.pop("v", VERSION),
            # Any key that is left is taken for a setting's, and is refused later if there is no such setting.
            changes=unread,
        )

    def query(self) -> str:
        """The address from its question mark on."""
        pairs: list[tuple[str, str | None]] = [
            ("v", self.version),
            ("scene", self.inputs.scene),
        ]
        for name in self.inputs.pixc:
            pairs.append(("pixc", name))
        pairs.extend(self.inputs.priors)
        pairs.append(("pass", self.pass_name))
        pairs.append(("preset", self.preset))
        pairs.extend(self.changes.items())
        pairs.append(("page", self.page))
        pairs.extend(asdict(self.selection).items())

        given = [(key, value) for key, value in pairs if value is not None]
        # These three characters are legal in a query, and paths and times are easier to read with them unescaped.
        return "?" + urlencode(given, safe="/:,")
