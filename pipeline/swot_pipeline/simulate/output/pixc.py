"""Writing one tile as an L2_HR_PIXC file, the mission's format for pixel clouds.

The group `pixel_cloud` has variables by pixel and by image line. The group `tvp` (time-varying parameters) has the
spacecraft's trajectory, with a record for each pulse.
"""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swot_pipeline.io.formats.arrays import NETCDF_LOCK
from swot_pipeline.model.cloud import CLASS_NAMES, Box, wrap
from swot_pipeline.numerics.ellipsoid import FLATTENING, SEMI_MAJOR, east_north
from swot_pipeline.schema.fields import EPOCH
from swot_pipeline.simulate import geometry
from swot_pipeline.simulate.geometry import AZIMUTH_LOOKS, LINE_SPACING, RANGE_SPACING, Track, geodetic, time_at
from swot_pipeline.simulate.instrument.measure import TAI_MINUS_UTC, TileCut
from swot_pipeline.simulate.output.files import MARK

_PASS = 1
_SPARE_RECORDS = 14
"""Records of the trajectory before the first line, and again after the last."""
_FILLS = {"f4": 9.96921e36, "f8": 9.969209968386869e36, "i4": 2147483647, "u1": 255, "u4": 4294967295}
"""The value that stands for a missing one, by NetCDF type."""
_TYPES = {
    "f8": "latitude longitude illumination_time illumination_time_tai",
    "i4": "azimuth_index range_index data_window_first_valid data_window_last_valid record_counter",
    "u1": "classification bright_land_flag sc_event_flag tvp_qual",
    "u4": "interferogram_qual classification_qual geolocation_qual sig0_qual pixc_line_qual",
}
"""The variables that are not of their group's usual type."""
_UNITS = {
    "degrees_north": "latitude",
    "degrees_east": "longitude",
    "degrees": "inc roll pitch yaw velocity_heading",
    "radians": "phase_noise_std",
    "degrees/radian": "dlatitude_dphase dlongitude_dphase",
    "m/radian": "dheight_dphase",
    "m/degrees": "dheight_droll",
    "m/m": "dheight_dbaseline dheight_drange",
    "m^2": "pixel_area",
    "m^2/m": "darea_dheight",
    "m/s": "vx vy vz",
    "seconds since 2000-01-01 00:00:00.000": "illumination_time illumination_time_tai time time_tai",
    "m": "height cross_track layover_impact geoid solid_earth_tide load_tide_fes load_tide_got pole_tide "
    "model_dry_tropo_cor model_wet_tropo_cor iono_cor_gim_ka height_cor_xover altitude x y z "
    "plus_y_antenna_x plus_y_antenna_y plus_y_antenna_z minus_y_antenna_x minus_y_antenna_y minus_y_antenna_z "
    "data_window_first_cross_track data_window_last_cross_track",
}
"""The variables of each unit. The others have none."""
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names.split()}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names.split()}


def write_pixc(path: Path, tile: TileCut, track: Track, seed: int) -> None:
    """Write a tile, marked as simulated and with the seed of its noise."""
    window = tile.swath.image.window
    points = _points(tile)
    trajectory = _trajectory(tile, track)
    attributes = _attributes(tile) | _corners(tile, track) | MARK
    attributes["swotviz_seed"] = str(seed)
    cloud_attributes = {
        "interferogram_size_azimuth": np.int32(len(tile.lines)),
        "interferogram_size_range": np.int32(window.bins.stop - tile.first_bin),
        "looks_to_efflooks": geometry.LOOKS_TO_EFFECTIVE,
        "num_azimuth_looks": float(AZIMUTH_LOOKS),
        "azimuth_offset": np.int32(AZIMUTH_LOOKS // 2),
    }
    class_names = [name.replace(" ", "_") for name in CLASS_NAMES.values()]
    class_attributes = {
        "flag_values": np.array(list(CLASS_NAMES), "u1"),
        "flag_meanings": " ".join(class_names).replace("low-coherence", "low_coh"),
    }

    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts(attributes)
        cloud = dataset.createGroup("pixel_cloud")
        tvp = dataset.createGroup("tvp")
        cloud.setncatts(cloud_attributes)
        cloud.createDimension("complex_depth", 2)
        _write(cloud, "points", points, "f4")
        _write(cloud, "num_pixc_lines", _lines(tile), "f4")
        _write(tvp, "num_tvps", trajectory, "f8")
        # By these, the reader knows an extract whose positions ncks -3 has overwritten with the trajectory's.
        for name in ("longitude", "latitude"):
            tvp[name].long_name = f"{name} of the spacecraft"
        cloud["classification"].setncatts(class_attributes)
        cloud["pixc_line_qual"].setncatts({"flag_masks": np.uint32(1), "flag_meanings": "not_in_tile"})


def _write(group: netCDF4.Group, dimension: str, columns: dict[str, Any], usual_type: str) -> None:
    """Write variables along a new dimension. The first is an array; any other may be one number for every row."""
    first_column = next(iter(columns.values()))
    length = len(first_column)
    group.createDimension(dimension, length)
    for name, values in columns.items():
        kind = _TYPE_OF.get(name, usual_type)
        dimensions = (dimension, "complex_depth") if np.ndim(values) == 2 else (dimension,)
        variable = group.createVariable(name, kind, dimensions, fill_value=_FILLS[kind])
        variable.units = _UNIT_OF.get(name, "1")
    for name, values in columns.items():
        variable = group[name]
        variable[:] = values if np.ndim(values) else np.full(length, values, variable.dtype)


def _points(tile: TileCut) -> dict[str, Any]:
    """The variables that have a value for each pixel."""
    image = tile.swath.image
    pixels = tile.pixels
    range_bin = np.rint(image.slant_range[pixels] / RANGE_SPACING)
    columns = {
        "azimuth_index": image.line[pixels] - tile.lines.start,
        "range_index": range_bin - tile.first_bin,
    }
    for name, values in tile.swath.variables.items():
        columns[name] = values[pixels] if isinstance(values, np.ndarray) else values
    return columns


def _lines(tile: TileCut) -> dict[str, Any]:
    """The variables that have a value for each image line. A line shared from a neighbour is flagged."""
    window = tile.swath.image.window
    return {
        "pixc_line_qual": np.isin(tile.lines, tile.own_lines, invert=True).astype(np.uint32),
        "pixc_line_to_tvp": _SPARE_RECORDS + AZIMUTH_LOOKS * np.arange(len(tile.lines)) + AZIMUTH_LOOKS // 2,
        "data_window_first_valid": window.bins.start - tile.first_bin,
        "data_window_last_valid": window.bins.stop - 1 - tile.first_bin,
        "data_window_first_cross_track": window.sign * window.near,
        "data_window_last_cross_track": window.sign * window.far,
    }


def _trajectory(tile: TileCut, track: Track) -> dict[str, Any]:
    """The variables that have a value for each pulse."""
    first = tile.lines.start * AZIMUTH_LOOKS - _SPARE_RECORDS
    stop = tile.lines.stop * AZIMUTH_LOOKS + _SPARE_RECORDS
    along = (np.arange(first, stop) + 0.5) * (LINE_SPACING / AZIMUTH_LOOKS)
    platform = track.platform(along)
    nadir = geodetic(platform.position)
    east, north = east_north(nadir.longitude, nadir.latitude)
    eastward = (platform.velocity * east).sum(axis=1)
    northward = (platform.velocity * north).sum(axis=1)
    columns = {
        "time": time_at(along),
        "time_tai": time_at(along) + TAI_MINUS_UTC,
        "latitude": nadir.latitude,
        "longitude": nadir.longitude,
        "altitude": geometry.ALTITUDE,
        "velocity_heading": np.degrees(np.arctan2(eastward, northward)) % 360,
    }
    vectors = {
        "": platform.position,
        "v": platform.velocity,
        "plus_y_antenna_": platform.antenna(1),
        "minus_y_antenna_": platform.antenna(-1),
    }
    for prefix, vector in vectors.items():
        for index, axis in enumerate("xyz"):
            columns[prefix + axis] = vector[:, index]
    columns["record_counter"] = np.arange(len(along)) + 1
    # A scene's roll is an error that the product does not know of, so it is not stated here.
    for name in ("roll", "pitch", "yaw", "sc_event_flag", "tvp_qual"):
        columns[name] = 0
    return columns


def _attributes(tile: TileCut) -> dict[str, Any]:
    """The global attributes, but for the corners. The granule has the shared lines; the coverage has not."""

    def instant(line: int) -> str:
        seconds = float(time_at(np.array(line * LINE_SPACING)))
        since_epoch = np.timedelta64(round(1e6 * seconds), "us")
        return f"{EPOCH + since_epoch}Z"

    return {
        "Conventions": "CF-1.7",
        "title": "Simulated Level 2 KaRIn high rate pixel cloud",
        "platform": "SWOT",
        "short_name": "L2_HR_PIXC",
        "crid": "SIM0",
        "cycle_number": np.int16(1),
        "pass_number": np.int16(_PASS),
        "tile_number": np.int16(tile.number),
        "swath_side": tile.swath.image.window.side,
        "tile_name": f"{_PASS:03d}_{tile.name}",
        "time_granule_start": instant(tile.lines.start),
        "time_granule_end": instant(tile.lines.stop),
        "time_coverage_start": instant(tile.own_lines.start),
        "time_coverage_end": instant(tile.own_lines.stop),
        "wavelength": geometry.WAVELENGTH,
        "near_range": tile.first_bin * RANGE_SPACING,
        "nominal_slant_range_spacing": RANGE_SPACING,
        "polarization": "H" if tile.swath.image.window.side == "L" else "V",
        "transmit_antenna": "minus_y",
        "slc_first_line_index_in_tvp": np.int32(_SPARE_RECORDS),
        "slc_last_line_index_in_tvp": np.int32(_SPARE_RECORDS + AZIMUTH_LOOKS * len(tile.lines) - 1),
        "ellipsoid_semi_major_axis": SEMI_MAJOR,
        "ellipsoid_flattening": FLATTENING,
    }


def _corners(tile: TileCut, track: Track) -> dict[str, float]:
    """The global attributes that give the tile's four corners and the box around them."""
    window = tile.swath.image.window
    first = tile.own_lines.start * LINE_SPACING
    last = tile.own_lines.stop * LINE_SPACING
    inner = window.sign * window.near
    outer = window.sign * window.far
    corners = {
        "inner_first": (first, inner),
        "inner_last": (last, inner),
        "outer_first": (first, outer),
        "outer_last": (last, outer),
    }
    longitude, latitude = track.to_degrees(np.array(list(corners.values()))).T

    attributes = {}
    for axis, values in (("longitude", longitude), ("latitude", latitude)):
        for corner, value in zip(corners, values, strict=True):
            attributes[f"{corner}_{axis}"] = value
    box = Box.around(longitude, latitude)
    return attributes | {
        "geospatial_lon_min": box.west,
        "geospatial_lon_max": float(wrap(np.float64(box.east))),
        "geospatial_lat_min": box.south,
        "geospatial_lat_max": box.north,
    }
