"""Values, caveats and stories in words, the same in the terminal, the app and the report."""

from swot_pipeline.explain import Story, lake_story, node_story, pixel_story, reach_story
from swot_pipeline.explain.headlines import (
    CAVEATS_UNKNOWN,
    LAKE_HEIGHT_SCOPE,
    Headline,
    HeadlineOf,
    LakeResult,
    MainResults,
    ReachResult,
    Row,
    caveat_codes,
    caveat_sentence,
    distinct_caveats,
    footnotes,
    height_of,
    lake_area_of,
    lake_grade,
    river_grade,
    slope_of,
    width_of,
    yes_or_no,
)
from swot_pipeline.explain.lakes import lake_height_scope
from swot_pipeline.explain.story import CAVEAT_PREFIX, lake_rows, named, node_rows, overlaps_of, reach_rows
from swot_pipeline.model.caveats import ASSUMED_UNCERTAINTY, Caveat, Quantity, caveats_in, codes_in, joined_caveats
from swot_pipeline.schema.fields import EPOCH, Field
from swot_pipeline.schema.lakes import OBS_FIELDS
from swot_pipeline.schema.rivers import REACH_FIELDS
