"""Opening scenes, and saving what they give."""

from swot_pipeline.io.formats.csv_table import check_used, columns_for, named_columns
from swot_pipeline.io.formats.kinds import is_geodatabase, is_zarr
from swot_pipeline.io.output.folder import check_out, replacing, save_table_set, write_record
from swot_pipeline.io.output.tables import write_csv
from swot_pipeline.io.passes import Pass, find_passes, sort_into_passes
from swot_pipeline.io.pixc.points import given_time
from swot_pipeline.io.priors.sword import HALF_OF_SWORD
from swot_pipeline.node_scene import open_node_pass, refuse_priors
from swot_pipeline.result import Result, save
from swot_pipeline.saving.folder import Format
from swot_pipeline.scene import Scene, check_priors, open_scene, refuse_one_time, shared_out, sources_of, start_run
