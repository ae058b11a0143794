"""What changes between two runs of one scene."""

from swot_pipeline.evaluate.difference import Change, Difference, difference
from swot_pipeline.evaluate.removals import bit_counts, lake_removals, river_removals
