"""`swotviz process` on files as this field has them, and what its folders keep."""

import json
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from swot_pipeline import Settings, open_scene, reaches_from_nodes
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.result import save
from swot_pipeline.run import TABLES
from swot_pipeline.saving.folder import recipe
from swot_pipeline.scene import sources_of
from swotviz.server.files import DataFolder
from swotviz.server.scene_cache import SceneCache
from swotviz.state.address import Address, AddressInputs
from swotviz.state.reproduce import command_for, python_for
from tests.commands import swotviz
from tests.conftest import ROOT

HEIGHT_NOISE = 0.01
"""Metres: a few times the error of a mean over the hundreds of pixels in these invented rivers."""


@pytest.fixture
def process(shared, tmp_path, monkeypatch):
    """Run the command in one of the folders of failing inputs. Gives what it printed, and each pass's reach."""

    def run(folder, arguments, code=0):
        monkeypatch.chdir(shared / "failing" / folder)
        outcome = swotviz("process", *arguments.split(), "--out", tmp_path / "out", code=code)
        reaches = [] if code else read_products([tmp_path / "out"], ["reaches"])
        return outcome, [product.table.iloc[0] for product in reaches]

    return run


def test_stacked_passes_are_two_and_are_printed(process):
    outcome, reaches = process("stacked-passes", "two.csv --centreline line.geojson")
    assert [reach["wse"] for reach in reaches] == pytest.approx([100.5, 102.0], abs=HEIGHT_NOISE)
    assert [reach["width"] for reach in reaches] == pytest.approx([120, 120], abs=1)
    assert [reach["time_str"] for reach in reaches] == ["2025-04-08T04:45:00Z", "2025-04-29T01:30:00Z"]
    assert all(f"{reach['wse']:.3f} ± {reach['wse_u']:.3f}" in outcome.out for reach in reaches)
    assert process("stacked-passes", "two.csv --centreline line.geojson")[0].out.count("already done") == 2
    assert "One time was given for 2 passes" in process("stacked-passes", "two.csv --time 2025-01-01", 1)[0].err


@pytest.mark.parametrize("name", ["with_qual", "class_only"])
def test_a_shortened_class_keeps_land_out(process, name):
    _, (reach,) = process("shortened-class", f"{name}.shp --centreline line.geojson")
    assert reach["width"] == pytest.approx(120, abs=1)


def test_a_store_has_its_times(process):
    _, (reach,) = process("zarr-time", "s.zarr --sword sword.nc")
    assert reach["time_str"].startswith("2024-05-26T00:53")


@pytest.mark.parametrize("arguments", ["height_raw.csv --column height=height_raw", "wse_only.csv --column wse=wse"])
def test_heights_by_another_name(process, arguments):
    refusal, _ = process("height-by-another-name", arguments.split()[0], code=1)
    assert "--column wse=NAME if heights are above the geoid" in refusal.err
    _, (reach,) = process("height-by-another-name", f"{arguments} --centreline line.geojson --time 2024-06-01T12:50")
    assert reach["wse"] == pytest.approx(52.5, abs=HEIGHT_NOISE)
    assert (reach["datum"], reach["time_str"]) == ("geoid", "2024-06-01T12:50:00Z")
    assert "above the geoid" in swotviz("info", *arguments.split()).out


def test_info_lists_stacked_passes(shared):
    told = swotviz("info", shared / "failing/stacked-passes/two.csv").out
    assert "2 passes" in told and "two_20250429T013000" in told


@pytest.mark.parametrize("argument", ["rivertile.nc", ".", "*.nc"])
def test_a_river_tile_is_read_as_nodes(process, argument):
    _, (reach,) = process("rivertile", argument)
    assert reach["wse"] == reaches_from_nodes("rivertile.nc").reaches["wse"][0]


def test_nodes_take_column_names(shared, tmp_path):
    source = shared / "failing/few-nodes/nodes.csv"
    pd.read_csv(source).rename(columns={"wse": "level"}).to_csv(tmp_path / "mine.csv", index=False)
    command = ("process", tmp_path / "mine.csv", "--column", "wse=level", "--out", tmp_path / "out")
    swotviz(*command)
    (reaches,) = read_products([tmp_path / "out"], ["reaches"])
    assert reaches.table["wse"].tolist() == reaches_from_nodes(source).reaches["wse"].tolist()
    assert "already done" in swotviz(*command).out
    assert "river nodes" in swotviz("info", *command[1:4]).out


def test_a_version_d_granule_gives_the_answer_of_its_source(shared):
    case = shared / "reference/agen"
    (granule,) = (shared / "replicas/pixc-d").iterdir()
    ours, source = (
        open_scene(pixc, sword=case / "sword.nc", pld=case / "pld.gpkg").run() for pixc in (granule, case / "pixc.nc")
    )
    # The replica spoils, flags and reclasses some pixels. That may move a height by half of its own uncertainty,
    # and an area by half of the mission's 15 % requirement.
    for table, area in (("reaches", "width"), ("lakes_prior", "area_total")):
        mine, theirs = (getattr(result, table).dropna(subset="wse") for result in (ours, source))
        assert len(theirs) >= 3 and ((mine["wse"] - theirs["wse"]).abs() < theirs["wse_u"] / 2).all()
        assert mine[area].tolist() == pytest.approx(theirs[area].tolist(), rel=0.075)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("pld/SWOT_PRIOR_LAKE_DATABASE", "a folder of the lake database"),
        ("pld/SWOT_PLD_v201.gdb", "lake polygons"),
        ("sword-v17c/parquet/sword_EU_v17c_nodes.parquet", "a SWORD river database"),
    ],
)
def test_priors_as_downloaded_are_known_and_offered(shared, name, kind):
    assert kind in swotviz("info", shared / "replicas" / name).out
    folder = DataFolder(shared / "replicas")
    assert name in folder.names() and folder.file(name).exists()
    assert not any(".gdb/" in listed for listed in folder.names())


def test_the_app_opens_a_stacked_pass_by_its_names_and_says_how_to_repeat_it(shared, tmp_path):
    table = pd.read_csv(shared / "failing/stacked-passes/two.csv").rename(columns={"height": "my level"})
    table.to_csv(tmp_path / "two.csv", index=False)
    inputs = AddressInputs(pixc=("two.csv",), priors=(("columns", "wse=my level"),))
    series = SceneCache(None, Settings(), DataFolder(tmp_path))._series_of(Address(inputs).inputs)
    scene, _ = series.passes[1].open()
    names = {}
    exec(python_for(sources_of(scene), Settings(), "atbd"), names)
    assert names["result"].pixels["wse"].mean() == pytest.approx(102, abs=HEIGHT_NOISE)
    command = shlex.split(command_for(sources_of(scene), Settings(), "atbd").replace("\\\n", ""))
    assert swotviz(*command[1:-1], tmp_path / "out").out.count(" observed\n") == 2


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(ROOT / "tests/released/format-1/outputs.zip", folder)
    return folder


@pytest.fixture(scope="module")
def doubtful(released):
    """A result with caveats on some rows, flags that are null, and a lake named like a formula."""
    scene = open_scene(released / "scene/pixc.nc", sword=released / "scene/sword.nc", pld=released / "scene/pld.gpkg")
    result = scene.run()
    for name in TABLES:
        table = getattr(result, name)
        table.loc[:0, "caveats"] = "cut_by_edge;no_tides"
        table.loc[:0, [flag for flag in ("partial_f", "node_q", "reach_q", "quality_f") if flag in table]] = pd.NA
    return result, sources_of(scene)


@pytest.mark.parametrize("format", ["gpkg", "parquet", "csv", "official"])
def test_caveats_and_null_flags_survive_every_format(doubtful, tmp_path, format):
    result, sources = doubtful
    save(result, sources, tmp_path / "pass", format)
    reopened = {product.name: product.table for product in read_products([tmp_path / "pass"])}
    assert set(reopened) == set(TABLES)
    for name, table in reopened.items():
        kept = [field for field in ("caveats", "partial_f", "node_q", "reach_q", "quality_f") if field in table]
        pd.testing.assert_frame_equal(table[kept], getattr(result, name)[kept])
    for granule in (tmp_path / "pass").glob("*SP_[RP]*.zip"):
        stored = gpd.read_file(granule)
        assert "caveats" not in stored and stored["partial_f"][0] == -999


def test_a_csv_folder_reopens_as_a_geopackage_does_and_keeps_text_as_text(doubtful, tmp_path):
    for format in ("csv", "gpkg"):
        save(*doubtful, tmp_path / format, format)
    assert pd.read_csv(tmp_path / "csv/lakes_prior.csv")["lake_name"].tolist() == ["'=Pond"]
    for ours, other in zip(read_products([tmp_path / "csv"]), read_products([tmp_path / "gpkg"]), strict=True):
        assert_geodataframe_equal(ours.table, other.table)

    nodes = pd.read_csv(tmp_path / "csv/nodes.csv")
    nodes.iloc[:4:-1].to_csv(tmp_path / "csv/nodes.csv", index=False)
    (sorted_again,) = read_products([tmp_path / "csv"], ["nodes"])
    assert sorted_again.table.geometry.tolist() == doubtful[0].nodes.geometry.tolist()[:4:-1]


def test_a_folder_from_before_caveats_leaves_them_unknown(released):
    for format in ("gpkg", "parquet", "official"):
        assert read_products([released / format], ["nodes"])[0].table["caveats"].isna().all()


def test_a_pass_that_the_last_release_stored_is_made_again(released, tmp_path):
    command = ("process", released / "scene/pixc.nc", "--out", tmp_path)
    swotviz(*command)
    assert "already done" in swotviz(*command).out
    (path,) = tmp_path.glob("*/run.json")
    record = json.loads(path.read_text())
    record["versions"]["swotviz"] = "0.1.0"
    path.write_text(json.dumps(record))
    assert "lakes observed" in swotviz(*command).out
    assert json.loads(path.read_text())["versions"]["swotviz"] != "0.1.0"


@pytest.mark.parametrize("name", ["basin_23.sqlite", "basin_23.gpkg", "nodes.parquet", "a00000009.gdbtable"])
def test_a_change_within_a_prior_that_is_a_folder_is_seen(tmp_path, name):
    stamps = []
    for content in ("old", "newer"):
        Path(tmp_path, name).write_text(content)
        stamps.append(recipe({"pld": tmp_path}, "gpkg", Settings()))
    assert stamps[0] != stamps[1]
