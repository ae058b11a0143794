"""The river processor's table of contents: every stage, in the order of the RiverSP ATBD.

A stage is a function. The engine reads its annotations to learn which records it needs, and runs it only when its own
record is asked for. Stages marked "ours" are not in the ATBD.
"""

from swot_pipeline.rivers.assignment.assign import assign_pixels, extreme_coefficients
from swot_pipeline.rivers.assignment.dominant_label import claim_pixels
from swot_pipeline.rivers.assignment.levels import judge_levels
from swot_pipeline.rivers.assignment.nearest_nodes import nearest_nodes
from swot_pipeline.rivers.assignment.screening import label_water, screen_pixels
from swot_pipeline.rivers.assignment.search_boxes import search_boxes
from swot_pipeline.rivers.caveats import node_caveats, reach_caveats, water_left_out
from swot_pipeline.rivers.discharge.cross_sections import cross_sections
from swot_pipeline.rivers.discharge.estimates import reach_discharges
from swot_pipeline.rivers.frames import node_frames
from swot_pipeline.rivers.geolocation import locate_river_pixels
from swot_pipeline.rivers.nodes.aggregation import flatten_interferogram, node_areas, node_heights, node_pixels
from swot_pipeline.rivers.nodes.context import node_context
from swot_pipeline.rivers.nodes.quality import node_quality
from swot_pipeline.rivers.reaches.aggregation import reach_areas, reach_context
from swot_pipeline.rivers.reaches.heights import bayesian_profiles, reach_heights
from swot_pipeline.rivers.reaches.neighbours import chain_neighbours
from swot_pipeline.rivers.reaches.outliers import fit_for_outliers, reject_outliers
from swot_pipeline.rivers.reaches.quality import blank_reaches, reach_quality
from swot_pipeline.rivers.tables import node_table, prior_fields, reach_table

RIVER_STAGES = (
    # Choose the pixels, and group them into connected pieces of water (§2.2.2, §3.1.1).
    screen_pixels,
    label_water,
    # Give each pixel its node, or none (§3.1.2).
    node_frames,
    nearest_nodes,
    search_boxes,
    claim_pixels,
    judge_levels,  # ours
    extreme_coefficients,
    assign_pixels,
    # Aggregate each node's pixels into its height, area and quality (§3.2).
    flatten_interferogram,
    node_pixels,
    node_heights,
    node_areas,
    node_context,
    node_quality,
    # Reject the nodes whose heights do not fit the river's profile (§3.4.4.2). A table of nodes enters here.
    chain_neighbours,
    fit_for_outliers,
    reject_outliers,
    # Aggregate each reach's nodes into its height, slope, width and quality (§3.4.4).
    bayesian_profiles,
    reach_heights,
    reach_areas,
    reach_context,
    reach_quality,
    # Turn those into discharge (§3.4.4.4).
    cross_sections,
    reach_discharges,
    # Put the node and reach products together.
    blank_reaches,  # §2.2.1
    prior_fields,
    water_left_out,  # ours
    node_caveats,  # ours
    reach_caveats,  # ours
    node_table,
    reach_table,
    # Move the pixels to their river's height (§3.3). This needs the reaches, and no table needs it.
    locate_river_pixels,
)
