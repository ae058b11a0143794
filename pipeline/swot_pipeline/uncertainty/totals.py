"""Every total uncertainty that the products state.

An error has two parts. The *random* part comes from the radar's noise, and shrinks as more pixels are averaged. The
*systematic* part is common to all the pixels, like an error in the satellite's roll, so no averaging removes it and the
data cannot reveal it: it is a setting. The two are independent, so they add in quadrature.

In the river products, `wse_r_u` is the random part of a height's uncertainty and `wse_u` is the total. Each is one
standard deviation. A total is NaN wherever its random part is.
"""

import numpy as np

from swot_pipeline.settings.lakes import AttributeSettings
from swot_pipeline.settings.rivers import SystematicSettings


def total_error(random_error: np.ndarray, systematic_error: np.ndarray | float) -> np.ndarray:
    """The two parts in quadrature, in the unit that they share.

    >>> total_error(np.array([3.0, np.nan]), 4.0)
    array([ 5., nan])
    """
    return np.hypot(random_error, systematic_error)


def river_height_uncertainty(random_error: np.ndarray, settings: SystematicSettings) -> np.ndarray:
    """`wse_u` of nodes or of reaches, in metres."""
    return total_error(random_error, settings.systematic_wse_error)


def river_slope_uncertainty(random_error: np.ndarray, settings: SystematicSettings) -> np.ndarray:
    """`slope_u` or `slope2_u` of reaches, in m/m."""
    return total_error(random_error, settings.systematic_slope_error)


def lake_height_uncertainty(random_error: np.ndarray, settings: AttributeSettings) -> np.ndarray:
    """`wse_u` of lakes, in metres."""
    return total_error(random_error, settings.systematic_height_error)
