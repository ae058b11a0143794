"""The lake processor's stages, in the order that they run.

From outside they need the `PixelCloud`, the `LakePriors`, the `PixelHeights` and the rivers' `Assignment`.
"""

from swot_pipeline.engine import Stage
from swot_pipeline.lakes.attributes import measure_features
from swot_pipeline.lakes.caveats import doubt_features, doubt_prior_lakes
from swot_pipeline.lakes.geometry.geolocation import locate_pixels
from swot_pipeline.lakes.geometry.outlines import outline_features
from swot_pipeline.lakes.linking import identify_features, lake_pixels, link_to_priors, prior_shapes
from swot_pipeline.lakes.prior_lakes import divide_features, measure_prior_lakes, outline_prior_lakes
from swot_pipeline.lakes.segmentation.features import trim_and_test_size
from swot_pipeline.lakes.segmentation.height_split import split_by_height
from swot_pipeline.lakes.segmentation.selection import find_regions, select_lake_pixels, wet_areas
from swot_pipeline.lakes.tables import tabulate_features, tabulate_lakes
from swot_pipeline.lakes.unobserved import cover_priors, explain_absences

LAKE_STAGES: tuple[Stage, ...] = (
    select_lake_pixels,
    wet_areas,
    find_regions,
    split_by_height,
    trim_and_test_size,
    locate_pixels,
    outline_features,
    measure_features,
    prior_shapes,
    link_to_priors,
    identify_features,
    divide_features,
    measure_prior_lakes,
    outline_prior_lakes,
    doubt_features,
    doubt_prior_lakes,
    cover_priors,
    explain_absences,
    tabulate_features,
    tabulate_lakes,
    lake_pixels,
)
