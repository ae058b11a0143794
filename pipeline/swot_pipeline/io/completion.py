"""From joined points to the pixel cloud that the stages see, deriving what an extract lacks and saying so."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from swot_pipeline.cloud import LAND_NEAR_WATER, OPEN_WATER, PixelCloud, Trajectory
from swot_pipeline.errors import Notice
from swot_pipeline.io.absences import absence_notices
from swot_pipeline.io.damage import mend_damage
from swot_pipeline.io.edges import find_edges
from swot_pipeline.io.joining import Joined
from swot_pipeline.io.pixc import number_in
from swot_pipeline.io.point_checks import require_one_pass_in_time
from swot_pipeline.io.points import REQUIRED

Variables = dict[str, np.ndarray]

_LONGEST_TVP_GAP = 1.0
"""Seconds. A record further than this from a pixel, 7 km of orbit, says nothing of its geometry."""


def build_cloud(points: Joined, geoid: float | Path | None) -> PixelCloud:
    variables, dropped, notices = dict(points.variables), dict(points.dropped), list(points.notices)
    variables = mend_damage(variables, notices)
    if "illumination_time" in variables:
        files = " with ".join(str(tile.path) for tile in points.tiles)
        require_one_pass_in_time(files, variables["illumination_time"])
    derived = {"classification", "water_frac", "pixel_area"} - set(variables)
    if "classification" in derived:
        count = len(variables["height"])
        variables, notice = _with_classes(variables)
        dropped["land"] = count - len(variables["height"])
        notices.append(notice)
    if "water_frac" in derived:
        variables["water_frac"] = (variables["classification"] != LAND_NEAR_WATER).astype(np.float32)
        message = "The cloud has no water_frac: water near land counts whole, and land near water not at all."
        notices += [] if "classification" in derived else [Notice("no_water_fraction", message)]

    on_slant_plane, cell_size = "row" in variables, None
    if not on_slant_plane or "pixel_area" in derived:
        variables, cell_size = _with_ground_geometry(points.tiles[0].path, variables, notices)
    shape = points.shape or (int(variables["row"].max(initial=0)) + 1, int(variables["column"].max(initial=0)) + 1)
    if geoid is not None:
        from swot_pipeline.io.geoid import geoid_heights

        variables["geoid"], notice = geoid_heights(geoid, variables["longitude"], variables["latitude"])
        notices.append(notice)
    trajectory = _link_trajectory(points.trajectory, variables, notices)
    dropped = {reason: count for reason, count in dropped.items() if count}
    notices += absence_notices(variables) if len(variables["height"]) else []
    cloud = PixelCloud(
        variables,
        shape,
        grid="slant" if on_slant_plane else "ground",
        tiles=points.tiles,
        box=points.box,
        cell_size=cell_size,
        trajectory=trajectory,
        wavelength=number_in(points.tiles[0].attributes, "wavelength"),
        derived=frozenset(derived),
        dropped=dropped,
        notices=(*_loss_notices(len(variables["height"]), dropped), *notices),
    )
    return _with_edges(cloud)


def _with_edges(cloud: PixelCloud) -> PixelCloud:
    """Add the cuts that the pixels show to the limits that the file states."""
    edges = find_edges(cloud)
    marks = {"at_edge": cloud["at_edge"] | edges.cut, "edge_unknown": edges.unknown}
    return replace(cloud, variables={**cloud.variables, **marks})


def _with_classes(variables: Variables) -> tuple[Variables, Notice]:
    message = "The cloud has no classification or water_frac: every point is taken as open water."
    if "water_frac" in variables:
        from swot_pipeline.io.detection import detect_water

        water = detect_water(*(variables[name] for name in (*REQUIRED, "water_frac")))
        variables = {name: values[water] for name, values in variables.items()}
        message = (
            f"The cloud has no classification: the {water.sum():,} of {len(water):,} points where water_frac is "
            "mostly above one half are taken as open water. Dark water is missed."
        )
    classes = np.full(len(variables["height"]), OPEN_WATER, np.uint8)
    return variables | {"classification": classes}, Notice("no_classification", message, "grave")


def _with_ground_geometry(path: Path, variables: Variables, notices: list[Notice]) -> tuple[Variables, float | None]:
    """Add whichever of pixel areas and grid cells is absent, from the spacing of the pixels; and give the cell size."""
    from swot_pipeline.io.ground import ground_cells, ground_positions, measure_spacing

    position = ground_positions(path, variables["longitude"], variables["latitude"])
    spacing = measure_spacing(position, variables["classification"] != LAND_NEAR_WATER)
    source = "measured from the spacing of the pixels" if spacing.measured else "assumed, as the pixels are too few"
    if "pixel_area" not in variables:
        variables = variables | {"pixel_area": spacing.area}
        if len(position):
            message = f"The cloud has no pixel_area: it is about {np.median(spacing.area):.0f} m², {source}."
            notices.append(Notice("no_pixel_area", f"{message} Areas and widths are approximate."))
    if "row" in variables:
        return variables, None
    row, column = ground_cells(path, position, spacing.cell_size)
    order = np.lexsort((column, row))
    message = f"The cloud has no radar indices: water is connected on a ground grid of {spacing.cell_size:.0f} m"
    notices.append(Notice("no_radar_indices", f"{message}, {source}.", "note"))
    return {k: v[order] for k, v in (variables | {"row": row, "column": column}).items()}, spacing.cell_size


def _link_trajectory(trajectory: Trajectory | None, variables: Variables, notices: list[Notice]) -> Trajectory | None:
    """Add `tvp_index`, and give the trajectory if the pixels can be placed on it."""
    cause = "The cloud has no trajectory (tvp)"
    if trajectory is not None:
        time = variables.get("illumination_time", np.full(len(variables["height"]), np.nan))
        record = np.searchsorted((trajectory.time[:-1] + trajectory.time[1:]) / 2, time).astype(np.int32)
        near = np.abs(trajectory.time[record] - time) <= _LONGEST_TVP_GAP
        if near.any() or not len(near):
            variables["tvp_index"] = np.where(near, record, np.int32(-1))
            return trajectory
        cause = "No pixel has a time that the trajectory (tvp) covers"
    notices.append(
        Notice("no_trajectory", f"{cause}: pixels keep their positions, with no improved geolocation.", "note")
    )
    return None


def _loss_notices(kept: int, dropped: dict[str, int]) -> list[Notice]:
    """Dropping land is routine, and is mentioned only when nothing else is left."""
    counts = ", ".join(f"{reason}: {count:,}" for reason, count in dropped.items() if reason != "land" or not kept)
    if not kept:
        return [Notice("no_pixels", f"The cloud has no water pixel ({counts or 'the file has no points'}).", "grave")]
    return [Notice("points_dropped", f"Some points were left out on reading ({counts}).")] if counts else []
