"""The shape of the two packages."""

import ast
import re
import subprocess
import sys
from importlib import import_module

import pytest

from tests.conftest import ROOT

PUBLIC = {
    "swot_pipeline": "FileError Notice Result Scene Settings SettingsError Simulation SwotError open_node_passes "
    "open_scene reaches_from_nodes simulate_scene",
    "swot_pipeline.compare": "compare_gauges compare_products read_gauges",
    "swot_pipeline.icesat2": "SlopeSettings beside_swot correct_station estimate_slopes read_points "
    "simulate_points validate_slopes",
    "swot_pipeline.layover": "Parameters calibrate errors_against_truth node_uncertainty predict_pass predict_sword",
    "swotviz": "assigned_pixels explore lake_polygons node_profile slant_plane",
}
VIEWS = {"swotviz", "panel", "holoviews", "geoviews", "bokeh", "datashader", "param"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names_are_these_and_are_listed_in_the_manual(name):
    module = import_module(name)
    assert sorted(module.__all__) == PUBLIC[name].split()
    assert all(getattr(module, public).__doc__ for public in module.__all__)
    row = re.search(rf"^\| `{re.escape(name)}` \|(.*?)\|", (ROOT / "docs/reference/api.md").read_text("utf-8"), re.M)
    assert sorted(re.findall(r"`(\w+)`", row[1])) == PUBLIC[name].split()


def test_the_science_imports_no_view():
    for path in (ROOT / "pipeline").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert not VIEWS & {name.partition(".")[0] for name in names}, path


def imports_in(path):
    """The module and the name of everything that a file imports with `from`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield node.module, alias


def test_the_interface_lists_just_what_the_app_uses():
    listed = set()
    for path in (ROOT / "pipeline/swot_pipeline/interface").glob("*.py"):
        for _, alias in imports_in(path):
            listed.add((f"swot_pipeline.interface.{path.stem}", alias.asname or alias.name))
    # Ruff refuses an import that is not used. A module imported whole would hide its names, and fails here too.
    used = set()
    for path in (ROOT / "swotviz").rglob("*.py"):
        for module, alias in imports_in(path):
            if module.startswith("swot_pipeline.interface"):
                used.add((module, alias.name))
    assert listed and used == listed


def test_help_waits_for_no_heavy_library():
    code = "import sys, swotviz.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "numba", "panel", "pydantic"} & set(loaded)
