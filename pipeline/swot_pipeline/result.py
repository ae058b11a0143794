"""The result of running a scene: its tables of rivers and lakes, which can explain and save themselves."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd

from swot_pipeline.engine import Run
from swot_pipeline.errors import Notice
from swot_pipeline.explain.by_id import story_by_id
from swot_pipeline.explain.display import Explanation, result_html
from swot_pipeline.io.output.folder import check_out
from swot_pipeline.run import TABLES, pixel_dataset, product_tables
from swot_pipeline.saving.folder import Format, check_format, save_run
from swot_pipeline.saving.provenance import Provenance
from swot_pipeline.settings import Settings

if TYPE_CHECKING:
    import xarray as xr


class Result:
    """The rivers and lakes of one pass, as `Scene.run` gives them.

    The tables have the field names and units of the mission's products, and missing values are null. They are the
    caller's own: changing one does not change what the scene remembers.

    A result can be pickled and copied, with any edits to its tables. It takes the scene's pixels with it, and so is
    about as large as they are. To keep results between releases, use `save`.

    Attributes
    ----------
    settings
        The settings that it was made with.
    nodes
        A row for each river node. Nodes lie about 200 m apart along a reach.
    reaches
        A row for each river reach, about 10 km long, with its height, slope and width.
    lakes_obs
        A row for each observed sheet of water that overlaps a lake of the prior database.
    lakes_prior
        A row for each prior lake under the scene, whether it was observed or not.
    lakes_unassigned
        A row for each observed sheet of water that is in no river and no prior lake.
    pixels
        Each pixel of the cloud, with the node or lake that owns it.
    notices
        What was absent or assumed, and what was done about it. The gravest come first.

    Examples
    --------
    >>> import swot_pipeline as sp
    >>> result = sp.simulate_scene("small").scene.run()
    >>> result.reaches[["reach_id", "wse", "width"]].round()
          reach_id    wse  width
    0  23200000011  101.0  200.0
    """

    settings: Settings
    nodes: gpd.GeoDataFrame
    reaches: gpd.GeoDataFrame
    lakes_obs: gpd.GeoDataFrame
    lakes_prior: gpd.GeoDataFrame
    lakes_unassigned: gpd.GeoDataFrame
    notices: tuple[Notice, ...]

    def __init__(
        self,
        run: Run,
        provenance: Provenance | None = None,
        tables: Mapping[str, gpd.GeoDataFrame] | None = None,
    ) -> None:
        self._run = run
        self._provenance = provenance or Provenance.now({})
        # Nobody changes these, so `save` can tell whether the caller has changed the copies.
        self._computed_tables = tables or product_tables(run)
        for name, table in self._computed_tables.items():
            setattr(self, name, table.copy())
        self.settings = run.settings
        # Only now has every stage of the tables run, and had its say.
        self.notices = run.notices()

    @cached_property
    def pixels(self) -> "xr.Dataset":
        """Every pixel but land, with its height in metres and the node or lake that owns it.

        Returns
        -------
        xarray.Dataset
            Along one dimension, `points`. A pixel that nothing owns has 0 for `reach_id` and `node_id`, and an empty
            text for `obs_id` and `lake_id`. For a pass of nodes it is empty.

        Examples
        --------
        >>> import swot_pipeline as sp
        >>> pixels = sp.simulate_scene("small").scene.run().pixels
        >>> in_river = pixels.where(pixels["reach_id"] != 0, drop=True)
        >>> in_river["wse"].attrs["units"]
        'm'
        """
        return pixel_dataset(self._run)

    def explain(
        self,
        *,
        reach: int | str | None = None,
        node: int | str | None = None,
        lake: int | str | None = None,
        pixel: int | None = None,
    ) -> Explanation:
        """Tell why one reach, node, lake or pixel came out as it did, in the words of the app.

        Give exactly one of the four. The story is of what was computed, whatever has since been done to the tables.

        Parameters
        ----------
        reach
            A `reach_id`.
        node
            A `node_id`.
        lake
            An `obs_id`, or the `lake_id` of a prior lake. If a prior lake was seen as several sheets of water, the
            story is of the one that has most of its pixels.
        pixel
            The pixel's row in `result.pixels`, counted from 0.

        Returns
        -------
        Explanation
            With a `title` and `lines`. Print it, or leave it as the last line of a notebook's cell.

        Raises
        ------
        SwotError
            If the pass has no such feature, or if not exactly one is named.

        Examples
        --------
        >>> import swot_pipeline as sp
        >>> result = sp.simulate_scene("small").scene.run()
        >>> story = result.explain(node=result.nodes["node_id"][5])
        >>> story.title
        'Node 23200000010061'
        """
        story = story_by_id(self._run, reach=reach, node=node, lake=lake, pixel=pixel)
        return Explanation(title=story.title, lines=story.lines)

    def save(self, folder: str | PathLike[str], *, format: Format = "gpkg") -> tuple[Notice, ...]:
        """Write the folder that `swotviz process` writes for this pass.

        It holds the tables, the owner of each pixel, and `run.json`, which records the inputs and the settings. The
        tables are written as they now are, and `run.json` names any that you have edited. A pass of nodes has only
        its nodes and reaches.

        Parameters
        ----------
        folder
            A new or empty folder, or one that holds an earlier pass of ours. That pass's files are replaced, and files
            that you added beside them stay.
        format
            `gpkg` (GeoPackage), `parquet` (GeoParquet), `csv`, or `official` for the mission's shapefiles and NetCDF.

        Returns
        -------
        tuple of Notice
            What there is to say of this format, beyond `notices`. Usually nothing.

        Raises
        ------
        FileError
            If the folder cannot be written, if it holds files but no pass of ours, or if an input would be replaced.
        SwotError
            If there is no such format.

        Examples
        --------
        >>> import tempfile
        >>> import swot_pipeline as sp
        >>> result = sp.simulate_scene("small").scene.run()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     notices = result.save(folder, format="csv")
        ...     Path(folder, "reaches.csv").exists()
        True
        """
        check_format(format)
        destination = Path(folder).expanduser()
        check_out(destination, inputs=self._provenance.paths())

        edited = []
        for name, table in tables_of(self).items():
            if not table.equals(self._computed_tables[name]):
                edited.append(name)
        sources = self._provenance.sources_to_record(edited)
        # This is how `process` records a pass that it read whole, with no granule left out.
        remarks: dict[str, Any] = {"left_out": (), "windows": []}
        return save(self, sources, destination, format, remarks)

    def __repr__(self) -> str:
        counts = [f"{len(table)} {name}" for name, table in tables_of(self).items()]
        return f"<Result: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        return result_html(self._run, tables_of(self), self.notices)


def run_of(result: Result) -> Run:
    """The stages behind a result, for writers and views."""
    return result._run


def tables_of(result: Result) -> dict[str, gpd.GeoDataFrame]:
    """The five tables by name, with any edits of the caller's."""
    return {name: getattr(result, name) for name in TABLES}


def save(
    result: Result,
    sources: dict[str, Any],
    folder: Path,
    format: Format = "gpkg",
    remarks: Mapping[str, Any] | None = None,
) -> tuple[Notice, ...]:
    """Write the folder, for a caller that has its own `sources` and `remarks` to put in `run.json`.

    Returns the notices that the format adds.
    """
    return save_run(
        result._run,
        tables=tables_of(result),
        notices=result.notices,
        sources=sources,
        folder=folder,
        format=format,
        remarks=remarks or {},
    )
