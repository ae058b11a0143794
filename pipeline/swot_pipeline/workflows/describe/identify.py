"""Telling what a file is by trying the readers on it, so that what `swotviz info` says is what a run would find.

A *probe* calls one reader, and describes what it read. If the file is not of its kind it raises `OtherKind`, or lets
the reader's `FileError` through, and the next probe is tried. The probes for measurements are in `observations`, and
those for databases in `priors`. Those here are for swotviz's own files.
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
from swot_pipeline.workflows.describe.description import Description, OtherKind, file_names

Probe = Callable[[Path], Description]
_ASK_ITS_READER = "Give it to the command that you meant it for, which will say what it lacks"


def describe(path: Path, *, columns: ColumnNames | None = None) -> Description:
    """What a file or folder is. Raises `FileError` for one that is damaged, or that no reader takes."""
    if columns:
        return observations.with_named_columns(path, columns)
    # A Zarr store and a geodatabase are folders that count as one file.
    is_folder = path.is_dir() and not is_zarr(path) and not is_geodatabase(path)
    if not is_folder and path.suffix.lower() == ".toml":
        return toml(path)

    probes = _FOLDER_PROBES if is_folder else _FILE_PROBES.get(kind_of(path), ())
    # The folder of a simulated scene is known by its river database.
    marked_file = path / "sword.nc" if is_folder else path
    for probe in probes:
        try:
            return _noting_simulation(probe(path), marked_file)
        except OtherKind:
            pass
        except FileError as error:
            if probe is observations.cloud and _next_step(error) == PART_THE_PASSES:
                with suppress(OtherKind):
                    return observations.stacked(path)
            if _is_final(probe, error):
                raise
    if is_folder:
        raise FileError(path, "it is a folder of nothing that swotviz knows", "Give the files in it")
    raise wrong_kind(path, "an input of swotviz", _ASK_ITS_READER)


def output_folder(folder: Path) -> Description:
    """A folder that one of our commands wrote."""
    record = read_record(folder)
    if record is None:
        raise OtherKind
    format_parts = (record.get("format"), f"version {record['format_version']}")
    release = record.get("versions", {}).get("swotviz")
    settings = record.get("settings")
    facts = {
        "Format": ", ".join(part for part in format_parts if part),
        "Written by": release,
        "Settings": _departures(Settings(settings)) if settings else None,
        "Files": file_names(record["files"], 6),
    }
    notices = [Notice(**notice) for notice in record.get("notices", ())]
    if not is_intact(folder, record):
        message = "Some of its files are missing, or have changed since they were written."
        notices.append(Notice("files_changed", message, "grave"))
    if not holds_a_pass(record):
        return Description(
            kind=f"swotviz results ({record.get('product')})",
            facts=facts,
            use="Read it with your own tools",
            notices=tuple(notices),
        )

    if release == "0.1.0":
        message = "Release 0.1.0 wrote it, so its rows have no caveats. Run swotviz process again to get them."
        notices.append(Notice("written_before_caveats", message))
    tables = observations.products(folder)
    return Description(
        kind="one pass, processed by swotviz",
        facts={**tables.facts, **facts},
        use=tables.use,
        notices=tuple(notices),
    )


def output_file(path: Path) -> Description:
    """One file of such a folder."""
    if path.name != RECORD:
        record = read_record(path.parent) or {}
        if path.name not in record.get("files", ()):
            raise OtherKind
    whole = output_folder(path.parent)
    use = whole.use.replace(" it ", " its folder ", 1)
    return replace(whole, kind=f"part of {whole.kind}", use=use)


def simulation(folder: Path) -> Description:
    """A folder with one scene and its truth."""
    if scenes_in(folder) != [folder]:
        raise OtherKind
    tables = read_truth(folder).tables
    facts = {f"True {kind} rows": f"{len(table):,}" for kind, table in tables.items()}
    return Description(
        kind="a scene with its truth",
        facts=facts,
        use="Give it to swotviz score or swotviz sweep",
    )


def toml(path: Path) -> Description:
    """A settings file, or a scene to simulate."""
    kind_of(path)  # Raises for a file that cannot be read at all.
    document = read_toml(path, FORMAT_VERSION)
    scene_keys = {*SceneSpec.model_fields, "polygons"}
    # Both have rivers and lakes: a scene as lists, and settings as tables.
    for section in ("rivers", "lakes"):
        if isinstance(document.get(section), dict):
            scene_keys.discard(section)
    if scene_keys.isdisjoint(document):
        departures = _departures(Settings.load(path))
        return Description(kind="a settings file", facts={"Settings": departures}, use="Give it as --config")
    scene = read_scene(path)
    facts = {"Rivers": len(scene.rivers), "Lakes": len(scene.lakes)}
    return Description(kind="a scene to simulate", facts=facts, use="Give it to swotviz simulate")


def _departures(settings: Settings) -> str:
    """The nearest preset, and what differs from it."""
    changes = {name: differences(settings, Settings.preset(name)) for name in PRESETS}
    preset = min(changes, key=lambda name: len(changes[name]))
    shown = [f"{key}={CATALOGUE[key].show(value)}" for key, value in changes[preset].items()]
    if not shown:
        return f"preset {preset}"
    return f"preset {preset}, with {' '.join(shown)}"


def _noting_simulation(found: Description, path: Path) -> Description:
    if is_simulated(path):
        return replace(found, kind=f"{found.kind} (simulated)")
    return found


def _next_step(error: FileError) -> str:
    """What the error tells the user to do. It is the only sign of what sort of fault it was."""
    _path, _cause, next_step = error.args
    return next_step


def _is_final(probe: Probe, error: FileError) -> bool:
    """Whether the file is of the probe's kind and faulty, so that another reader could only misname it."""
    next_step = _next_step(error)
    if probe is observations.cloud:
        return not next_step.startswith(GIVE_A_CLOUD)
    if probe is observations.nodes:
        return True
    return next_step == DOWNLOAD_AGAIN or next_step.startswith("Upgrade")


# In each list the most particular comes first: a node table is also a product, and SWORD's reaches are also lines.
_DATABASE_PROBES = (priors.sword, priors.lakes)
_FOLDER_PROBES = (output_folder, simulation, observations.passes, observations.products, *_DATABASE_PROBES)
_VECTOR_PROBES = (output_file, observations.cloud, *_DATABASE_PROBES, priors.lines)
_PRODUCT_OR_VECTOR_PROBES = (observations.nodes, observations.products, *_VECTOR_PROBES)
_FILE_PROBES: dict[FileKind, tuple[Probe, ...]] = {
    FileKind.NETCDF: (
        observations.products,
        output_file,
        observations.icesat2,
        observations.cloud,
        priors.sword,
        priors.geoid,
    ),
    FileKind.ZARR: (observations.cloud,),
    FileKind.PARQUET: (output_file, observations.cloud, *_DATABASE_PROBES, priors.curves),
    FileKind.GEODATABASE: _DATABASE_PROBES,
    FileKind.TIFF: (priors.raster,),
    FileKind.TEXT: (
        output_file,
        observations.truth,
        observations.nodes,
        observations.products,
        observations.icesat2,
        observations.cloud,
        priors.curves,
        observations.gauges,
    ),
    FileKind.ZIP: _PRODUCT_OR_VECTOR_PROBES,
    FileKind.SHAPEFILE: _PRODUCT_OR_VECTOR_PROBES,
    FileKind.JSON: _PRODUCT_OR_VECTOR_PROBES,
    FileKind.DATABASE: _VECTOR_PROBES,
    FileKind.XML: _VECTOR_PROBES,
    FileKind.OTHER: _VECTOR_PROBES,
}
