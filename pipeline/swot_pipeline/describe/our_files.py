"""Descriptions of what swotviz writes, and of its settings and scene files."""

from dataclasses import replace
from pathlib import Path

from swot_pipeline.describe.description import Description, OtherKind, file_names
from swot_pipeline.describe.observations import products
from swot_pipeline.errors import Notice
from swot_pipeline.evaluate.cases import scenes_in
from swot_pipeline.evaluate.truth import read_truth
from swot_pipeline.io.kinds import kind_of
from swot_pipeline.io.output_folder import is_intact, read_record
from swot_pipeline.io.products.folder import holds_a_pass
from swot_pipeline.io.staging import RECORD
from swot_pipeline.io.toml_document import read_toml
from swot_pipeline.settings import Settings
from swot_pipeline.settings.catalogue import CATALOGUE
from swot_pipeline.settings.presets import PRESETS
from swot_pipeline.settings.values import differences
from swot_pipeline.simulate.scene_file import FORMAT_VERSION, read_scene
from swot_pipeline.simulate.spec import SceneSpec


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
