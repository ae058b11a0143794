import geopandas as gpd
import numpy as np
import pytest

from swot_pipeline.lakes.storage import storage_columns
from swot_pipeline.model.priors import HypsometricCurve, LakePriors

CURVE = HypsometricCurve(np.array([99, 100, 100.5, 101.5, 102, 103]), np.array([1, 2, 10.2, 11.6, 20, 30]) * 1e6)
REFERENCE = {"ref_wse": 100.0, "ref_wse_u": 0.1, "ref_area": 10e6, "ref_area_u": 0.3e6, "ds_t0": np.nan}
OBSERVED = {"wse": 102.0, "wse_u": 0.05, "area": 12e6, "area_u": 0.6e6, "partial": 0}
CHECK_KM3 = {
    "ds1_l": 0.022000000,
    "ds1_l_u": 0.001400893,
    "ds1_q": 0.021969634,
    "ds1_q_u": 0.001394108,
    "ds2_l": 0.021850000,
    "ds2_l_u": 0.001181662,
    "ds2_q": 0.021842135,
    "ds2_q_u": 0.001181543,
}
# The check values are printed to the cubic metre.
CHECK = {name: pytest.approx(value * 1e9, abs=0.5) for name, value in CHECK_KM3.items()}


def columns(*lakes, rows=None):
    table = gpd.GeoDataFrame([{"lake_id": str(n), **REFERENCE, **OBSERVED, **lake} for n, lake in enumerate(lakes)])
    curves = {str(n): lake.get("curve", CURVE) for n, lake in enumerate(lakes) if lake.get("curve", CURVE)}
    rows = np.arange(len(lakes)) if rows is None else np.array(rows, int)
    return storage_columns(LakePriors(table, curves=curves), rows, *(table[name].to_numpy()[rows] for name in OBSERVED))


def change(**lake):
    return {name: values.item() for name, values in columns(lake).items()}


def missing(**lake):
    return {name for name, value in change(**lake).items() if np.isnan(value)}


def test_check_values():
    assert change() == CHECK


def test_falling_is_rising_reversed():
    swapped = {"wse": 100, "wse_u": 0.1, "area": 10e6, "area_u": 0.3e6}
    fall = change(ref_wse=102.0, ref_wse_u=0.05, ref_area=12e6, ref_area_u=0.6e6, **swapped)
    assert {name: value if name.endswith("_u") else -value for name, value in fall.items()} == CHECK


def test_a_lake_below_sea_level_has_a_storage_change():
    assert change(ref_wse=-430.0, wse=-428, curve=HypsometricCurve(CURVE.wse - 530, CURVE.area)) == CHECK


def test_a_cone_filled_from_empty_is_exact_when_quadratic():
    depth = np.linspace(0, 2, 9)
    cone = HypsometricCurve(100 + depth, 3e6 * depth**2)
    found = change(ref_area=0.0, ref_area_u=np.nan, curve=cone)
    assert [found["ds1_q"], found["ds2_q"]] == pytest.approx([12e6 * 2 / 3] * 2)
    assert found["ds1_q"] < found["ds2_l"] < found["ds1_l"]
    assert np.isfinite(found["ds1_q_u"])


def test_ds_t0_moves_the_values_and_not_the_uncertainties():
    assert {name: value + (0 if name.endswith("_u") else 5e6) for name, value in change(ds_t0=5e6).items()} == CHECK


def test_what_cannot_be_had_is_missing():
    for lake in ({"partial": 1}, {"partial": np.nan}, {"wse": np.nan}, {"ref_wse": np.nan}, {"ref_area": np.nan}):
        assert missing(**lake) == set(CHECK)
    assert missing(curve=None) == {name for name in CHECK if name.startswith("ds2")}
    assert missing(wse_u=np.nan) == missing(area_u=np.nan) == {name for name in CHECK if name.endswith("_u")}
    assert change(ref_wse_u=np.nan, ref_area_u=np.nan) == change(ref_wse_u=0.0, ref_area_u=0.0)


def test_lakes_do_not_affect_each_other():
    lakes = [{"curve": None}, {"wse": 100.2}, {}, {"partial": 1}, {"curve": None, "wse": 97}, {"wse": 98}]
    rows = [5, 0, 1, 4, 2, 3, 1]
    for name, values in columns(*lakes, rows=rows).items():
        np.testing.assert_array_equal(values, [change(**lakes[row])[name] for row in rows])
    assert {name: len(values) for name, values in columns(*lakes, rows=[]).items()} == dict.fromkeys(CHECK, 0)
