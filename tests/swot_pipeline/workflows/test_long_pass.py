import json
import shutil
from copy import deepcopy
from functools import cache

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline import scene
from swot_pipeline.io.pixc import clouds
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.run import TABLES
from swot_pipeline.simulate import Lake, Reach, River, SceneSpec, rectangle, simulate
from swot_pipeline.workflows.batch.long_pass import rename_in_pixcvec
from tests.commands import swotviz

EDGES = tuple(range(1000, 12_000, 1000))
"""Twelve tiles a side, of 1 km each."""
RIVER = River(centreline=[(100, 20_000), (11_900, 20_000)], reaches=[Reach(nodes=4)] * 14, width=100)
PONDS = [Lake(outline=rectangle((start + 400, start + 650), (21_200, 21_500))) for start in (0, *EDGES)]
LAKES = (
    Lake(outline=rectangle((800, 1400), (20_600, 20_900))),
    Lake(outline=rectangle((2800, 4300), (20_600, 20_900))),
    Lake(outline=rectangle((5900, 8600), (20_600, 20_900)), priors=()),
    Lake(outline=rectangle((9200, 9700), (20_600, 20_900)), priors=[rectangle((9100, 11_000), (-20_900, 20_900))]),
    Lake(outline=rectangle((10_300, 10_900), (-20_900, -20_600)), priors=()),
    *PONDS,
)
LONG = Lake(outline=rectangle((1500, 10_500), (20_600, 20_900)))


@pytest.fixture(scope="module", autouse=True)
def each_tile_read_once():
    """These tiles are so short that every window holds a dozen, and opening them again would be most of the time."""
    read = cache(clouds.read_points)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clouds, "read_points", lambda path, _reading: deepcopy(read(path)))
        yield


def strip(folder, **spec):
    return simulate(SceneSpec(along=(0, 12_000), tile_cuts=EDGES, **spec), folder)


def process(files, out, *options):
    swotviz("process", *files.pixc, "--sword", files.sword, "--pld", files.pld, "--out", out, *options)
    (folder,) = out.iterdir()
    return folder


def table(folder, name):
    found = gpd.read_parquet(folder / f"{name}.parquet")
    return found.sort_values("obs_id", ignore_index=True) if name in ("lakes_obs", "lakes_unassigned") else found


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    dry = [rectangle((4500, 5500), (21_700, 21_800))]
    return strip(tmp_path_factory.mktemp("strip"), rivers=[RIVER], lakes=LAKES, dry_lakes=dry, swath=(19_500, 22_000))


def test_windows_give_what_the_whole_pass_gives(files, tmp_path, monkeypatch):
    whole = process(files, tmp_path / "whole", "--format", "parquet")
    held, read = [], read_cloud
    monkeypatch.setattr(
        scene, "read_cloud", lambda paths, geoid, **how: held.append(len(paths)) or read(paths, geoid, **how)
    )
    parts = process(files, tmp_path / "parts", "--format", "parquet", "--max-points", 1)
    # Reaches two neighbours away need three or four tiles of margin here, of the twelve on each side.
    assert len(files.pixc) == 24 and max(held) <= 2 * 8
    assert table(whole, "lakes_prior")["obs_id"].str.contains("L.*R|R.*L").any()
    for name in TABLES:
        ours, theirs = table(parts, name), table(whole, name)
        assert len(theirs) > 0
        # Sums about another origin differ in their last digits.
        pd.testing.assert_frame_equal(ours.drop(columns="geometry"), theirs.drop(columns="geometry"), rtol=1e-9)
        drawn = theirs.geometry.notna()
        assert shapely.equals_exact(ours.geometry[drawn], theirs.geometry[drawn], 1e-9).all()
    ours, theirs = (pd.read_parquet(folder / "pixels.parquet").drop(columns="label") for folder in (parts, whole))
    as_text = {"obs_id": "string", "lake_id": "string"}
    pd.testing.assert_frame_equal(ours.astype(as_text), theirs.astype(as_text))


def test_official_files_name_the_same_features(files, tmp_path):
    whole = process(files, tmp_path / "whole", "--format", "official")
    parts = process(files, tmp_path / "parts", "--format", "official", "--max-points", 1)
    assert {path.name for path in parts.iterdir()} == {path.name for path in whole.iterdir()}
    for pattern, name in (("*_PIXCVec_*", "obs_id"), ("*_RiverTile_*", "reaches/reach_id")):
        for path in whole.glob(pattern):
            with netCDF4.Dataset(path) as theirs, netCDF4.Dataset(parts / path.name) as ours:
                assert np.array_equal(np.asarray(ours[name][:]), np.asarray(theirs[name][:]))


def test_ids_in_a_pixcvec_can_change_places(simulated_files, tmp_path):
    """The strip's windows give each lake its final id at once, so the test above renames none."""
    (path,) = process(simulated_files(lakes=LAKES[:3]), tmp_path, "--format", "official").glob("*_PIXCVec_*")

    def ids():
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            return [letters.tobytes().decode() for letters in dataset["obs_id"][:]]

    before = ids()
    first, second, _ = sorted(name for name in set(before) if "R0" in name)
    swap = {first: second, second: first}
    rename_in_pixcvec(path, swap)
    assert ids() == [swap.get(name, name) for name in before]


def test_a_lake_over_the_limit_is_cut_and_counted_once(tmp_path):
    files = strip(tmp_path / "in", lakes=[LONG, PONDS[3]])
    whole = process(files, tmp_path / "whole", "--format", "parquet")
    parts = process(files, tmp_path / "parts", "--format", "parquet", "--max-points", 1)
    notices = json.loads((parts / "run.json").read_text())["notices"]
    assert {notice["severity"] for notice in notices if notice["code"] == "lake_cut"} == {"grave"}
    pieces = table(parts, "lakes_obs")
    assert sorted(pieces["partial_f"]) == [0] + [1] * 10
    ours, theirs = table(parts, "lakes_prior"), table(whole, "lakes_prior")
    for cut in (pieces, ours):
        assert cut["caveats"].str.contains("cut_by_edge").tolist() == (cut["partial_f"] == 1).tolist()
    assert ours["area_total"].tolist() == pytest.approx(
        theirs["area_total"].tolist(), rel=1e-3
    )  # A piece's own height.
    assert ours["wse"].tolist() == pytest.approx(theirs["wse"].tolist(), abs=0.01)  # Weighted by area, not by noise.
    assert sorted(";".join(ours["obs_id"]).split(";")) == pieces["obs_id"].tolist()
    ours, theirs = (pd.read_parquet(folder / "pixels.parquet")["obs_id"] for folder in (parts, whole))
    assert ours.notna().equals(theirs.notna()) and set(ours.dropna()) == set(pieces["obs_id"])


def test_a_geoid_in_only_some_windows_is_refused(files, tmp_path):
    for path in files.pixc[12:]:
        shutil.copy(path, tmp_path)
    with netCDF4.Dataset(tmp_path / files.pixc[12].name, "a") as dataset:
        dataset["pixel_cloud"].renameVariable("geoid", "other")
    outcome = swotviz("process", tmp_path, "--sword", files.sword, "--out", tmp_path / "out", "--max-points", 1, code=1)
    assert "Only some tiles have geoid" in outcome.errors[0] and not (tmp_path / "out").exists()
