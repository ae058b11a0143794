"""The layover error model of Durand et al. (2020): the uncertainty of height, slope and discharge.

Layover is echo from land that reaches the radar at the same range as the water's, and so spoils the water's height. The
model predicts how much, from the roughness of the land and the river's place in the swath. It corrects no measurement.

An uncertainty here is the 68th percentile of absolute error. The names in `__all__` are the public interface.
"""

from swot_pipeline.layover.calibration import calibrate, errors_against_truth
from swot_pipeline.layover.model import Parameters, node_uncertainty
from swot_pipeline.layover.prediction import predict_pass, predict_sword

__all__ = ["Parameters", "calibrate", "errors_against_truth", "node_uncertainty", "predict_pass", "predict_sword"]
