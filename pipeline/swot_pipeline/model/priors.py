"""The prior databases as the stages see them, whatever file they came from.

A prior is a map made before the pass, which says where water is expected. SWORD, the prior of rivers, cuts each river
into reaches about 10 km long, and puts a node every 200 m along each reach. The PLD, the prior of lakes, gives each
known lake an id and an outline. Columns keep the names that those databases give them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from swot_pipeline.errors import Notice

# The types of reach, other than 1 for a plain river (RiverSP ATBD §2.2.1).
CONNECTED_LAKE = 3
"""A lake that the river flows through."""
DAM = 4
UNRELIABLE_TOPOLOGY = 5
"""Where it is not sure which channels join which, as in a delta."""
GHOST = 6
"""A stub at the end of a river. It takes the pixels beyond the last real reach, and is never reported."""
NEIGHBOUR_SLOTS = 4
"""SWORD lists up to this many reaches upstream of each, and as many downstream."""

_NODE_AND_REACH_NUMBERS = (
    "longitude",
    "latitude",
    "length",
    "wse",  # Water surface elevation.
    "wse_var",
    "width",
    "width_var",
    "max_width",
    "dist_out",  # Distance from the river's outlet.
    "grod_id",  # The dam's number in GROD, a database of river obstructions.
    "n_chan_max",  # The largest number of channels side by side.
    "n_chan_mod",  # Their usual number.
)
NODE_NUMBERS = (
    *_NODE_AND_REACH_NUMBERS,
    "wth_coef",  # Scales the distance within which pixels are looked for.
    "ext_dist_coef",  # Scales the extreme distance, out to which water joined to the river is still taken.
)
REACH_NUMBERS = (*_NODE_AND_REACH_NUMBERS, "lakeflag", "low_slope_flag", "type")
AREA_FIT = ("h_break", "fit_coeffs", "h_variance", "h_err_stdev", "w_err_stdev", "med_flow_area")
"""A reach's prior curve of width against height, in three straight pieces. Its cross-section follows from that."""
FLOW_PARAMETERS = {
    "MetroMan": ("Abar", "ninf", "p", "sbQ_rel"),
    "BAM": ("Abar", "n", "sbQ_rel"),
    "HiVDI": ("Abar", "alpha", "beta", "sbQ_rel"),
    "MOMMA": ("B", "H", "Save", "sbQ_rel"),
    "SADS": ("Abar", "n", "sbQ_rel"),
    "SIC4DVar": ("Abar", "n", "sbQ_rel"),
}
"""What each of the six flow laws needs to turn a reach's height, width and slope into discharge."""
LAKE_NUMBERS = (
    "res_id",  # The reservoir's number in GRanD, a database of dams.
    "lon",
    "lat",
    "ref_wse",  # The reference state, from which storage change is measured.
    "ref_wse_u",
    "ref_area",
    "ref_area_u",
    "ds_t0",  # Storage on `date_t0`, less that of the reference state.
    "storage",
    "ice_dyn_flag",
    "nb_tiles_l",
    "nb_tiles_r",
    "overlap_avg_l",
    "overlap_avg_r",
)
LAKE_TEXTS = ("lake_id", "names", "reach_id_list", "date_t0", "ice_clim_flag")


@dataclass(frozen=True, eq=False)
class RiverPriors:
    """The reaches near a cloud, each with all its nodes (at least one). Both tables may be empty.

    `reaches` is sorted by `reach_id` (int64), and has `river_name`, the float64 columns of `REACH_NUMBERS` and a WGS84
    line or None. `nodes` is sorted by `reach_id`, then upstream, and has `node_id` (int64), `river_name` and the
    float64 columns of `NODE_NUMBERS`. Missing is NaN, but nodes always have a position and a positive `length`. Both
    have a plain 0…n−1 index, and stages refer to nodes and reaches by those rows.

    The boolean `repaired` marks the nodes where the prior was faulty and was mended on reading. Elsewhere `node_id`
    grows upstream; there it may not, so the order of the rows is the one to go by.
    """

    nodes: pd.DataFrame
    reaches: gpd.GeoDataFrame
    upstream: np.ndarray
    """Neighbours' ids, int64, shaped (reaches, 4); 0 is an empty slot."""
    downstream: np.ndarray
    ice: np.ndarray | None = None
    """Usual ice cover, int8, shaped (reaches, days of the year); −1 is missing."""
    version: str | None = None
    """SWORD's version, if the file gives it. Ids are not the same from one version to the next."""
    notices: tuple[Notice, ...] = ()
    hydraulics: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """`AREA_FIT` under `area_fits`, and `FLOW_PARAMETERS` under names such as `constrained/BAM`, row for row with
    `reaches`. `h_break` is shaped (reaches, 4) and `fit_coeffs` (reaches, 3, 2). What no reach has is left out."""
    widths_guessed: bool = False
    """True for a user's own centreline, whose one width says little about where the water is."""

    @cached_property
    def node_reach(self) -> np.ndarray:
        """Each node's row in `reaches`."""
        sorted_ids = self.reaches["reach_id"].to_numpy()
        return np.searchsorted(sorted_ids, self.nodes["reach_id"].to_numpy())

    @cached_property
    def node_bounds(self) -> np.ndarray:
        """Reach r's nodes are rows `node_bounds[r]` to `node_bounds[r + 1]`."""
        return np.searchsorted(self.node_reach, np.arange(len(self.reaches) + 1))

    @cached_property
    def reach_type(self) -> np.ndarray:
        """Each reach's `type`, or where the prior gives none, the last digit of its id. In v17c the two can differ."""
        stated = self.reaches["type"].to_numpy()
        is_known = np.isin(stated, range(1, GHOST + 1))
        last_digit = self.reaches["reach_id"].to_numpy() % 10
        return np.where(is_known, stated, last_digit).astype(np.int64)

    def types_of(self, reach_ids: np.ndarray) -> np.ndarray:
        """The type of each of these reaches. For one that is not here, only its id can tell."""
        types = reach_ids % 10
        is_here = np.isin(reach_ids, self.reaches["reach_id"])
        types[is_here] = self.reach_type[self.rows_of(reach_ids)]
        return types

    @cached_property
    def reported(self) -> np.ndarray:
        """Which reaches are output: ghost and one-node reaches only absorb pixels (RiverSP ATBD §2.2.1)."""
        node_count = np.diff(self.node_bounds)
        return (self.reach_type != GHOST) & (node_count > 1)

    def nodes_of(self, reach: int) -> slice:
        """The rows in `nodes` of the reach at this row."""
        start = int(self.node_bounds[reach])
        stop = int(self.node_bounds[reach + 1])
        return slice(start, stop)

    def rows_of(self, reach_ids: np.ndarray) -> list[int]:
        """The rows of those of these reaches that are here, in the order given."""
        row_of = self._row_of_id
        return [row_of[reach_id] for reach_id in reach_ids.tolist() if reach_id in row_of]

    @cached_property
    def _row_of_id(self) -> dict[int, int]:
        reach_ids = self.reaches["reach_id"].tolist()
        return {reach_id: row for row, reach_id in enumerate(reach_ids)}


@dataclass(frozen=True, eq=False)
class HypsometricCurve:
    """A lake's area (m²) at each of several levels (m above the geoid), which rise strictly."""

    wse: np.ndarray
    area: np.ndarray


@dataclass(frozen=True, eq=False)
class LakePriors:
    """The prior lakes near a cloud, as valid WGS84 polygons. There may be none.

    `lakes` is sorted by `lake_id`, which is unique, with a plain 0…n−1 index. It has the text columns of `LAKE_TEXTS`
    and the float64 columns of `LAKE_NUMBERS`, in SI (areas in m², volumes in m³). Missing is null. `ice_clim_flag` is
    one digit, or one for each day of the year.
    """

    lakes: gpd.GeoDataFrame
    influence: gpd.GeoSeries | None = None
    """Influence areas, row for row with `lakes`; None for a lake that has none. Where one sheet of water covers several
    lakes, a pixel goes to the lake in whose influence area it lies."""
    catchments: gpd.GeoSeries | None = None
    basins: gpd.GeoDataFrame | None = None
    """`basin_id` (text) and geometry."""
    notices: tuple[Notice, ...] = ()
    curves: Mapping[str, HypsometricCurve] = field(default_factory=dict)
    """By `lake_id`, for the lakes that have one."""
