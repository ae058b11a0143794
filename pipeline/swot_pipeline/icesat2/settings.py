"""The method's thresholds. Defaults are the paper's, but for `line_fit` and the ice filter of the authors' IRIS."""

from typing import Annotated, Any, Literal

from pydantic import Field

from swot_pipeline.errors import SwotError
from swot_pipeline.settings.declare import Standalone, setting

MM_PER_KM = 1e6
"""A slope of 1 m/m, in mm/km."""


WaterType = Annotated[int, Field(ge=1, le=7)]
IceFlag = Annotated[int, Field(ge=0, le=3)]


class SlopeSettings(Standalone):
    """The thresholds of `estimate_slopes` and `correct_station`, given by keyword.

    A *segment* is one of ATL13's heights, and a *crossing* is the segments of one beam as it passes over the river.

    Parameters
    ----------
    width_deviations : float, default 4
        Segments are sought within the river's width of the centreline, plus this many standard deviations of the width.
    water_types : tuple of int, default (2, 5, 6)
        ATL13's types of water body that are kept.
    highest_cloud : int, default 3
        The highest cloud flag that is kept.
    ice_flags : tuple of int, default (0, 1)
        The snow and ice flags that are kept.
    median_window : int, default 7
        The length in segments of the running median. It must be odd.
    window_above : int, default 20
        A crossing of more segments than this uses the running median, and any other uses one median for all.
    median_tolerance : float, default 0.05
        A segment's largest departure from the median, in metres. Raise it on a steep river.
    cluster_gap : float, default 500
        A longer gap, in metres, cuts a crossing into clusters. The largest is kept.
    line_fit : {"lad", "svr"}, default "lad"
        The robust line through a crossing: least absolute deviation, or the paper's support vector regression, which
        lowers along-track slopes.
    line_tolerance : float, default 0.05
        A segment's largest departure from that line, in metres.
    least_separation : float, default 1000
        The least distance along the river between the two crossings of a pair, in metres.
    confidence : float, default 0.95
        The level of an along-track slope's confidence interval.
    widest_interval : float, default 300
        The widest half of that interval that is accepted, in mm/km, for a beam that runs with the flow.
    widest_angle : float, default 65
        The angle in degrees between beam and flow at which that limit has fallen to 0.
    reject_negative : bool, default True
        Discard slopes that rise downstream.
    station_outlier : float, default 0.75
        A station's records that are farther than this from the gauge, in metres, are left out of its RMSE.

    Raises
    ------
    SwotError
        If a name is unknown, a value is out of range, or `median_window` is even.

    Examples
    --------
    >>> from swot_pipeline import icesat2
    >>> settings = icesat2.SlopeSettings(highest_cloud=2)
    >>> settings.highest_cloud, settings.line_fit
    (2, 'lad')
    """

    title = "The ICESat-2 method"

    # Finding and screening a crossing's segments.
    width_deviations: float = setting(4, "Deviations of width added to the search distance", "σ", within=(0, 6))
    water_types: tuple[WaterType, ...] = setting((2, 5, 6), "Water body types kept")
    highest_cloud: int = setting(3, "Highest cloud flag kept", within=(0, 5))
    ice_flags: tuple[IceFlag, ...] = setting((0, 1), "Snow and ice flags kept")
    median_window: int = setting(7, "Length of the running median", "segments", within=(3, 15))
    window_above: int = setting(20, "Crossings up to this size use one median", "segments", within=(7, 100))
    median_tolerance: float = setting(0.05, "Largest departure from the median", "m", within=(0.02, 0.3))
    cluster_gap: float = setting(500, "Gap that cuts a crossing into clusters", "m", within=(100, 2000))
    line_fit: Literal["lad", "svr"] = setting("lad", "The robust line: least absolute deviation, or the paper's SVR")
    line_tolerance: float = setting(0.05, "Largest departure from the robust line", "m", within=(0.02, 0.3))

    # Accepting a slope.
    least_separation: float = setting(1000, "Least chainage between a pair of crossings", "m", within=(500, 5000))
    confidence: float = setting(0.95, "Level of an along-track slope's interval", within=(0.8, 0.99))
    widest_interval: float = setting(300, "Widest half-interval, along the flow", "mm/km", within=(50, 1000))
    widest_angle: float = setting(65, "Angle to the flow at which no fit is accepted", "°", within=(10, 85))
    reject_negative: bool = setting(True, "Discard slopes that rise downstream")

    # Scoring a virtual station.
    station_outlier: float = setting(0.75, "Departure from the gauge that is not scored", "m", within=(0.3, 2))

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        if self.median_window % 2 == 0:
            raise SwotError(f"median_window cannot be {self.median_window}. Give an odd number, which has a middle.")
