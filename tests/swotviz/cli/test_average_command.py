import geopandas as gpd
import netCDF4
import numpy as np
import pytest

from swot_pipeline import open_scene
from swot_pipeline.io.official.metadata import datum_attributes
from swot_pipeline.io.official.shapefile import write_zipped_shapefile
from swot_pipeline.io.output.folder import read_record
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.result import save
from swot_pipeline.schema.rivers import REACH_FIELDS
from swot_pipeline.simulate import Reach, River, SceneSpec, simulate
from swotviz.cli import main

FORMATS = {"gpkg": "*.gpkg", "parquet": "*.parquet", "official": "*.zip"}


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


@pytest.fixture(scope="module")
def passes(tmp_path_factory):
    """Three simulated passes over one river, at 100, 101 and 105 m, each saved in another format."""
    out = tmp_path_factory.mktemp("passes")
    for number, (level, format) in enumerate(zip((100, 101, 105), FORMATS, strict=True), start=1):
        river = River(centreline=[(0, 30_000), (6000, 30_000)], reaches=[Reach(nodes=30)], level=level)
        files = simulate(SceneSpec(rivers=[river]), tmp_path_factory.mktemp("scene"))
        with netCDF4.Dataset(files.pixc[0], "a") as granule:
            granule.pass_number = np.int16(number)
        scene = open_scene(files.pixc, sword=files.sword)
        save(scene.run(), {}, out / f"cycle_001_pass_{number:03d}", format)
    return out


def test_our_passes_average_to_the_true_level(passes, tmp_path):
    assert run("average", passes, passes / "cycle_001_pass_003", "--out", tmp_path) == 0
    reach = gpd.read_file(next(tmp_path.glob("*.gpkg"))).iloc[0]
    assert reach["pass_list"] == "1, 2, 3"
    # Mid-reach is 0.9 m above the mouth. A reach's noise is a centimetre or two.
    heights = reach[["wse_avg", "wse_hmin", "wse_hmed", "wse_hmax"]]
    assert list(heights) == pytest.approx([102.9, 100.9, 101.9, 105.9], abs=0.05)


def test_every_format_reads_into_the_same_types(passes):
    first, *others = read_products([passes], ["nodes"])
    assert len(others) == 2
    for other in others:
        assert other.table.dtypes.equals(first.table.dtypes)
        assert other.table["node_id"].equals(first.table["node_id"])
        assert (other.cycle, other.datum, other.sword_version) == (1, "geoid", first.sword_version)


def test_averages_do_not_replace_a_pass(passes, capsys):
    assert run("average", passes, "--out", passes / "cycle_001_pass_001") == 1
    assert "holds other results than averages" in capsys.readouterr().err


@pytest.mark.parametrize("format", FORMATS)
def test_the_average_of_one_real_pass_is_that_pass(shared, tmp_path, format):
    granule = next((shared / "data/official").glob("*Reach_049*"))
    assert run("average", granule, granule, "--out", tmp_path, "--format", format) == 0
    (path,) = tmp_path.glob(FORMATS[format])
    average = (gpd.read_parquet if format == "parquet" else gpd.read_file)(path)
    official = gpd.read_file(granule).sort_values("reach_id", ignore_index=True)
    usable = (official["reach_q"] <= 2) & (official["wse"] > -1e9)
    assert list(average["reach_id"].astype(str)) == list(official["reach_id"])
    assert (average["npass"] == 1).all()
    assert usable.sum() == 30
    for ours, theirs in {"wse_avg": "wse", "wse_avg_u": "wse_u", "slope_avg": "slope", "wid_hmed": "width"}.items():
        assert list(average[ours][usable]) == pytest.approx(list(official[theirs][usable]))
    assert read_record(tmp_path)["sword_versions"] == ["17b"]


def test_our_river_tile_reads_as_our_shapefile_does(passes):
    folder = passes / "cycle_001_pass_003"
    tile, shapefile = read_products([*folder.glob("*RiverTile*.nc"), folder], ["reaches"])
    assert (tile.cycle, tile.pass_number) == (1, 3)
    assert tile.table[["reach_id", "rch_id_up", "reach_q"]].equals(
        shapefile.table[["reach_id", "rch_id_up", "reach_q"]]
    )
    # The shapefile keeps four decimals.
    assert tile.table["wse"].item() == pytest.approx(shapefile.table["wse"].item(), abs=1e-4)


def test_a_shapefile_of_ours_keeps_its_datum_away_from_its_folder(passes, tmp_path, capsys):
    (ours,) = read_products([passes / "cycle_001_pass_003"], ["reaches"])
    metadata = {"cycle_number": 1, "pass_number": 4, **datum_attributes("ellipsoid")}
    write_zipped_shapefile(tmp_path / "bare.zip", ours.table, REACH_FIELDS, metadata)
    assert run("average", passes, tmp_path / "bare.zip", "--out", tmp_path / "out") == 1
    assert "its heights are above the ellipsoid" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
