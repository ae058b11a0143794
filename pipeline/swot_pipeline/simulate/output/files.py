"""The simulator's files: their names, the mark that says they are simulated, and putting them in place."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.versions import SIMULATED_KEY, SIMULATED_VERSION, is_simulated
from swot_pipeline.io.output.staging import check_writable, staging
from swot_pipeline.io.output.tables import write_layer

MARK = {"source": "Simulated by swotviz. Not a measurement.", SIMULATED_KEY: str(SIMULATED_VERSION)}
"""Attributes of every NetCDF file and GeoPackage, so that none is taken for real data."""


@dataclass(frozen=True)
class SimulatedFiles:
    """The paths of one simulated scene: what the processor is given, and the truth that it should find."""

    pixc: tuple[Path, ...]
    """The pixel cloud, a file for each tile."""
    sword: Path
    """The prior river database."""
    pld: Path
    """The prior lake database."""
    truth_nodes: Path
    truth_reaches: Path
    truth_lakes: Path
    truth_water: Path
    truth_pixels: Path

    @classmethod
    def in_folder(cls, folder: Path, tiles: list[str]) -> "SimulatedFiles":
        names = [f"pixc_{tile}.nc" for tile in tiles] if len(tiles) > 1 else ["pixc.nc"]
        return cls(
            pixc=tuple(folder / name for name in names),
            sword=folder / "sword.nc",
            pld=folder / "pld.gpkg",
            truth_nodes=folder / "truth_nodes.csv",
            truth_reaches=folder / "truth_reaches.csv",
            truth_lakes=folder / "truth_lakes.csv",
            truth_water=folder / "truth_water.gpkg",
            truth_pixels=folder / "truth_pixels.parquet",
        )


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A folder to write in. Its files then move to `out`, replacing an earlier simulation but nothing else."""
    check_writable(out)
    with staging(out, lambda: _earlier_tiles(out)) as new:
        try:
            yield new
        except (RuntimeError, sqlite3.Error) as error:
            # NetCDF and SQLite report a full disk in their own terms.
            raise OSError(str(error)) from None
        for written in sorted(new.iterdir()):
            path = out / written.name
            # Tables cannot carry the mark; they belong to the SWORD file beside them.
            marked = path if path.suffix in (".nc", ".gpkg") else out / "sword.nc"
            if path.exists() and not is_simulated(marked):
                raise FileError(path, "it exists and is not from this simulator", "Choose another folder")


def _earlier_tiles(out: Path) -> list[str]:
    """The tiles of an earlier simulation. Left in place, they would be read as part of the new one."""
    paths = [out / "pixc.nc"]
    paths += out.glob("pixc_[0-9][0-9][0-9][LR].nc")
    return [path.name for path in paths if is_simulated(path)]


def write_geopackage(path: Path, layers: Mapping[str, gpd.GeoDataFrame]) -> None:
    """Write layers of multipolygons, marked as simulated."""
    for name, table in layers.items():
        write_layer(path, table, "MultiPolygon", name, dataset_metadata=MARK)
    # GDAL stamps the time of writing; without it, the same seed gives the same bytes.
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("UPDATE gpkg_contents SET last_change = '2000-01-01T00:00:00.000Z'")
        database.execute("UPDATE gpkg_metadata_reference SET timestamp = '2000-01-01T00:00:00.000Z'")
        database.execute("VACUUM")
