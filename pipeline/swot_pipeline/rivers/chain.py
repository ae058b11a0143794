"""The river stages, in the order of the ATBD."""

from swot_pipeline.rivers.assign import assign_pixels
from swot_pipeline.rivers.blanking import blank_reaches
from swot_pipeline.rivers.caveats import node_doubts, reach_doubts, water_left_out
from swot_pipeline.rivers.claim import claim_pixels
from swot_pipeline.rivers.cross_section import cross_sections
from swot_pipeline.rivers.discharge import reach_discharges
from swot_pipeline.rivers.flattening import flatten_interferogram
from swot_pipeline.rivers.frames import node_frames
from swot_pipeline.rivers.geolocation import locate_river_pixels
from swot_pipeline.rivers.labels import label_water
from swot_pipeline.rivers.levels import judge_levels
from swot_pipeline.rivers.near_lakes import extreme_coefficients
from swot_pipeline.rivers.nearest import nearest_nodes
from swot_pipeline.rivers.neighbours import chain_neighbours
from swot_pipeline.rivers.node_areas import node_areas
from swot_pipeline.rivers.node_context import node_context
from swot_pipeline.rivers.node_heights import node_heights
from swot_pipeline.rivers.node_pixels import node_pixels
from swot_pipeline.rivers.node_quality import node_quality
from swot_pipeline.rivers.outlier_fit import fit_for_outliers
from swot_pipeline.rivers.outliers import reject_outliers
from swot_pipeline.rivers.prior_fields import prior_fields
from swot_pipeline.rivers.profile import bayesian_profiles
from swot_pipeline.rivers.reach_areas import reach_areas
from swot_pipeline.rivers.reach_context import reach_context
from swot_pipeline.rivers.reach_heights import reach_heights
from swot_pipeline.rivers.reach_quality import reach_quality
from swot_pipeline.rivers.screen import screen_pixels
from swot_pipeline.rivers.search_boxes import search_boxes
from swot_pipeline.rivers.tables import node_table, reach_table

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
    node_doubts,
    reach_doubts,
    node_table,
    reach_table,
    locate_river_pixels,
)
