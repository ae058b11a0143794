"""Small scenes drawn on the grid, so that every answer can be counted by hand."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

from swot_pipeline.engine import Run, StageCache, StageGraph
from swot_pipeline.lakes.stages import LAKE_STAGES
from swot_pipeline.model.cloud import Box, PixelCloud, Tile, Trajectory, wrap
from swot_pipeline.model.priors import LAKE_NUMBERS, LAKE_TEXTS, LakePriors
from swot_pipeline.numerics.ellipsoid import to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.radar.heights import pixel_heights
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.settings import Settings

GRAPH = StageGraph((pixel_heights, *LAKE_STAGES))


class Canvas:
    """A grid of 400 m² pixels at the equator: rows run north, columns east, and the sensor flies to the west."""

    STEP = 1.8e-4

    def __init__(self, shape=(60, 80), west=10.0):
        self.west = west
        self.classes = np.zeros(shape, np.uint8)
        self.height = np.zeros(shape)
        self.river = np.zeros(shape, bool)
        self.extra = {}
        self.lakes = []

    def water(self, where, height=100.0, kind=4, noise=0.0):
        self.classes[where] = kind
        self.height[where] = height + np.random.default_rng(1).normal(0, noise, self.height.shape)[where]
        return self

    def variable(self, name, value, dtype=np.float32):
        return self.extra.setdefault(name, np.full(self.classes.shape, value, dtype))

    def box(self, where):
        """The polygon around the cells of two slices."""
        (south, north), (west, east) = ((np.array([s.start, s.stop]) - 0.5) * self.STEP for s in where)
        return shapely.box(self.west + west, south, self.west + east, north)

    def prior(self, lake_id, where, **fields):
        shape = where if isinstance(where, shapely.Geometry) else self.box(where)
        self.lakes.append({"lake_id": lake_id, "geometry": shape} | fields)
        return self

    def cloud(self, trajectory=False):
        row, column = (index.astype(np.int32) for index in np.nonzero(self.classes))
        variables = {
            "row": row,
            "column": column,
            "longitude": wrap(self.west + column * self.STEP),
            "latitude": row * self.STEP,
            "height": self.height[row, column].astype(np.float32),
            "classification": self.classes[row, column],
            "water_frac": np.full(len(row), 0.5, np.float32),
            "pixel_area": np.full(len(row), 400, np.float32),
            "tile": np.zeros(len(row), np.uint16),
            "tvp_index": row,
        } | {name: values[row, column] for name, values in self.extra.items()}
        box = Box.around(variables["longitude"], variables["latitude"]) if len(row) else None
        tile = Tile(Path("drawn.nc"), len(row), number=7, side="R")
        track = self._trajectory() if trajectory else None
        return PixelCloud(variables, self.classes.shape, "slant", (tile,), box, trajectory=track)

    def _trajectory(self):
        lines = np.arange(len(self.classes))
        position = 1.14 * to_cartesian(np.full(len(lines), self.west - 0.3), lines * self.STEP)
        return Trajectory(
            86400 * 40.0 + lines, 86400 * 40.0 + lines + 37, position, np.gradient(position)[0], None, None
        )

    def run(self, cloud=None, preset="atbd", layers=None, **settings):
        cloud = self.cloud() if cloud is None else cloud
        lakes = gpd.GeoDataFrame(self.lakes, columns=[*LAKE_TEXTS, *LAKE_NUMBERS, "geometry"], crs=4326)
        lakes = lakes.astype(dict.fromkeys(LAKE_TEXTS, "string") | dict.fromkeys(LAKE_NUMBERS, float))
        node = np.full(len(cloud), -1)
        rivers = Assignment(node, Groups.from_labels(node, 0), self.river[self.classes > 0], np.empty(0))
        inputs = {PixelCloud: cloud, LakePriors: LakePriors(lakes, **layers or {}), Assignment: rivers}
        values = Settings.preset(preset).updated({f"lakes.{name}": value for name, value in settings.items()})
        return Run(GRAPH, inputs, StageCache(10**8), values)


@pytest.fixture
def canvas():
    return Canvas()


@pytest.fixture(scope="session")
def new_canvas():
    return Canvas
