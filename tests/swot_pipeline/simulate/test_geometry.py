"""The written pixel cloud agrees with itself, judged with pyproj and the file alone."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from swot_pipeline.simulate import HeightError, Lake, SceneSpec, circle, rectangle, simulate

CARTESIAN = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
PLACES = {
    "right": ((1, 45), 13, 30_000),
    "left and descending": ((-60, -3), 170, -12_000),
    "across 180": ((179.5, 10), 0, 54_800),
    "78 north": ((20, 78), 90, -58_000),
}


def vectors(tvp, stem):
    return np.column_stack([tvp[stem + axis] for axis in "xyz"])


def fly(spec, folder):
    files = simulate(spec, folder)
    tree = xr.load_datatree(files.pixc[0], decode_times=False, mask_and_scale=False)
    pixels = tree["pixel_cloud"].to_dataset().assign_attrs(tree.attrs)
    records = pixels.pixc_line_to_tvp.values.astype(int)[pixels.azimuth_index]
    return pixels, tree["tvp"].to_dataset().isel(num_tvps=records), pd.read_parquet(files.truth_pixels)


def cartesian(longitude, latitude, height):
    return np.column_stack(CARTESIAN.transform(*(np.asarray(each, float) for each in (longitude, latitude, height))))


def phase_at(points, tvp, wavelength):
    plus, minus = (np.linalg.norm(points - vectors(tvp, f"{y}_y_antenna_"), axis=1) for y in ("plus", "minus"))
    return -2 * np.pi * (plus - minus) / wavelength


@pytest.fixture(scope="module", params=PLACES)
def flight(request, tmp_path_factory):
    origin, heading, cross = PLACES[request.param]
    lake = Lake(outline=circle((1000, cross), 900), level=800)
    return fly(SceneSpec(lakes=[lake], origin=origin, heading=heading), tmp_path_factory.mktemp("flight"))


def test_noisy_and_true_positions_share_a_range_circle(flight):
    pixels, tvp, truth = flight
    measured = cartesian(pixels.longitude, pixels.latitude, pixels.height)
    true = cartesian(truth.true_lon, truth.true_lat, truth.true_height)
    forward = vectors(tvp, "v") / np.linalg.norm(vectors(tvp, "v"), axis=1, keepdims=True)
    slant_range = pixels.near_range + pixels.nominal_slant_range_spacing * pixels.range_index.values
    assert np.linalg.norm(measured - true, axis=1).mean() > 10
    for position in (measured, true):
        sight = position - vectors(tvp, "")
        # Heights are stored in float32, to 0.1 mm.
        np.testing.assert_allclose(np.linalg.norm(sight, axis=1), slant_range, atol=1e-3, rtol=0)
        np.testing.assert_allclose((sight * forward).sum(axis=1), 0, atol=1e-3)
    np.testing.assert_array_equal(tvp.time, pixels.illumination_time)


def test_the_interferogram_flattens_at_the_pixels_position(flight):
    pixels, tvp, _ = flight
    phase = phase_at(cartesian(pixels.longitude, pixels.latitude, pixels.height), tvp, pixels.wavelength)
    interferogram = pixels.interferogram.values @ [1, 1j]
    assert abs(interferogram.sum()) < 0.2 * abs(interferogram).sum()
    assert np.abs(np.angle(interferogram * np.exp(-1j * phase))).max() < 1e-4  # float32


def test_sensitivities_and_noise_are_the_stated_ones(flight):
    pixels, tvp, truth = flight
    measured = phase_at(cartesian(pixels.longitude, pixels.latitude, pixels.height), tvp, pixels.wavelength)
    error = measured - phase_at(cartesian(truth.true_lon, truth.true_lat, truth.true_height), tvp, pixels.wavelength)
    moved = {
        "height": pixels.height.values - truth.true_height,
        "latitude": pixels.latitude.values - truth.true_lat,
        "longitude": (pixels.longitude.values - truth.true_lon + 180) % 360 - 180,
    }
    for name, change in moved.items():
        predicted = pixels[f"d{name}_dphase"].values * error
        # First order: a radian moves a pixel by 1 % of its distance from nadir at most.
        assert np.linalg.norm(change - predicted) < 0.02 * np.linalg.norm(change)
    # Three standard errors of the deviation of 2,000 draws.
    assert np.std(error / pixels.phase_noise_std.values) == pytest.approx(1, abs=0.05)


def test_pixel_area_and_cross_track_match_the_ground(flight):
    pixels, tvp, truth = flight
    geod, line, column = pyproj.Geod(ellps="WGS84"), pixels.azimuth_index.values, pixels.range_index.values
    here = np.flatnonzero(pixels.classification == 4)[500]
    beside = np.flatnonzero((line == line[here] + 1) & (column == column[here]))[0]
    place = truth[["true_lon", "true_lat"]].to_numpy()
    sides = [geod.inv(*place[here], *place[other])[2] for other in (here + 1, beside)]
    # The spacing changes by 0.4 % over one bin at 12 km.
    assert pixels.pixel_area[here] == pytest.approx(np.prod(sides), rel=0.005)
    from_nadir = geod.inv(tvp.longitude.values, tvp.latitude.values, pixels.longitude.values, pixels.latitude.values)[2]
    np.testing.assert_allclose(pixels.cross_track, from_nadir * (1 if pixels.swath_side == "R" else -1), atol=0.1)


def test_water_fractions_add_up_to_the_lake_without_noise(tmp_path):
    lake = Lake(outline=rectangle((0, 999), (20_000, 21_000)), islands=[rectangle((300, 600), (20_300, 20_500))])
    pixels, _, _ = fly(SceneSpec(lakes=[lake], noise=0), tmp_path)
    # Only the change of pixel size within a bin is left.
    assert float((pixels.water_frac * pixels.pixel_area).sum()) == pytest.approx(999 * 1000 - 300 * 200, rel=1e-4)
    wse = pixels.height - pixels.geoid - pixels.solid_earth_tide - pixels.load_tide_fes - pixels.pole_tide
    np.testing.assert_allclose(wse[pixels.classification.values >= 3], 100, atol=2e-4)  # the solver's tolerance
    assert np.ptp(pixels.geoid.values) > 0.02


def test_a_height_error_moves_pixels_away_from_nadir(tmp_path):
    lake = Lake(outline=circle((0, -33_000), 300))
    error = HeightError(outline=circle((0, -33_000), 900), offset=2)
    pixels, _, truth = fly(SceneSpec(lakes=[lake], height_errors=[error], noise=0), tmp_path / "a")
    clean, _, _ = fly(SceneSpec(lakes=[lake], noise=0), tmp_path / "b")
    np.testing.assert_allclose(pixels.height - truth.true_height.to_numpy(), 2, atol=1e-3)
    # The LakeSP ATBD's figure, to the metre; it varies by 1 m over the lake.
    np.testing.assert_allclose(pixels.cross_track - clean.cross_track, -47, atol=1.5)
