"""The story of one pixel, through the river processor and then the lake processor.

The tests here mirror those of `rivers/assignment/` and `rivers/nodes/aggregation.py`, in the same order. A new rule
there needs a sentence here.
"""

from collections.abc import Iterator
from dataclasses import dataclass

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


@dataclass(frozen=True)
class _Place:
    """Where a pixel lies, from its nearest node."""

    node: int
    name: str
    """The node, as a sentence names it."""
    along: float
    across: float
    """Both in metres, and without their signs."""

    @property
    def farthest(self) -> float:
        """The distance that the claim limit and the extreme distance are tested against."""
        return max(self.along, self.across)


def pixel_story(run: Run, pixel: int) -> Story:
    """Tell where a pixel went, and why. `pixel` is a row of the cloud."""
    cloud = run.get(PixelCloud)
    pixel_class = int(cloud["classification"][pixel])
    class_name = CLASS_NAMES.get(pixel_class, "unknown")
    height = format_amount(run.get(PixelHeights).wse[pixel], "m", 2)

    lines = [f"Rivers: {_river_fate(run, pixel)}."]
    node = int(run.get(Assignment).node[pixel])
    if node >= 0:
        lines.append(_use_for_height(run, pixel, node))
        lines.append(_use_for_area(run, pixel, node))
    lines.append(f"Lakes: {lake_fate(run, pixel)}.")
    lines.append(f"Class {pixel_class}, {class_name}. Height above the {cloud.datum}: {height}.")
    lines.extend(_flag_lines(cloud, pixel))

    title = f"Pixel at row {cloud['row'][pixel]}, column {cloud['column'][pixel]}"
    return Story(title=title, lines=tuple(lines))


def _river_fate(run: Run, pixel: int) -> str:
    """The pixel's node; or else the first test that it failed, in the order that the stages apply them."""
    place = _place(run, pixel)
    if place is None:
        return "not assigned: there is no prior reach here"
    reasons = run.get(Screening).verdicts.reasons(pixel)
    if reasons:
        return f"not assigned: screened out ({'; '.join(reasons)})"

    claims = run.get(ReachClaims)
    assignment = run.get(Assignment)
    in_box = claims.in_box[pixel]
    if assignment.node[pixel] >= 0:
        how = "in its search box" if in_box else "outside its search box but of the dominant label"
        return f"assigned to {place.name}: {place.across:,.0f} m across and {place.along:,.0f} m along, {how}"

    priors = run.get(RiverPriors)
    reach = priors.node_reach[place.node]
    if not priors.reported[reach]:
        return f"not assigned: the nearest, {place.name}, is on a ghost or one-node reach, which is not reported"
    if not claims.claimed[pixel]:
        return f"not assigned: {_why_unclaimed(run, pixel, place)}"
    if run.get(LevelCheck).other_water[pixel] and not in_box:
        return f"not assigned: outside the search box of {place.name}, and {_departure(run, pixel)}"

    extreme_distance = assignment.extreme_distance[place.node]
    if place.farthest > extreme_distance:
        distance, limit = format_distinctly(place.farthest, extreme_distance, "m", 0)
        return f"not assigned: {distance} from {place.name}, beyond the extreme distance of {limit}"

    # Only one rule is left that can have dropped it.
    needed = run.get(AssignSettings).min_node_pixels
    return f"not assigned: {place.name} has fewer than the {needed} pixels that it needs"


def _place(run: Run, pixel: int) -> _Place | None:
    """None if the scene has no prior nodes."""
    nearest = run.get(NearestNodes)
    node = int(nearest.node[pixel])
    if node < 0:
        return None
    node_id = run.get(RiverPriors).nodes["node_id"].iloc[node]
    return _Place(
        node=node,
        name=f"node {node_id}",
        along=abs(float(nearest.along[pixel])),
        across=abs(float(nearest.across[pixel])),
    )


def _why_unclaimed(run: Run, pixel: int, place: _Place) -> str:
    """A reach claims a pixel by its search box or by its dominant label. Say how both failed."""
    reach = run.get(RiverPriors).node_reach[place.node]
    dominant = run.get(ReachClaims).dominant_labels[reach]
    if not dominant:
        return f"the reach of the nearest, {place.name}, has no water in its search boxes, and so no dominant label"

    label = run.get(WaterLabels).label[pixel]
    if label in dominant:
        scale = run.get(SearchBoxes).scale[place.node]
        claim_limit = run.get(ClaimSettings).claim_factor * scale
        distance, limit = format_distinctly(place.farthest, claim_limit, "m", 0)
        return f"{distance} from {place.name}, beyond the {limit} within which a reach claims its dominant label"

    outside = _how_far_outside_box(run, place)
    if not label:
        return f"{outside}, and it touches no water"
    dominant_text = format_list(map(str, dominant))
    return f"{outside}, and its label, {label}, is not the reach's dominant label ({dominant_text})"


def _how_far_outside_box(run: Run, place: _Place) -> str:
    search_distance = run.get(SearchBoxes).search_distance[place.node]
    if place.across > search_distance:
        distance, limit = format_distinctly(place.across, search_distance, "m", 0)
        return f"{distance} across from {place.name}, beyond the search distance of {limit}"

    node_length = run.get(NodeFrames).length[place.node]
    half_length = run.get(ClaimSettings).box_half_length * node_length
    distance, limit = format_distinctly(place.along, half_length, "m", 0)
    return f"{distance} along from {place.name}, beyond the search box's {limit}"


def _departure(run: Run, pixel: int) -> str:
    departures = run.get(LevelCheck).departure
    # Only a pixel that was judged can be off level.
    assert departures is not None
    departure = departures[pixel]
    side = "above" if departure > 0 else "below"
    return f"at another level: the water around it is {abs(departure):.2f} m {side} the river"


def _use_for_height(run: Run, pixel: int, node: int) -> str:
    screening = run.get(Screening)
    state = screening.height_state[pixel]
    if pixel in run.get(NodePixels).height[node]:
        return f"Gives the node a height, graded {_grade(run, state)}."
    if not screening.gives_height[pixel]:
        return "Gives no height: its class is not used for heights."
    if np.isnan(run.get(PixelHeights).wse[pixel]):
        return "Gives no height: it lacks a geoid or a tide."
    if run.get(LevelCheck).off_level[pixel]:
        degraded = "degraded, and " if state >= Grade.DEGRADED else ""
        return f"Gives no height: {degraded}{_departure(run, pixel)}."
    return "Gives no height: it is degraded, and the node has enough better pixels."


def _use_for_area(run: Run, pixel: int, node: int) -> str:
    screening = run.get(Screening)
    if pixel in run.get(NodePixels).area[node]:
        return f"Gives the node an area, graded {_grade(run, screening.area_state[pixel])}."
    if not screening.gives_area[pixel]:
        return "Gives no area: its class is not used for areas."
    return "Gives no area: it is degraded, and the node has enough better pixels."


def _grade(run: Run, state: int) -> str:
    has_flags = run.get(PixelCloud).has("classification_qual", "geolocation_qual")
    # With no quality flags to read, a pixel in which no fault was found is not known to be good.
    if state == Grade.GOOD and not has_flags:
        return UNKNOWN
    return GRADES[state]


def _flag_lines(cloud: PixelCloud, pixel: int) -> Iterator[str]:
    """A line for each of the pixel's quality words that has any bit set."""
    for word, name_of_bit in BITS.items():
        if not cloud.has(word):
            continue
        bits = int(cloud[word][pixel])
        if bits == FLAG_FILL:
            yield f"{word}: missing, which counts as bad."
        elif bits:
            set_bits = [bit for bit in range(bits.bit_length()) if (bits >> bit) & 1]
            names = [name_of_bit.get(bit, f"bit {bit}") for bit in set_bits]
            yield f"{word}: {format_list(names)}."
