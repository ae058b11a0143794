"""Each input variable is damaged in turn. A result stays within its tolerance, or is null, or has a caveat."""

import shutil

import netCDF4
import numpy as np
import pytest

import swot_pipeline as sp
from swot_pipeline.io.pixc.points import INDICES, MEASURES, QUALITY_WORDS, TIMES
from swot_pipeline.model.caveats import caveats_in
from swot_pipeline.model.points import REQUIRED
from swot_pipeline.simulate import Lake, Reach, River, SceneSpec, rectangle, simulate
from tests.spoiling import FLOAT_FILL, overwrite

FLOATS = [*REQUIRED, *(name for name in MEASURES if not name.startswith("interferogram")), "interferogram", *TIMES]
INTEGERS = [*INDICES, *QUALITY_WORDS, "classification", "bright_land_flag"]
BAD_FLOATS = [FLOAT_FILL, np.nan, -9999.0, 0.0, 1e30, -999.0]

# Table, id, field, what a caveat must affect, absolute tolerance, relative tolerance. A node's own noise is about 4 cm
# and 5 % of its width; a reach's or a lake's is a third of that or less.
TOLERANCES = [
    ("nodes", "node_id", "wse", "height", 0.06, 0),
    ("nodes", "node_id", "width", "area", 0, 0.06),
    ("reaches", "reach_id", "wse", "height", 0.02, 0),
    ("reaches", "reach_id", "slope", "slope", 1e-5, 0),
    ("reaches", "reach_id", "width", "area", 0, 0.03),
    ("lakes_prior", "lake_id", "wse", "height", 0.02, 0),
    ("lakes_prior", "lake_id", "area_total", "area", 0, 0.03),
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    river = River(centreline=[(0, 30_000), (4000, 30_000)], reaches=[Reach(nodes=20)])
    lake = Lake(outline=rectangle((1000, 1800), (31_000, 31_700)), level=104)
    return simulate(SceneSpec(rivers=[river], lakes=[lake]), tmp_path_factory.mktemp("sound"))


def run(files, pixc):
    return sp.open_scene(pixc, sword=files.sword, pld=files.pld).run()


@pytest.fixture(scope="module")
def sound(files):
    return run(files, files.pixc)


def damaged_copy(files, folder, name, value, pattern, seed):
    """The granule with this value at 30 % of its points, which are scattered or in one block of lines."""
    path = shutil.copy(np.atleast_1d(files.pixc)[0], folder / "damaged.nc")
    with netCDF4.Dataset(path) as dataset:
        variable = dataset["pixel_cloud"][name]
        count = len(variable)
        value = variable._FillValue if value is None else value
    random = np.random.default_rng(seed)
    where = random.random(count) < 0.3
    if pattern == "block":
        start = random.integers(0.7 * count)
        where = slice(start, start + int(0.3 * count))
    overwrite(path, f"pixel_cloud/{name}", where, value)
    return path


def silent_errors(sound, result):
    errors = []
    for table, key, field, quantity, absolute, relative in TOLERANCES:
        right = getattr(sound, table).set_index(key)[field]
        rows = getattr(result, table).set_index(key)
        off = (rows[field] - right).abs().loc[rows.index] > absolute + relative * right.abs().loc[rows.index]
        warned = rows["caveats"].map(lambda cell, quantity=quantity: bool(caveats_in(cell, quantity))).astype(bool)
        errors += [f"{table} {id_} {field}: {rows[field][id_]} for {right[id_]}" for id_ in rows.index[off & ~warned]]
    return errors


def test_the_sound_scene_has_values_and_no_caveat_to_hide_behind(sound):
    for table, _, field, *_ in TOLERANCES:
        rows = getattr(sound, table)
        assert len(rows) > 0
        assert rows[field].notna().all()
        assert set(rows["caveats"]) == {""}


@pytest.mark.parametrize("name", [*FLOATS, *INTEGERS])
def test_no_damage_passes_in_silence(files, sound, tmp_path, name):
    values = BAD_FLOATS if name in FLOATS else [None]
    seed = [*FLOATS, *INTEGERS].index(name)
    for turn, value in enumerate(values * (1 if name in FLOATS else 2)):
        pattern = ("scattered", "block")[(seed + turn) % 2]
        path = damaged_copy(files, tmp_path, name, value, pattern, seed + turn)
        assert silent_errors(sound, run(files, path)) == [], (value, pattern)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("water_frac", FLOAT_FILL),
        ("water_frac", -50),
        ("water_frac", 900),
        ("pixel_area", FLOAT_FILL),
        ("geoid", -9999),
    ],
)
def test_scattered_damage_is_mended_and_announced(files, sound, tmp_path, name, value):
    result = run(files, damaged_copy(files, tmp_path, name, value, "scattered", 0))
    # Before mending, the fills took 28 % off the width.
    assert result.reaches["width"][0] == pytest.approx(sound.reaches["width"][0], rel=0.02)
    assert result.reaches["wse"][0] == pytest.approx(sound.reaches["wse"][0], abs=0.002)
    notice = next(notice for notice in result.notices if notice.code == "damaged_values")
    assert (notice.severity, name in notice.message) == ("grave", True)


def test_pixels_flagged_as_bad_leave_a_caveat_on_their_nodes(files, tmp_path):
    result = run(files, damaged_copy(files, tmp_path, "geolocation_qual", 2**31, "scattered", 0))
    assert result.nodes["caveats"].str.contains("pixels_lost").all()
    assert "pixels_lost" in result.reaches["caveats"][0]
