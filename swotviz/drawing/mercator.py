"""Web Mercator, continuous around the cloud: past 180°, x simply goes on."""

from typing import Any

import numpy as np
import shapely

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.lakes.polygons import middle_longitude, unwrap
from swot_pipeline.radar.earth import SEMI_MAJOR

METRES_PER_DEGREE = float(np.radians(SEMI_MAJOR))
_POLAR_LIMIT = 89.0


def project(cloud: PixelCloud, longitude: Any, latitude: Any) -> tuple[np.ndarray, np.ndarray]:
    longitude = unwrap(np.asarray(longitude, float), middle_longitude(cloud))
    latitude = np.radians(np.clip(np.asarray(latitude, float), -_POLAR_LIMIT, _POLAR_LIMIT))
    return METRES_PER_DEGREE * longitude, SEMI_MAJOR * np.arcsinh(np.tan(latitude))


def project_shapes(cloud: PixelCloud, shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda lon, lat: project(cloud, lon, lat), interleaved=False)


def stretch(latitude: Any) -> np.ndarray:
    """Map metres for each metre on the ground."""
    return 1 / np.cos(np.radians(latitude))
