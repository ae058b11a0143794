"""Writing one tile as an L2_HR_PIXC file."""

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
"""Of the trajectory, before the first line and after the last."""
_FILLS = {"f4": 9.96921e36, "f8": 9.969209968386869e36, "i4": 2147483647, "u1": 255, "u4": 4294967295}
_TYPES = {
    "f8": "latitude longitude illumination_time illumination_time_tai",
    "i4": "azimuth_index range_index data_window_first_valid data_window_last_valid record_counter",
    "u1": "classification bright_land_flag sc_event_flag tvp_qual",
    "u4": "interferogram_qual classification_qual geolocation_qual sig0_qual pixc_line_qual",
}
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
_TYPE_OF = {name: kind for kind, names in _TYPES.items() for name in names.split()}
_UNIT_OF = {name: unit for unit, names in _UNITS.items() for name in names.split()}


def write_pixc(path: Path, tile: TileCut, track: Track, seed: int) -> None:
    window, points, trajectory = tile.swath.image.window, _points(tile), _trajectory(tile, track)
    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({**_attributes(tile), **_corners(tile, track), **MARK, "swotviz_seed": str(seed)})
        cloud, tvp = dataset.createGroup("pixel_cloud"), dataset.createGroup("tvp")
        cloud.setncatts(
            {
                "interferogram_size_azimuth": np.int32(len(tile.lines)),
                "interferogram_size_range": np.int32(window.bins.stop - tile.first_bin),
                "looks_to_efflooks": geometry.LOOKS_TO_EFFECTIVE,
                "num_azimuth_looks": float(AZIMUTH_LOOKS),
                "azimuth_offset": np.int32(AZIMUTH_LOOKS // 2),
            }
        )
        cloud.createDimension("complex_depth", 2)
        _write(cloud, "points", points, "f4")
        _write(cloud, "num_pixc_lines", _lines(tile), "f4")
        _write(tvp, "num_tvps", trajectory, "f8")
        # By these, the reader knows an extract whose positions ncks -3 has overwritten with the trajectory's.
        for name in ("longitude", "latitude"):
            tvp[name].long_name = f"{name} of the spacecraft"
        meanings = " ".join(name.replace(" ", "_").replace("low-coherence", "low_coh") for name in CLASS_NAMES.values())
        cloud["classification"].setncatts({"flag_values": np.array([*CLASS_NAMES], "u1"), "flag_meanings": meanings})
        cloud["pixc_line_qual"].setncatts({"flag_masks": np.uint32(1), "flag_meanings": "not_in_tile"})


def _write(group: netCDF4.Group, dimension: str, columns: dict[str, Any], usual_type: str) -> None:
    length = len(next(iter(columns.values())))
    group.createDimension(dimension, length)
    for name, values in columns.items():
        kind = _TYPE_OF.get(name, usual_type)
        dimensions = (dimension, "complex_depth") if np.ndim(values) == 2 else (dimension,)
        group.createVariable(name, kind, dimensions, fill_value=_FILLS[kind]).units = _UNIT_OF.get(name, "1")
    for name, values in columns.items():
        group[name][:] = values if np.ndim(values) else np.full(length, values, group[name].dtype)


def _points(tile: TileCut) -> dict[str, Any]:
    image, pixels = tile.swath.image, tile.pixels
    return {
        "azimuth_index": image.line[pixels] - tile.lines.start,
        "range_index": np.rint(image.slant_range[pixels] / RANGE_SPACING) - tile.first_bin,
        **{name: each[pixels] if isinstance(each, np.ndarray) else each for name, each in tile.swath.variables.items()},
    }


def _lines(tile: TileCut) -> dict[str, Any]:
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
    first, last = tile.lines.start * AZIMUTH_LOOKS, tile.lines.stop * AZIMUTH_LOOKS
    pulse = np.arange(first - _SPARE_RECORDS, last + _SPARE_RECORDS)
    along = (pulse + 0.5) * (LINE_SPACING / AZIMUTH_LOOKS)
    platform = track.platform(along)
    nadir = geodetic(platform.position)
    eastward, northward = ((platform.velocity * axis).sum(1) for axis in east_north(nadir.longitude, nadir.latitude))
    vectors = {
        "": platform.position,
        "v": platform.velocity,
        "plus_y_antenna_": platform.antenna(1),
        "minus_y_antenna_": platform.antenna(-1),
    }
    return {
        "time": time_at(along),
        "time_tai": time_at(along) + TAI_MINUS_UTC,
        "latitude": nadir.latitude,
        "longitude": nadir.longitude,
        "altitude": geometry.ALTITUDE,
        "velocity_heading": np.degrees(np.arctan2(eastward, northward)) % 360,
        **{stem + axis: vector[:, index] for stem, vector in vectors.items() for index, axis in enumerate("xyz")},
        "record_counter": np.arange(len(along)) + 1,
        **dict.fromkeys(("roll", "pitch", "yaw", "sc_event_flag", "tvp_qual"), 0),
    }


def _attributes(tile: TileCut) -> dict[str, Any]:
    def instant(line: int) -> str:
        return f"{EPOCH + np.timedelta64(round(1e6 * float(time_at(np.array(line * LINE_SPACING)))), 'us')}Z"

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
    window = tile.swath.image.window
    corners = {
        f"{edge}_{end}": (line * LINE_SPACING, window.sign * cross)
        for edge, cross in (("inner", window.near), ("outer", window.far))
        for end, line in (("first", tile.own_lines.start), ("last", tile.own_lines.stop))
    }
    longitude, latitude = track.to_degrees(np.array([*corners.values()])).T
    box = Box.around(longitude, latitude)
    return {
        **{f"{name}_longitude": value for name, value in zip(corners, longitude, strict=True)},
        **{f"{name}_latitude": value for name, value in zip(corners, latitude, strict=True)},
        "geospatial_lon_min": box.west,
        "geospatial_lon_max": float(wrap(np.float64(box.east))),
        "geospatial_lat_min": box.south,
        "geospatial_lat_max": box.north,
    }
