"""The products in any output format, and a report of the chosen reach or lake."""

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

_FORMATS = {"GeoPackage": "gpkg", "GeoParquet": "parquet", "CSV": "csv", "Official shapefiles and NetCDF": "official"}


class DownloadPage(Page):
    title = "Download"
    follows = ("run", "settings", "reach", "lake")

    def __init__(self, session: Session) -> None:
        self.format = pn.widgets.Select(label="Format", options=_FORMATS, width=260)
        self.products = self._button(
            "Download the products", "swotviz.zip", lambda run: zipped_products(session.scene, run, self.format.value)
        )
        self.reach = self._button(
            "Report of the chosen reach", "reach.html", lambda run: reach_report(run, session.reach).encode()
        )
        self.lake = self._button(
            "Report of the chosen lake", "lake.html", lambda run: lake_report(run, session.lake).encode()
        )
        super().__init__(
            session,
            pn.pane.HTML("<b>Products</b><br>What <code>swotviz process</code> would write with the settings shown."),
            *(self.format, self.products),
            pn.pane.HTML("<b>Reports</b><br>One HTML file with its figures, story and settings. It needs no network."),
            *(self.reach, self.lake),
        )

    def refresh(self) -> None:
        session = self.session
        # While new settings are under way, or have failed, the last run is not of the settings shown.
        self.products.disabled = stale = session.run.settings != session.settings
        self.reach.disabled = stale or session.reach is None
        self.lake.disabled = stale or feature_at(session.run, session.lake) is None

    def _button(self, label: str, filename: str, make: Callable[[Run], bytes]) -> pn.widgets.FileDownload:
        async def contents() -> io.BytesIO:
            try:
                return io.BytesIO(await asyncio.to_thread(make, self.session.run))
            except Exception as error:
                self.session.error = fault_message(error)
                raise

        return pn.widgets.FileDownload(callback=contents, filename=filename, label=label, width=260, disabled=True)


def zipped_products(scene: Scene, run: Run, format: Format) -> bytes:
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory(dir=scratch_folder()) as scratch,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        folder = Path(scratch, "swotviz")
        save(scene.run(run.settings), sources_of(scene), folder, format)
        for path in sorted(folder.iterdir()):
            archive.write(path, path.relative_to(scratch))
    return packed.getvalue()
