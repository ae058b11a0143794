"""Why a pixel, node, reach or lake came out as it did, told from the reasons that the stages keep."""

from swot_pipeline.explain.lakes import lake_story
from swot_pipeline.explain.pixels import pixel_story
from swot_pipeline.explain.rivers import node_story, reach_story
from swot_pipeline.explain.story import Story

__all__ = ["Story", "lake_story", "node_story", "pixel_story", "reach_story"]
