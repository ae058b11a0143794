"""What an earlier release stored opens whole. The samples are simulated, and are never written again."""

import shutil
import tomllib
from pathlib import Path
from urllib.parse import parse_qs

import pandas as pd
import pytest

import swot_pipeline as sp
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.simulate import read_scene
from swotviz.state.address import Address, AddressInputs, AddressSelection
from tests.commands import swotviz

SAMPLES = Path(__file__).with_name("format-1")
TABLES = {"nodes": (22, 100.6654), "reaches": (1, 100.6655), "lakes_obs": (1, 103.0075), "lakes_prior": (1, 103.0075)}
"""Rows, and their mean height."""


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.unpack_archive(SAMPLES / "outputs.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_settings_keep_every_value():
    document, settings = (
        tomllib.loads((SAMPLES / "settings.toml").read_text()),
        sp.Settings.load(SAMPLES / "settings.toml"),
    )
    written = {
        f"{section}.{name}": value for section in ("rivers", "lakes") for name, value in document[section].items()
    }
    plain = {key: list(value) if isinstance(value, tuple) else value for key, value in settings.items()}
    assert len(written) > 100
    assert {key: "unset" if plain[key] is None else plain[key] for key in written} == written


def test_a_scene_file_is_the_same_scene():
    scene = read_scene(SAMPLES / "scene.toml")
    assert (scene.rivers[0].slope, scene.lakes[0].level, scene.lakes[0].name) == (3e-4, 103, "=Pond")


def test_a_simulation_still_scores(stored):
    table = sp.Simulation("scene").score(sp.Settings.load("sweep/best.toml"), filters=False).table
    # Centimetres, well above the noise that was drawn.
    assert table.at["reach_wse", "p68"] < 5 and table.at["lake_wse", "p68"] < 5


@pytest.mark.parametrize("format", ["gpkg", "parquet", "official"])
def test_a_pass_has_all_its_tables(stored, format):
    products = {product.name: product for product in read_products([format])}
    for name, (rows, height) in TABLES.items():
        product = products[name]
        assert (len(product.table), product.cycle, product.pass_number, product.datum) == (rows, 1, 1, "geoid")
        # The mission's format rounds a lake's height to the millimetre.
        assert product.table["wse"].mean() == pytest.approx(height, abs=1e-3)
    assert products["reaches"].table["river_name"].tolist() == ["Rivière simulée"]
    assert products["lakes_prior"].table["area_total"].tolist() == pytest.approx([0.123465], abs=1e-6)
    assert pd.read_parquet(f"{format}/cycle_001_pass_001/pixels.parquet")["node_id"].nunique() == 23
    assert "bayes_tau=5000" in swotviz("info", f"{format}/cycle_001_pass_001").out


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        ("gpkg/cycle_001_pass_001", "process scene/pixc.nc --out gpkg"),
        ("averages", "average parquet --out averages"),
        ("score", "score official --truth scene --out score"),
        ("sweep", "sweep scene --vary rivers.bayes_u=1 --no-filters --out sweep"),
        ("comparison", "compare gpkg parquet --out comparison"),
        ("layover", "layover official/cycle_001_pass_001 --roughness 1 --out layover"),
        ("icesat2", "icesat2 atl13.csv --reaches scene/sword.nc --out icesat2/slopes.csv"),
        ("scene", "simulate small --out scene"),
    ],
)
def test_each_folder_is_known_as_ours_and_keeps_what_its_user_added(stored, folder, command):
    (stored / folder / "notes.txt").write_text("mine")
    swotviz(*command.split())
    assert (stored / folder / "notes.txt").read_text() == "mine"


def test_a_link_is_the_same_view():
    query = "v=1&pixc=a.nc&pixc=b.nc&sword=s.nc&pass=p&preset=robust&rivers.bayes_u=2&page=A/B&reach=11&lake=12&pixel=3"
    inputs, chosen = (
        AddressInputs(None, ("a.nc", "b.nc"), (("sword", "s.nc"),)),
        AddressSelection(reach="11", lake="12", pixel="3"),
    )
    assert Address.parse(parse_qs(query)) == Address(inputs, "p", "robust", {"rivers.bayes_u": "2"}, "A/B", chosen)
