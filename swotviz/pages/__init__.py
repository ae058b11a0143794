"""The pages behind the first screen. Each is built when it is first opened, and works alone from a `Session`."""

from importlib import import_module

from swotviz.pages.base import Page
from swotviz.session import Session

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


def build_page(title: str, session: Session) -> Page:
    module, _, name = PAGES[title].rpartition(".")
    return getattr(import_module(f"{__name__}.{module}"), name)(session)
