"""The layover error model."""

from swot_pipeline.layover import node_uncertainty
from swot_pipeline.layover.calibration import Calibration
from swot_pipeline.layover.model import Parameters
from swot_pipeline.layover.prediction import Prediction, predict_tables
from swot_pipeline.workflows.layover_errors import layover_from_files
