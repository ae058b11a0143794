"""Tells what a file is by trying the readers on it, so that what it says is what a run would find.

Descriptions of what swotviz writes, and of its settings and scene files.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from swot_pipeline.errors import FileError, Notice
from swot_pipeline.evaluate.cases import scenes_in
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.formats.arrays import wrong_kind
from swot_pipeline.io.formats.csv_table import ColumnNames
from swot_pipeline.io.formats.kinds import DOWNLOAD_AGAIN, FileKind, is_geodatabase, is_zarr, kind_of
from swot_pipeline.io.formats.versions import is_simulated
from swot_pipeline.io.output.folder import is_intact, read_record
from swot_pipeline.io.output.staging import RECORD
from swot_pipeline.io.pixc.granules import GIVE_A_CLOUD
from swot_pipeline.io.pixc.points import PART_THE_PASSES
from swot_pipeline.io.products.reader import holds_a_pass
from swot_pipeline.settings import Settings
from swot_pipeline.settings.catalogue import CATALOGUE, PRESETS
from swot_pipeline.settings.values import differences
from swot_pipeline.simulate.scenes.user_files import FORMAT_VERSION, read_scene
from swot_pipeline.simulate.spec import SceneSpec
from swot_pipeline.text_files import read_toml
from swot_pipeline.workflows.describe import observations, priors
from swot_pipeline.workflows.describe import observations as extracts
from swot_pipeline.workflows.describe.description import Description, OtherKind, file_names
from swot_pipeline.workflows.describe.observations import products

Probe = Callable[[Path], Description]
_OF_DATABASES = (priors.sword, priors.lakes)
_OF_TABLES = (observations.truth, observations.nodes, observations.products, observations.icesat2, observations.cloud)
_ASK_ITS_READER = "Give it to the command that you meant it for, which will say what it lacks"


def output_folder(folder: Path) -> Description:
    if (record := read_record(folder)) is None:
        raise OtherKind
    facts = {
        "Format": ", ".join(filter(None, (record.get("format"), f"version {record['format_version']}"))),
        "Written by": record.get("versions", {}).get("swotviz"),
        "Settings": _departures(Settings(record["settings"])) if record.get("settings") else None,
        "Files": file_names(record["files"], 6),
    }
    notices = tuple(Notice(**notice) for notice in record.get("notices", ()))
    if not is_intact(folder, record):
        message = "Some of its files are missing, or have changed since they were written."
        notices += (Notice("files_changed", message, "grave"),)
    if facts["Written by"] == "0.1.0" and holds_a_pass(record):
        message = "Release 0.1.0 wrote it, so its rows have no caveats. Run swotviz process again to get them."
        notices += (Notice("written_before_caveats", message),)
    if not holds_a_pass(record):
        return Description(f"swotviz results ({record.get('product')})", facts, "Read it with your own tools", notices)
    tables = products(folder)
    return Description("one pass, processed by swotviz", {**tables.facts, **facts}, tables.use, notices)


def output_file(path: Path) -> Description:
    if path.name not in (RECORD, *(read_record(path.parent) or {}).get("files", ())):
        raise OtherKind
    whole = output_folder(path.parent)
    return replace(whole, kind=f"part of {whole.kind}", use=whole.use.replace(" it ", " its folder ", 1))


def simulation(folder: Path) -> Description:
    if scenes_in(folder) != [folder]:
        raise OtherKind
    facts = {f"True {kind} rows": f"{len(table):,}" for kind, table in read_truth(folder).tables.items()}
    return Description("a scene with its truth", facts, "Give it to swotviz score or swotviz sweep")


def toml(path: Path) -> Description:
    kind_of(path)
    document = read_toml(path, FORMAT_VERSION)
    # Both have rivers and lakes: a scene as lists, and settings as tables.
    if not any(key in (*SceneSpec.model_fields, "polygons") and key not in _tables(document) for key in document):
        return Description("a settings file", {"Settings": _departures(Settings.load(path))}, "Give it as --config")
    scene = read_scene(path)
    facts = {"Rivers": len(scene.rivers), "Lakes": len(scene.lakes)}
    return Description("a scene to simulate", facts, "Give it to swotviz simulate")


def _tables(document: dict[str, object]) -> list[str]:
    return [section for section in ("rivers", "lakes") if isinstance(document.get(section), dict)]


def _departures(settings: Settings) -> str:
    """The nearest preset, and what differs from it."""
    changes = {name: differences(settings, Settings.preset(name)) for name in PRESETS}
    preset = min(changes, key=lambda name: len(changes[name]))
    shown = [f"{key}={CATALOGUE[key].show(value)}" for key, value in changes[preset].items()]
    return f"preset {preset}" + (f", with {' '.join(shown)}" if shown else "")


_OF_FOLDERS = (output_folder, simulation, observations.passes, observations.products)
_OF_VECTORS = (output_file, observations.cloud, priors.sword, priors.lakes, priors.lines)
_PROBES: dict[FileKind, tuple[Probe, ...]] = {
    FileKind.NETCDF: (
        *(observations.products, output_file, observations.icesat2, observations.cloud),
        *(priors.sword, priors.geoid),
    ),
    FileKind.ZARR: (observations.cloud,),
    FileKind.PARQUET: (output_file, observations.cloud, *_OF_DATABASES, priors.curves),
    FileKind.GEODATABASE: _OF_DATABASES,
    FileKind.TIFF: (priors.raster,),
    FileKind.TEXT: (output_file, *_OF_TABLES, priors.curves, observations.gauges),
    **dict.fromkeys(
        (FileKind.ZIP, FileKind.SHAPEFILE, FileKind.JSON), (observations.nodes, observations.products, *_OF_VECTORS)
    ),
    **dict.fromkeys((FileKind.DATABASE, FileKind.XML, FileKind.OTHER), _OF_VECTORS),
}
"""The most particular first: a node table is also a product, and SWORD's reaches are also lines."""


def describe(path: Path, *, columns: ColumnNames | None = None) -> Description:
    """Raises for a file that is damaged, or that no reader takes."""
    if columns:
        return extracts.with_named_columns(path, columns)
    is_folder = path.is_dir() and not is_zarr(path) and not is_geodatabase(path)
    if not is_folder and path.suffix.lower() == ".toml":
        return toml(path)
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
