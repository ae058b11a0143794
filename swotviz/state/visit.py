"""What a page may ask of the browser tab that shows it.

A *visit* is one tab's stay on one pass. `server.browser_tab.BrowserTab` provides it. These protocols describe it
without importing the server, which is built on the state and not the other way round.
"""

from pathlib import Path
from typing import Protocol

from swotviz.state.address import Address, AddressInputs
from swotviz.state.sources import PassSource


class OfferedFolder(Protocol):
    """The folder whose files the app may open, as given with `--folder`."""

    root: Path

    def names(self) -> list[str]:
        """The names of its files, relative to `root`."""


class OfferedScenes(Protocol):
    """What the server can open besides the built-in scenes and uploads."""

    @property
    def folder(self) -> OfferedFolder | None:
        """None if the app was started without `--folder`."""


class Visit(Protocol):
    """A browser tab, as its pages see it."""

    address: Address
    """The address of the view on show."""
    source: PassSource
    """The pass on show."""
    passes: tuple[PassSource, ...]
    """Every pass in the opened files, `source` among them."""

    @property
    def library(self) -> OfferedScenes:
        """What else can be opened."""

    def open(self, inputs: AddressInputs) -> None:
        """Send the tab to another scene, with the same settings."""
