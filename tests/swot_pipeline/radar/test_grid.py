"""The sparse kernels give what SciPy gives."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.radar.grid import label_pixels, label_regions, paint, spread_labels
from swot_pipeline.rivers.assignment.nearest_nodes import nearest_nodes
from swot_pipeline.rivers.frames import NodeFrames


@given(st.integers(0, 1000), st.integers(1, 1500), st.floats(0.3, 1))
def test_labels_with_several_pixels_a_cell(seed, count, share):
    random = np.random.default_rng(seed)
    row, column = np.divmod(np.sort(random.integers(0, 600, count, np.int32)), np.int32(30))
    cloud = PixelCloud({"row": row, "column": column, "height": row}, (20, 30), "ground", (), None)
    water = random.random(count) < share
    image, regions = label_regions(paint(cloud, water))
    label, found = label_pixels(cloud, water)
    assert found == regions and np.array_equal(label, image[row, column] * water)
    grown = np.where(image > 0, image, ndimage.maximum_filter(image, 3, mode="constant"))
    assert np.array_equal(spread_labels(cloud, label, ~water), grown[row, column])


@given(st.integers(0, 1000), st.integers(1, 400), st.sampled_from([1e-4, 2e-3, 5e-2]))
def test_nearest_nodes(seed, nodes, stride):
    random = np.random.default_rng(seed)
    position = to_cartesian(*np.cumsum(random.normal(0, 0.01, (2, nodes)), axis=1))
    longitude, latitude = np.cumsum(random.normal(stride, stride, (2, 2000)), axis=1) % 0.6 - 0.3
    cloud = PixelCloud({"longitude": longitude, "latitude": latitude, "height": latitude}, (1, 1), "ground", (), None)
    found = nearest_nodes(cloud, NodeFrames(position, position, position, *np.ones((3, nodes))))
    assert np.array_equal(found.node, KDTree(position).query(to_cartesian(longitude, latitude))[1])
