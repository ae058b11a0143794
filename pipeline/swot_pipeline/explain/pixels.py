"""The story of one pixel, through the river processor and then the lake processor."""

from collections.abc import Iterator

import numpy as np

from swot_pipeline.engine import Run
from swot_pipeline.explain.lakes import lake_fate
from swot_pipeline.explain.story import GRADES, UNKNOWN, Story, format_amount, format_distinctly, format_list
from swot_pipeline.model.cloud import CLASS_NAMES, FLAG_FILL, PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.levels import LevelCheck
from swot_pipeline.rivers.assignment.nearest_nodes import NearestNodes
from swot_pipeline.rivers.assignment.screening import Screening, WaterLabels
from swot_pipeline.rivers.assignment.search_boxes import SearchBoxes
from swot_pipeline.rivers.frames import NodeFrames
from swot_pipeline.rivers.nodes.aggregation import NodePixels
from swot_pipeline.schema.flags import BITS, Grade
from swot_pipeline.settings.rivers import AssignSettings, ClaimSettings


def pixel_story(run: Run, pixel: int) -> Story:
    """`pixel` is a row of the cloud."""
    cloud = run.get(PixelCloud)
    kind, wse = int(cloud["classification"][pixel]), run.get(PixelHeights).wse[pixel]
    lines = (
        f"Rivers: {_river_fate(run, pixel)}.",
        *_uses(run, pixel),
        f"Lakes: {lake_fate(run, pixel)}.",
        f"Class {kind}, {CLASS_NAMES.get(kind, 'unknown')}. "
        f"Height above the {cloud.datum}: {format_amount(wse, 'm', 2)}.",
        *_flags(cloud, pixel),
    )
    return Story(f"Pixel at row {cloud['row'][pixel]}, column {cloud['column'][pixel]}", lines)


def _river_fate(run: Run, pixel: int) -> str:
    """The first test that the pixel failed, in the order that the stages apply them."""
    priors, nearest, assignment = run.get(RiverPriors), run.get(NearestNodes), run.get(Assignment)
    if (node := int(nearest.node[pixel])) < 0:
        return "not assigned: there is no prior reach here"
    if reasons := run.get(Screening).verdicts.reasons(pixel):
        return f"not assigned: screened out ({'; '.join(reasons)})"
    claims, name = run.get(ReachClaims), f"node {priors.nodes['node_id'].iloc[node]}"
    along, across = abs(float(nearest.along[pixel])), abs(float(nearest.across[pixel]))
    if assignment.node[pixel] >= 0:
        how = "in its search box" if claims.in_box[pixel] else "outside its search box but of the dominant label"
        return f"assigned to {name}: {across:,.0f} m across and {along:,.0f} m along, {how}"
    if not priors.reported[priors.node_reach[node]]:
        return f"not assigned: the nearest, {name}, is on a ghost or one-node reach, which is not reported"
    if not claims.claimed[pixel]:
        return f"not assigned: {_unclaimed(run, pixel, node, name, along, across)}"
    if run.get(LevelCheck).other_water[pixel] and not claims.in_box[pixel]:
        return f"not assigned: outside the search box of {name}, and {_departure(run, pixel)}"
    if max(along, across) > assignment.extreme_distance[node]:
        distance, limit = format_distinctly(max(along, across), assignment.extreme_distance[node], "m", 0)
        return f"not assigned: {distance} from {name}, beyond the extreme distance of {limit}"
    return f"not assigned: {name} has fewer than the {run.get(AssignSettings).min_node_pixels} pixels that it needs"


def _unclaimed(run: Run, pixel: int, node: int, name: str, along: float, across: float) -> str:
    frames, settings = run.get(NodeFrames), run.get(ClaimSettings)
    dominant = run.get(ReachClaims).dominant_labels[run.get(RiverPriors).node_reach[node]]
    if not dominant:
        return f"the reach of the nearest, {name}, has no water in its search boxes, and so no dominant label"
    if (label := run.get(WaterLabels).label[pixel]) in dominant:
        distance, limit = format_distinctly(
            max(along, across), settings.claim_factor * run.get(SearchBoxes).scale[node], "m", 0
        )
        return f"{distance} from {name}, beyond the {limit} within which a reach claims its dominant label"
    if across > run.get(SearchBoxes).search_distance[node]:
        distance, limit = format_distinctly(across, run.get(SearchBoxes).search_distance[node], "m", 0)
        place = f"{distance} across from {name}, beyond the search distance of {limit}"
    else:
        distance, limit = format_distinctly(along, settings.box_half_length * frames.length[node], "m", 0)
        place = f"{distance} along from {name}, beyond the search box's {limit}"
    if not label:
        return f"{place}, and it touches no water"
    return f"{place}, and its label, {label}, is not the reach's dominant label ({format_list(map(str, dominant))})"


def _departure(run: Run, pixel: int) -> str:
    departure = run.get(LevelCheck).departure
    assert departure is not None
    side = "above" if departure[pixel] > 0 else "below"
    return f"at another level: the water around it is {abs(departure[pixel]):.2f} m {side} the river"


def _uses(run: Run, pixel: int) -> Iterator[str]:
    if (node := int(run.get(Assignment).node[pixel])) < 0:
        return
    used, screening = run.get(NodePixels), run.get(Screening)
    if pixel in used.height[node]:
        yield f"Gives the node a height, graded {_grade(run, screening.height_state[pixel])}."
    elif not screening.gives_height[pixel]:
        yield "Gives no height: its class is not used for heights."
    elif np.isnan(run.get(PixelHeights).wse[pixel]):
        yield "Gives no height: it lacks a geoid or a tide."
    elif run.get(LevelCheck).off_level[pixel]:
        degraded = "degraded, and " if screening.height_state[pixel] >= Grade.DEGRADED else ""
        yield f"Gives no height: {degraded}{_departure(run, pixel)}."
    else:
        yield "Gives no height: it is degraded, and the node has enough better pixels."
    if pixel in used.area[node]:
        yield f"Gives the node an area, graded {_grade(run, screening.area_state[pixel])}."
    elif not screening.gives_area[pixel]:
        yield "Gives no area: its class is not used for areas."
    else:
        yield "Gives no area: it is degraded, and the node has enough better pixels."


def _grade(run: Run, state: int) -> str:
    """With no quality flags to read, a pixel in which no fault was found is not known to be good."""
    has_flags = run.get(PixelCloud).has("classification_qual", "geolocation_qual")
    return GRADES[state] if has_flags or state != Grade.GOOD else UNKNOWN


def _flags(cloud: PixelCloud, pixel: int) -> Iterator[str]:
    for word in filter(cloud.has, BITS):
        if (bits := int(cloud[word][pixel])) == FLAG_FILL:
            yield f"{word}: missing, which counts as bad."
        elif bits:
            names = (BITS[word].get(bit, f"bit {bit}") for bit in range(bits.bit_length()) if bits >> bit & 1)
            yield f"{word}: {format_list(names)}."
