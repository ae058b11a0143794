"""The lake processor's table of contents: its stages, in the order that they run.

Section numbers are those of the LakeSP ATBD, the mission's algorithm document. From outside, the stages need the
`PixelCloud`, the `LakePriors`, the `PixelHeights` and the rivers' `Assignment`. The tiles were already joined on
reading (§3.4–3.5, in `radar.seams`).

Water goes by four names on the way:

- a *region* is a patch of pixels that touch in the radar image;
- a *body* is a region, or a part of one that lies at a level of its own;
- a *feature* is a body that is large enough to report;
- a *prior lake* is a lake of the Prior Lake Database. One feature may cover several, and one may hold several features.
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
    # From pixels to features: segmentation/
    select_lake_pixels,  # §3.1–3.2
    wet_areas,  # §3.6.3.2
    find_regions,  # §3.3
    split_by_height,  # §3.3
    trim_and_test_size,  # §3.6
    # Where each feature lies: geometry/
    locate_pixels,  # §3.6.1, height-constrained geolocation
    outline_features,  # §3.6.3.1
    # Its elevation, area and flags: attributes.py
    measure_features,  # §3.6.3.2
    # The prior lakes that it stands for: linking.py
    prior_shapes,
    link_to_priors,  # §3.6.3.3–3.6.5.2
    identify_features,
    # The same measurements for each prior lake: prior_lakes.py
    divide_features,  # §3.6.5
    measure_prior_lakes,  # §3.6.5, and §3.9–3.11 for a lake in both swaths
    outline_prior_lakes,  # §3.6.5
    # What makes a value unsafe, which the ATBD does not ask: caveats.py
    doubt_features,
    doubt_prior_lakes,
    # The prior lakes that were not observed, and why: unobserved.py
    cover_priors,
    explain_absences,
    # The products: tables.py, and linking.py for the pixels
    tabulate_features,  # Obs and Unassigned
    tabulate_lakes,  # Prior, with the storage change of §3.6.5.3
    lake_pixels,  # The lakes' part of PIXCVec
)
