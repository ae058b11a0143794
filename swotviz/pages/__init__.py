"""The pages behind the first screen. Each is built when it is first opened, and works alone from a `Session`."""

from importlib import import_module

from swotviz.pages.base import Page
from swotviz.state.address import PAGES
from swotviz.state.session import Session


def build_page(title: str, session: Session) -> Page:
    module, _, name = PAGES[title].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), name)(session)
