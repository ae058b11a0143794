"""The Download page: the products in any output format, and a report of the chosen reach or lake."""

import asyncio
import io
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import panel as pn

from swot_pipeline.interface.scenes import Format, Scene, save, sources_of
from swot_pipeline.interface.stages import Run
from swotviz.pages.base import Page
from swotviz.report import lake_report, reach_report
from swotviz.state.choices import feature_at
from swotviz.state.jobs import fault_message
from swotviz.state.scratch import scratch_folder
from swotviz.state.session import Session

_FORMATS = {
    "GeoPackage": "gpkg",
    "GeoParquet": "parquet",
    "CSV": "csv",
    "Official shapefiles and NetCDF": "official",
}
_ABOUT_PRODUCTS = "<b>Products</b><br>What <code>swotviz process</code> would write with the settings shown."
_ABOUT_REPORTS = "<b>Reports</b><br>One HTML file with its figures, story and settings. It needs no network."
_WIDTH = 260
"""Screen pixels: that of the menu and of each button."""


class DownloadPage(Page):
    """Three buttons. Each makes its file only when it is pressed."""

    title = "Download"
    follows = ("run", "settings", "reach", "lake")

    def __init__(self, session: Session) -> None:
        self.format = pn.widgets.Select(label="Format", options=_FORMATS, width=_WIDTH)
        self.products = self._button("Download the products", "swotviz.zip", self._products_file)
        self.reach = self._button("Report of the chosen reach", "reach.html", self._reach_file)
        self.lake = self._button("Report of the chosen lake", "lake.html", self._lake_file)
        super().__init__(
            session,
            pn.pane.HTML(_ABOUT_PRODUCTS),
            self.format,
            self.products,
            pn.pane.HTML(_ABOUT_REPORTS),
            self.reach,
            self.lake,
        )

    def refresh(self) -> None:
        session = self.session
        # While new settings are under way, or have failed, the last run is not of the settings shown.
        out_of_date = session.run.settings != session.settings
        self.products.disabled = out_of_date
        self.reach.disabled = out_of_date or session.reach is None
        self.lake.disabled = out_of_date or feature_at(session.run, session.lake) is None

    def _button(self, label: str, filename: str, make: Callable[[Run], bytes]) -> pn.widgets.FileDownload:
        async def contents() -> io.BytesIO:
            try:
                # On a thread, since writing can take seconds and every tab shares the event loop.
                data = await asyncio.to_thread(make, self.session.run)
            except Exception as error:
                # The button itself would not say what went wrong.
                self.session.error = fault_message(error)
                raise
            return io.BytesIO(data)

        return pn.widgets.FileDownload(
            callback=contents,
            filename=filename,
            label=label,
            width=_WIDTH,
            disabled=True,
        )

    def _products_file(self, run: Run) -> bytes:
        return zipped_products(self.session.scene, run, self.format.value)

    def _reach_file(self, run: Run) -> bytes:
        return reach_report(run, self.session.reach).encode()

    def _lake_file(self, run: Run) -> bytes:
        return lake_report(run, self.session.lake).encode()


def zipped_products(scene: Scene, run: Run, format: Format) -> bytes:
    """A zip file of the folder that `swotviz process` would write with this run's settings."""
    zipped = io.BytesIO()
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as scratch:
        folder = Path(scratch, "swotviz")
        result = scene.run(run.settings)
        save(result, sources_of(scene), folder, format)
        # The lightest compression, because someone is waiting.
        with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in sorted(folder.iterdir()):
                archive.write(path, path.relative_to(scratch))
    return zipped.getvalue()
