"""The method's thresholds. Defaults are the paper's, but for `line_fit` and the ice filter of the authors' IRIS."""

from typing import Annotated, Any, Literal

from pydantic import Field

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import Standalone, setting

MM_PER_KM = 1e6
"""In a slope of 1 m/m."""


class SlopeSettings(Standalone):
    """The method's thresholds, given by keyword. Lengths are in metres, angles in degrees and slopes in mm/km.

    A value out of range raises `SwotError`.
    """

    title = "The ICESat-2 method"

    width_deviations: float = setting(4, "Deviations of width added to the search distance", "σ", within=(0, 6))
    water_types: tuple[Annotated[int, Field(ge=1, le=7)], ...] = setting((2, 5, 6), "Water body types kept")
    highest_cloud: int = setting(3, "Highest cloud flag kept", within=(0, 5))
    ice_flags: tuple[Annotated[int, Field(ge=0, le=3)], ...] = setting((0, 1), "Snow and ice flags kept")
    median_window: int = setting(7, "Length of the running median", "segments", within=(3, 15))
    window_above: int = setting(20, "Crossings up to this size use one median", "segments", within=(7, 100))
    median_tolerance: float = setting(0.05, "Largest departure from the median", "m", within=(0.02, 0.3))
    cluster_gap: float = setting(500, "Gap that cuts a crossing into clusters", "m", within=(100, 2000))
    line_fit: Literal["lad", "svr"] = setting("lad", "The robust line: least absolute deviation, or the paper's SVR")
    line_tolerance: float = setting(0.05, "Largest departure from the robust line", "m", within=(0.02, 0.3))
    least_separation: float = setting(1000, "Least chainage between a pair of crossings", "m", within=(500, 5000))
    confidence: float = setting(0.95, "Level of an along-track slope's interval", within=(0.8, 0.99))
    widest_interval: float = setting(300, "Widest half-interval, along the flow", "mm/km", within=(50, 1000))
    widest_angle: float = setting(65, "Angle to the flow at which no fit is accepted", "°", within=(10, 85))
    reject_negative: bool = setting(True, "Discard slopes that rise downstream")
    station_outlier: float = setting(0.75, "Departure from the gauge that is not scored", "m", within=(0.3, 2))

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        if self.median_window % 2 == 0:
            raise SwotError(f"median_window cannot be {self.median_window}. Give an odd number, which has a middle.")
