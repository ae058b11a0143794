"""The river stages, in the order of the ATBD."""

from swot_pipeline.rivers.assignment.assign import assign_pixels, extreme_coefficients
from swot_pipeline.rivers.assignment.dominant_label import claim_pixels
from swot_pipeline.rivers.assignment.levels import judge_levels
from swot_pipeline.rivers.assignment.nearest_nodes import nearest_nodes
from swot_pipeline.rivers.assignment.screening import label_water, screen_pixels
from swot_pipeline.rivers.assignment.search_boxes import search_boxes
from swot_pipeline.rivers.caveats import node_caveats, reach_caveats, water_left_out
from swot_pipeline.rivers.discharge.estimates import cross_sections, reach_discharges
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
    screen_pixels,
    label_water,
    node_frames,
    nearest_nodes,
    search_boxes,
    claim_pixels,
    judge_levels,
    extreme_coefficients,
    assign_pixels,
    flatten_interferogram,
    node_pixels,
    node_heights,
    node_areas,
    node_context,
    node_quality,
    chain_neighbours,
    fit_for_outliers,
    reject_outliers,
    bayesian_profiles,
    reach_heights,
    reach_areas,
    reach_context,
    reach_quality,
    cross_sections,
    reach_discharges,
    blank_reaches,
    prior_fields,
    water_left_out,
    node_caveats,
    reach_caveats,
    node_table,
    reach_table,
    locate_river_pixels,
)
