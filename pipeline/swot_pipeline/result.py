"""What a run gives."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice
from swot_pipeline.run import TABLES, pixel_dataset, product_tables
from swot_pipeline.saving.folder import Format, save_run
from swot_pipeline.settings import Settings

if TYPE_CHECKING:
    import xarray as xr


class Result:
    """The products of `Scene.run`, under the official field names and units. Missing values are null.

    The tables are the caller's own: changing one does not change what the scene remembers.
    """

    settings: Settings
    nodes: gpd.GeoDataFrame
    reaches: gpd.GeoDataFrame
    lakes_obs: gpd.GeoDataFrame
    lakes_prior: gpd.GeoDataFrame
    lakes_unassigned: gpd.GeoDataFrame
    notices: tuple[Notice, ...]
    """What was absent or assumed, and what was done about it."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.settings = run.settings
        for name, table in product_tables(run).items():
            setattr(self, name, table.copy())
        self.notices = run.notices()

    @cached_property
    def pixels(self) -> "xr.Dataset":
        """Every pixel but land, with its label and the node or lake that owns it."""
        return pixel_dataset(self._run)

    def __repr__(self) -> str:
        return "<Result: " + ", ".join(f"{len(getattr(self, name))} {name}" for name in TABLES) + ">"


def run_of(result: Result) -> Run:
    """The stages behind a result, for writers and views."""
    return result._run


def save(
    result: Result,
    sources: dict[str, Any],
    folder: Path,
    format: Format = "gpkg",
    remarks: Mapping[str, Any] | None = None,
) -> tuple[Notice, ...]:
    """Write the folder, with any `remarks` in its record. Returns the notices that the format adds."""
    tables = {name: getattr(result, name) for name in TABLES}
    return save_run(result._run, tables, sources, folder, format, remarks)
