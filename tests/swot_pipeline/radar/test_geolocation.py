import numpy as np
import pytest
from pyproj import Transformer

from swot_pipeline.model.cloud import PixelCloud, Trajectory, wrap
from swot_pipeline.radar.geolocation import slide_to_height

cartesian = Transformer.from_crs(4979, 4978, always_xy=True).transform


def slide(longitude, latitude, height, target, sensor=(7268137.0, 0, 0), velocity=(0, 0, 7300.0), record=0):
    place = np.broadcast_arrays(*np.atleast_1d(longitude, latitude, height), np.int32(record))
    variables = dict(zip(("longitude", "latitude", "height", "tvp_index"), map(np.array, place), strict=True))
    track = Trajectory(np.zeros(1), np.zeros(1), np.array([sensor]), np.array([velocity]), None, None)
    cloud = PixelCloud(variables, (1, 1), "slant", (), None, trajectory=track)
    return slide_to_height(cloud, np.arange(len(cloud)), target)


@pytest.mark.parametrize("side", [1, -1])
def test_check_value(side):
    moved = slide(side * 0.3, 0.001, 102.0, 100.0)
    # The check value has eight decimals.
    assert [*moved.longitude, *moved.latitude] == pytest.approx([side * 0.29957963, 0.001], abs=1e-8)


@pytest.mark.parametrize(("longitude", "latitude"), [(0, 0), (179.7, 45), (-60, -33), (20, 78)])
def test_range_and_doppler_are_kept_and_the_height_is_met(longitude, latitude):
    random = np.random.default_rng(0)
    sensor = np.array(cartesian(longitude, latitude, 890e3))
    velocity = np.array(cartesian(longitude, latitude + 0.06, 890e3)) - sensor
    east = random.choice([-1, 1], 200) * random.uniform(0.1, 0.55, 200) / np.cos(np.radians(latitude))
    before = wrap(longitude + east), latitude + random.uniform(-0.02, 0.02, 200), random.uniform(1470, 1530, 200)
    moved = slide(*before, 1500.0, sensor, velocity)
    looks = [np.transpose(cartesian(*at)) - sensor for at in (before, (moved.longitude, moved.latitude, moved.height))]
    # A tenth of a millimetre, by PROJ's own conversion.
    assert moved.height == pytest.approx(1500, abs=1e-4)
    assert np.linalg.norm(looks[1], axis=1) == pytest.approx(np.linalg.norm(looks[0], axis=1), abs=1e-4)
    assert (looks[1] - looks[0]) @ velocity / np.linalg.norm(velocity) == pytest.approx(0, abs=1e-4)
    assert np.array_equal(wrap(moved.longitude - longitude) > 0, east > 0)


@pytest.mark.parametrize(("longitude", "target", "record"), [(0.001, 50.0, 0), (0.3, np.nan, 0), (0.3, 100.0, -1)])
def test_no_position_near_nadir_or_without_a_target_or_a_record(longitude, target, record):
    moved = slide(longitude, 0.0, 102.0, target, record=record)
    assert np.isnan([moved.longitude, moved.latitude, moved.height]).all()
