"""What programs may rely on. `interface.txt` only ever gains lines: one that goes, or changes, breaks somebody."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer.main

from swot_pipeline.compare.gauges import GaugeComparison
from swot_pipeline.compare.products import ProductComparison
from swot_pipeline.evaluate.simulation import SweptScores
from swot_pipeline.icesat2.slopes import Slopes
from swot_pipeline.icesat2.validation import Station, Validation
from swot_pipeline.io.insitu.atl13 import Points
from swot_pipeline.io.insitu.gauges import Gauges
from swot_pipeline.io.pixc.clouds import absence_notices
from swot_pipeline.io.products.columns import FIELDS
from swot_pipeline.layover.calibration import Calibration
from swot_pipeline.layover.model import NodeUncertainty
from swot_pipeline.layover.prediction import Prediction
from swot_pipeline.model.caveats import CAVEATS
from swot_pipeline.node_scene import ReachesFromNodes
from swot_pipeline.run import PIXEL_FIELDS
from swot_pipeline.settings.catalogue import CATALOGUE, PRESETS
from swotviz.cli import command
from tests.conftest import ROOT
from tests.test_structure import PUBLIC

LISTED = Path(__file__).with_name("interface.txt")
RECORDS = {
    ReachesFromNodes: "reaches nodes notices",
    SweptScores: "table notices best",
    Gauges: "notices",
    ProductComparison: "summary pairs datum notices",
    GaugeComparison: "matches sites summary curves basis notices",
    NodeUncertainty: "total bias noise without_layover laid_over",
    Prediction: "nodes reaches parameters notices",
    Calibration: "bins roughness_scale interval within within_fitted notices",
    Points: "table heights notices",
    Slopes: "reaches daily crossings pairs settings notices",
    Validation: "summary series notices",
    Station: "records reach_id slope rmse_before rmse_after notices",
}


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self":
            by = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"place {place}"
            yield f"{name}({argument.name}) {by}" + (", required" if argument.default is argument.empty else "")


def members(name, kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("swot")]
    for member in {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}:
        if not member.startswith(("_", "model_")):
            yield f"{name}.{member}"
            if inspect.isroutine(value := getattr(kind, member, None)) and callable(value):
                yield from arguments(f"{name}.{member}", value)


def python_names():
    for module in map(import_module, PUBLIC):
        for public in module.__all__:
            name, value = f"{module.__name__}.{public}", getattr(module, public)
            yield name
            yield from members(name, value) if inspect.isclass(value) else arguments(name, value)


def results():
    """What the manual lists of the records that public functions return, though their classes are internal."""
    for kind, names in RECORDS.items():
        present = {*dir(kind), *(name for base in kind.__mro__ for name in inspect.get_annotations(base))}
        yield from (f"result {kind.__name__}.{name}" for name in names.split() if name in present)


def commands():
    for name, subcommand in typer.main.get_command(command).commands.items():
        for option in subcommand.params:
            for spelling in (*option.opts, *option.secondary_opts):
                yield f"swotviz {name} {spelling}" + (", required" if option.required else "")


def declarations():
    yield from (f"preset {name}" for name in PRESETS)
    for key, entry in CATALOGUE.items():
        yield f"setting {key}" + (f" in {entry.unit}" if entry.unit else "")
        yield from (f"setting {key} = {choice}" for choice in entry.choices)
    for table, fields in FIELDS.items():
        yield from (f"field {table}.{field.name}" + (f" in {field.unit}" if field.unit else "") for field in fields)
    yield from (f"caveat {code}" for code in CAVEATS)
    yield from (f"field pixels.{name}" for name in PIXEL_FIELDS)


def notice_codes():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "pipeline").rglob("*.py"))
    return {f"notice {code}" for code in re.findall(r'Notice\(\s*"(\w+)"', source)} | {
        f"notice {notice.code}" for notice in absence_notices(())
    }


def offered():
    return sorted({*python_names(), *results(), *commands(), *declarations(), *notice_codes()})


def test_nothing_that_was_offered_is_gone():
    assert sorted(set(LISTED.read_text("utf-8").splitlines()) - set(offered())) == []


def test_nothing_is_offered_by_accident():
    assert sorted(set(offered()) - set(LISTED.read_text("utf-8").splitlines())) == [], "add these to interface.txt"
