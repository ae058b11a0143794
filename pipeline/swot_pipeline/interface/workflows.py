"""Whole jobs: many passes, cycle averages, and describing a file."""

from swot_pipeline.parallel import Cluster
from swot_pipeline.workflows.averaging import average_files
from swot_pipeline.workflows.batch.passes import PassOutcome, plan_batch, process_batch
from swot_pipeline.workflows.describe.identify import describe
