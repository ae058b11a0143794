"""The pages behind the first screen, a module each. Start with `base`.

A page is built when it is first opened, and needs nothing but a `Session`. `state.address.PAGES` lists them.
"""

from importlib import import_module

from swotviz.pages.base import Page
from swotviz.state.address import PAGES
from swotviz.state.session import Session


def build_page(title: str, session: Session) -> Page:
    """The page with this title. Its module is imported only now, so that the app does not wait for every toolkit."""
    module_name, _, class_name = PAGES[title].rpartition(".")
    module = import_module(f"{__name__}.{module_name}")
    page_class = getattr(module, class_name)
    return page_class(session)
