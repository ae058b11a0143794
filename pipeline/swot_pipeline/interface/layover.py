"""The layover error model."""

from swot_pipeline.layover import node_uncertainty
from swot_pipeline.layover.calibration import Calibration, calibrate, errors_against_truth, read_errors
from swot_pipeline.layover.model import Parameters
from swot_pipeline.layover.prediction import Prediction, predict_pass, predict_sword, predict_tables
