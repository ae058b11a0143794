"""Opening scenes, and saving what they give."""

from swot_pipeline.io.formats.csv_table import named_columns
from swot_pipeline.io.formats.kinds import is_store
from swot_pipeline.io.output.folder import check_out
from swot_pipeline.io.pixc.points import given_time
from swot_pipeline.io.priors.sword import HALF_OF_SWORD
from swot_pipeline.result import Result, save
from swot_pipeline.saving.folder import Format
from swot_pipeline.scene import Scene, open_scene, sources_of, start_run
from swot_pipeline.workflows.opening import pass_openers
