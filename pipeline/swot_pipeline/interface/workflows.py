"""Whole jobs: many passes, cycle averages, and describing a file."""

from swot_pipeline.parallel import Cluster, TaskOutcome, run_tasks
from swot_pipeline.workflows.averaging import PRODUCT, average, save_averages
from swot_pipeline.workflows.batch.jobs import PassJob, PassReport, is_done, process_pass
from swot_pipeline.workflows.batch.windows import MAX_POINTS
from swot_pipeline.workflows.describe.identify import describe
