"""The simulator's files: their names, the mark that says they are simulated, and putting them in place."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import netCDF4
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from swot_pipeline.errors import FileError
from swot_pipeline.io.netcdf import NETCDF_LOCK

MARK = {"source": "Simulated by swotviz. Not a measurement.", "swotviz_simulator_format": "1"}


@dataclass(frozen=True)
class SimulatedFiles:
    pixc: tuple[Path, ...]
    sword: Path
    pld: Path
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
    try:
        out.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=out, prefix=".simulating-") as scratch:
            yield Path(scratch)
            written = sorted(Path(scratch).iterdir())
            for path in (out / new.name for new in written):
                # Tables cannot carry the mark; they belong to the SWORD file beside them.
                if path.exists() and not _is_simulated(path if path.suffix in (".nc", ".gpkg") else out / "sword.nc"):
                    raise FileError(path, "it exists and is not from this simulator", "Choose another folder")
            for earlier_tile in filter(_is_simulated, [out / "pixc.nc", *out.glob("pixc_[0-9][0-9][0-9][LR].nc")]):
                earlier_tile.unlink()
            for new in written:
                new.replace(out / new.name)
    except OSError as error:
        raise FileError(out, f"it cannot be written to: {error.strerror}", "Choose another folder") from None


def _is_simulated(path: Path) -> bool:
    try:
        if path.suffix == ".gpkg":
            return MARK.keys() <= (pyogrio.read_info(path, layer=0)["dataset_metadata"] or {}).keys()
        with NETCDF_LOCK, netCDF4.Dataset(path) as dataset:
            return MARK.keys() <= set(dataset.ncattrs())
    except (OSError, DataSourceError, DataLayerError):
        return False


def write_geopackage(path: Path, layers: Mapping[str, gpd.GeoDataFrame]) -> None:
    for name, table in layers.items():
        pyogrio.write_dataframe(table, path, layer=name, geometry_type="MultiPolygon", dataset_metadata=MARK)
    # GDAL stamps the time of writing; without it, the same seed gives the same bytes.
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("UPDATE gpkg_contents SET last_change = '2000-01-01T00:00:00.000Z'")
        database.execute("UPDATE gpkg_metadata_reference SET timestamp = '2000-01-01T00:00:00.000Z'")
        database.execute("VACUUM")
