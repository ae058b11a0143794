"""Tells what a file is by trying the readers on it, so that what it says is what a run would find."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from swot_pipeline.describe import extracts, observations, our_files, priors
from swot_pipeline.describe.description import Description, OtherKind
from swot_pipeline.errors import FileError
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.kinds import DOWNLOAD_AGAIN, Kind, is_geodatabase, is_zarr, kind_of
from swot_pipeline.io.netcdf import wrong_kind
from swot_pipeline.io.pixc import GIVE_A_CLOUD
from swot_pipeline.io.point_checks import PART_THE_PASSES
from swot_pipeline.io.versions import is_simulated

Probe = Callable[[Path], Description]

_OF_FOLDERS = (our_files.output_folder, our_files.simulation, observations.passes, observations.products)
_OF_DATABASES = (priors.sword, priors.lakes)
_OF_VECTORS = (our_files.output_file, observations.cloud, priors.sword, priors.lakes, priors.lines)
_OF_TABLES = (observations.truth, observations.nodes, observations.products, observations.icesat2, observations.cloud)
_PROBES: dict[Kind, tuple[Probe, ...]] = {
    Kind.NETCDF: (
        *(observations.products, our_files.output_file, observations.icesat2, observations.cloud),
        *(priors.sword, priors.geoid),
    ),
    Kind.ZARR: (observations.cloud,),
    Kind.PARQUET: (our_files.output_file, observations.cloud, *_OF_DATABASES, priors.curves),
    Kind.GEODATABASE: _OF_DATABASES,
    Kind.TIFF: (priors.raster,),
    Kind.TEXT: (our_files.output_file, *_OF_TABLES, priors.curves, observations.gauges),
    **dict.fromkeys((Kind.ZIP, Kind.SHAPEFILE, Kind.JSON), (observations.nodes, observations.products, *_OF_VECTORS)),
    **dict.fromkeys((Kind.DATABASE, Kind.XML, Kind.OTHER), _OF_VECTORS),
}
"""The most particular first: a node table is also a product, and SWORD's reaches are also lines."""

_ASK_ITS_READER = "Give it to the command that you meant it for, which will say what it lacks"


def describe(path: Path, *, columns: ColumnNames | None = None) -> Description:
    """Raises for a file that is damaged, or that no reader takes."""
    if columns:
        return extracts.with_named_columns(path, columns)
    is_folder = path.is_dir() and not is_zarr(path) and not is_geodatabase(path)
    if not is_folder and path.suffix.lower() == ".toml":
        return our_files.toml(path)
    for probe in (*_OF_FOLDERS, *_OF_DATABASES) if is_folder else _PROBES.get(kind_of(path), ()):
        try:
            return _marked(probe(path), path / "sword.nc" if is_folder else path)
        except OtherKind:
            pass
        except FileError as error:
            if probe is observations.cloud and error.args[2] == PART_THE_PASSES:
                with suppress(OtherKind):
                    return extracts.stacked(path)
            if _is_final(probe, error):
                raise
    if is_folder:
        raise FileError(path, "it is a folder of nothing that swotviz knows", "Give the files in it")
    raise wrong_kind(path, "an input of swotviz", _ASK_ITS_READER)


def _marked(found: Description, path: Path) -> Description:
    return replace(found, kind=f"{found.kind} (simulated)") if is_simulated(path) else found


def _is_final(probe: Probe, error: FileError) -> bool:
    """Whether the file is of the probe's kind and faulty, so that another reader could only misname it."""
    next_step = error.args[2]
    if probe is observations.cloud:
        return not next_step.startswith(GIVE_A_CLOUD)
    return probe is observations.nodes or next_step == DOWNLOAD_AGAIN or next_step.startswith("Upgrade")
