import json
from dataclasses import replace

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from pytest import approx

from swot_pipeline import SwotError
from swot_pipeline.icesat2 import (
    SlopeSettings,
    beside_swot,
    correct_station,
    estimate_slopes,
    read_points,
    validate_slopes,
)
from swot_pipeline.icesat2.crossings import along_track, interval_limit, lad_residuals, svr_residuals
from swot_pipeline.icesat2.slopes import across_track, daily_slopes

SETTINGS = SlopeSettings()
PLANE = pyproj.Proj(proj="tmerc", lon_0=10, lat_0=45, ellps="WGS84")
UPSTREAM, SLOPE = np.array([0.5, 0.75**0.5]), 1164
"""A straight river, 30° from north."""


def place(chainage):
    return PLANE(*np.multiply.outer(UPSTREAM, chainage), inverse=True)


def segments(slope=SLOPE, step=10):
    """Two days of three northward beams over an exact plane."""
    beams = []
    for day in ("2020-01-01", "2020-04-01"):
        for beam, chainage in (("gt1l", 1000), ("gt2l", 5000), ("gt3l", 9000)):
            position = UPSTREAM * chainage + np.outer(np.arange(-295, 300, step), [0, 1])
            lon, lat = PLANE(*position.T, inverse=True)
            wse = 50 + position @ UPSTREAM * slope / 1e6
            beams.append(pd.DataFrame({"lon": lon, "lat": lat, "time": day, "beam": beam, "ht_ortho": wse}))
    return pd.concat(beams, ignore_index=True)


def estimate(folder, table, ends=(0, 10_000), columns=None, **settings):
    line = shapely.LineString(np.column_stack(place(np.array(ends))))
    gpd.GeoDataFrame({"reach_id": [11], "width": [300]}, geometry=[line], crs=4326).to_file(folder / "line.geojson")
    table.to_csv(folder / "points.csv", index=False)
    points = read_points(folder / "points.csv", columns=columns)
    return estimate_slopes(points, folder / "line.geojson", settings=SlopeSettings(**settings))


def test_the_along_track_check_values():
    x, wse = np.arange(5) * 100.0, np.array([10, 9.992, 9.979, 9.972, 9.959])
    fit = along_track(x, wse, 30, SETTINGS)
    found = (fit.beam_slope, fit.interval, fit.interval_limit, fit.along_slope)
    assert found == approx((102, 17.24, 161.54, 117.78), abs=0.01)  # Given to two decimals.
    assert [along_track(x, wse, angle, SETTINGS).reason for angle in (30, 150, 70)] == [
        "",
        "negative slope",
        "angle too wide",
    ]
    assert along_track(-x, wse, 150, SETTINGS).along_slope == approx(fit.along_slope)


def test_the_papers_worked_examples():
    x = np.arange(5) * 100.0
    assert along_track(x, -89e-6 * x, 34, SETTINGS).along_slope == approx(107, abs=1)  # Printed whole.
    assert [interval_limit(angle, SETTINGS) for angle in (34, 32, 19)] == approx([143.1, 152.3, 212.3], abs=0.05)


def test_the_across_track_check_values():
    crossings = np.array([(500, 50, 0.01), (600, 50.02, 0.02), (3900, 50.7, 0.02), (7300, 51.3, 0.03)])
    pairs = across_track(*crossings.T, SETTINGS)
    assert pairs.slope == approx([205.88, 191.18, 206.06, 191.04, 176.47], abs=0.01)
    assert np.average(pairs.slope, weights=pairs.weight) == approx(195.76, abs=0.01)


def test_a_day_takes_the_across_track_slope_if_it_has_one():
    days = pd.date_range("2020-01-01", periods=3)
    pairs = pd.DataFrame({"reach_id": 1, "date": days[:2], "across_slope": [100, 120], "weight": 1, "kept": True})
    along = pd.DataFrame({"reach_id": 1, "time": days[1:], "along_slope": [300, 90], "angle": 30, "along_reason": ""})
    assert daily_slopes(along, pairs)["combined_slope"].tolist() == approx([100, 120, 90])


@pytest.mark.parametrize("residuals", [lad_residuals, svr_residuals])
def test_the_robust_line_ignores_an_outlier(residuals):
    x = np.arange(9) * 50.0
    spike = 0.4 * (x == 100)
    assert residuals(x, 80 + 3e-4 * x + spike, np.ones(9)) == approx(spike, abs=1e-6)


def test_small_weights_hold_the_support_vector_line_towards_level():
    # Standardised, the points are (∓√1.5, ∓√1.5) and (0, 0), so slope² / 2 + 0.2 √1.5 (1 − slope) is least at 0.2 √1.5.
    x, left = np.array([-100.0, 0, 100]), 1 - 0.2 * 1.5**0.5
    assert svr_residuals(x, x / 100, np.full(3, 0.1)) == approx([-left, 0, left], abs=1e-6)


def test_only_the_default_line_leaves_a_noisy_along_track_slope_unbiased(tmp_path):
    table = pd.concat([segments(300, 25).assign(time=day) for day in pd.date_range("2020-01-01", periods=12)])
    table = table.drop_duplicates()
    table["ht_ortho"] += np.random.default_rng(0).normal(0, 0.015, len(table))
    lad, svr = (estimate(tmp_path, table, line_fit=fit).reaches["avg_along_slope"].item() for fit in ("lad", "svr"))
    assert lad == approx(300, abs=15)  # Three standard errors.
    assert svr < 275


@pytest.mark.parametrize(("ends", "way"), [((0, 10_000), "against the way"), ((10_000, 0), "as it was drawn")])
def test_a_plane_is_recovered_whichever_way_the_line_is_drawn(tmp_path, ends, way):
    slopes = estimate(tmp_path, segments(), ends)
    assert slopes.reaches.filter(like="avg_").iloc[0].tolist() == approx([SLOPE] * 3, abs=0.1)  # Projections differ.
    assert slopes.reaches["min_date_combined_slope"].item() == 7305
    assert way in slopes.notices[-1].message


def test_trimming_a_short_steep_crossing_is_announced(tmp_path):
    codes = [
        {notice.code for notice in estimate(tmp_path, segments(300, 35), median_tolerance=tolerance).notices}
        for tolerance in (0.05, 0.3)
    ]
    assert codes[0] - codes[1] == {"steep_crossings_trimmed"}


def test_rejected_crossings_say_why(tmp_path):
    table = segments()
    table["cloud_flag_asr_atl09"] = 5 * ((table["time"] == "2020-04-01") & (table["beam"] != "gt1l"))
    slopes = estimate(tmp_path, table)
    assert slopes.crossings["across_reason"].tolist() == ["", "", "", "no partner", "flagged", "flagged"]
    assert slopes.daily["method"].tolist() == ["across", "along"]


def test_undated_segments_give_no_day(tmp_path):
    slopes = estimate(tmp_path, segments().query("time == '2020-01-01'").drop(columns="time"))
    assert set(slopes.crossings["across_reason"]) == set(slopes.crossings["along_reason"]) == {"no time"}
    assert slopes.reaches["combined_flag"].item() == 0


def test_columns_can_be_named_but_ellipsoidal_heights_are_refused(tmp_path):
    table = segments().rename(columns={"ht_ortho": "z"})
    assert estimate(tmp_path, table, columns={"wse": "z"}).reaches["heights"].item() == "z"
    for columns in (None, {"wse": "ht_water_surf"}):
        with pytest.raises(SwotError, match="no height above the geoid"):
            estimate(tmp_path, table.rename(columns={"z": "ht_water_surf"}), columns=columns)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"widest_angle": 99}, "widest_angle cannot be 99"),
        ({"water_types": (5, 56)}, "water_types cannot be 56"),
        ({"median_window": 6}, "Give an odd number"),
        ({"angle": 9}, "no parameter 'angle'"),
    ],
)
def test_impossible_settings_are_refused(values, message):
    with pytest.raises(SwotError, match=message):
        SlopeSettings(**values)


def test_swots_slope_is_joined_only_to_the_same_water(tmp_path):
    slopes, (lon, lat) = estimate(tmp_path, segments()), place(np.array([5000, 15_000]))
    swot = pd.DataFrame({"reach_id": ["11"], "slope": 1.2e-3, "slope_u": -999_999_999_999, "reach_q": 0})
    both = beside_swot(slopes, swot.assign(p_lon=lon[0], p_lat=lat[0])).iloc[0]
    assert both[["difference", "swot_slope_u"]].tolist() == approx([1200 - SLOPE, np.nan], abs=0.1, nan_ok=True)
    for wrong, message in [
        (swot.assign(p_lon=lon[1], p_lat=lat[1]), "their priors differ"),
        (swot.assign(reach_id=12), "No reach that ICESat-2 crossed"),
        (pd.concat([swot, swot]), "Give one pass"),
        (swot.drop(columns="slope"), "need the columns"),
    ]:
        with pytest.raises(SwotError, match=message):
            beside_swot(slopes, wrong)


def test_a_granule_is_read_by_beam_without_its_fills(tmp_path):
    fill = np.finfo("f4").max
    with netCDF4.Dataset(tmp_path / "a.h5", "w") as granule:
        for beam in ("gt1l", "gt3r"):
            group = granule.createGroup(beam)
            group.createDimension("n", 2)
            for name, values in (("segment_lon", 10), ("segment_lat", [45, 46]), ("delta_time", 86_400)):
                group.createVariable(name, "f8", "n")[:] = values
            group.createVariable("ht_ortho", "f4", "n", fill_value=fill)[:] = [7, fill]
    table = read_points(tmp_path / "a.h5").table
    assert table[["beam", "wse"]].to_numpy().tolist() == [["gt1l", 7], ["gt3r", 7]]
    assert set(table["time"]) == {pd.Timestamp("2018-01-02")}


def test_gauge_pairs_give_the_known_error(tmp_path):
    slopes = estimate(tmp_path, segments())
    gauges = pd.DataFrame({"reach_id": 11, "time": ["2020-01-01", "2020-04-01"], "upstream": [11.54, 11.94]})
    gauges = gauges.assign(downstream=0, distance=10_000)
    validation = validate_slopes(slopes, gauges)
    across = validation.summary.set_index("method").loc["across"]
    assert across[["instant_mae", "daily_mae", "average_mae", "coverage"]].tolist() == approx([20, 20, 10, 1], abs=0.1)
    assert validation.series["rmse"].tolist() == approx([500**0.5] * 3, abs=0.1)
    with pytest.raises(SwotError, match="No falling gauge pair"):
        validate_slopes(slopes, gauges.assign(downstream=20))


def test_a_reading_taken_upstream_is_lowered(tmp_path):
    offsets = np.array([500, 0, -500, 9000])
    lon, lat = place(5000 + offsets)
    records = pd.DataFrame({"lon": lon, "lat": lat, "wse": 60 + offsets * SLOPE / 1e6, "gauge": 2})
    station = correct_station(estimate(tmp_path, segments()), records, longitude=lon[1], latitude=lat[1])
    change = station.records["wse_corrected"] - records["wse"]
    assert change.tolist() == approx([-0.582, 0, 0.582, np.nan], abs=1e-3, nan_ok=True)
    assert (station.rmse_before, station.rmse_after) == approx((0.582 * (2 / 3) ** 0.5, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "count", "first"), [("nuozhadu/icesat2.csv", 1924, 786.431), ("chaohu_one_beam.h5", 313, 7.960)]
)
def test_real_files_are_recognised(shared, name, count, first):
    table = read_points(shared / "data/icesat2" / name).table
    assert (len(table), table["wse"].iloc[0]) == (count, approx(first, abs=1e-3))


def test_the_danube_agrees_with_the_authors(shared):
    folder = shared / "data/icesat2/danube"
    points, theirs = (
        read_points(folder / "atl13_points.csv"),
        json.loads((folder / "expected_iris_v1.json").read_text()),
    )
    ours = estimate_slopes(str(folder / "atl13_points.csv"), folder / "reach.geojson").reaches.iloc[0]
    assert set(theirs) <= set(ours.index)
    for name in ("avg_across_slope", "avg_combined_slope"):
        assert ours[name] == approx(float(theirs[name]), abs=3)  # They fit and average a little differently.
    like_theirs = estimate_slopes(points, folder / "reach.geojson", settings=SlopeSettings(line_fit="svr")).reaches
    # Their flow directions come from nodes that the example lacks; ours move the figure by 7 with their spacing.
    assert like_theirs["avg_along_slope"].item() == approx(float(theirs["avg_along_slope"]), abs=7)
    with pytest.raises(SwotError, match="No ICESat-2 segment lies on a reach"):
        estimate_slopes(replace(points, table=points.table.assign(latitude=0.0)), folder / "reach.geojson")
