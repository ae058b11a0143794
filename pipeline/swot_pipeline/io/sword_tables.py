"""SWORD's own tables, told from SWOT's measurements by their column names.

SWORD is the map of rivers that the mission works from. Its tables have `node_id`, `reach_id`, `wse` and `width`, as a
product has, but those heights come from a terrain model: SWOT never measured them.
"""

from collections.abc import Iterable
from pathlib import Path

from swot_pipeline.errors import FileError
from swot_pipeline.io.csv_rows import column_name

_IDS = {"node_id", "reach_id"}
_SWORD_STATISTICS = {"facc", "wse_var", "wth_var", "width_var", "n_chan_max", "n_chan_mod", "swot_obs"}
"""The products have some of these too, but under other names, such as `p_wse_var`."""
_SWORD_LAYOUT = {
    *("dist_out", "lakeflag", "n_nodes", "node_len", "node_length", "node_lengt"),
    *("reach_len", "reach_length", "reach_leng", "max_width"),
}
"""A survey or a table of true values may well copy these, so they prove nothing on their own."""
_ONLY_IN_MEASUREMENTS = {"time", "time_str", "cycle_id", "wse_u", "wse_r_u", "node_q", "node_q_b", "reach_q"}
_FEWEST_SIGNS = 2
"""A user may give one column of their own a name like SWORD's."""


def is_sword_table(names: Iterable[str]) -> bool:
    """Whether a table with these columns is SWORD's table of nodes or of reaches.

    Measurements that a user has joined to SWORD's columns are still measurements.

    >>> is_sword_table(["x", "y", "node_id", "wse", "wse_var", "facc"])
    True
    >>> is_sword_table(["node_id", "time_str", "wse", "dist_out", "facc"])
    False
    >>> is_sword_table(["node_id", "wse", "dist_out", "node_length"])
    False
    """
    columns = {column_name(name) for name in names}
    if not columns & _IDS or columns & _ONLY_IN_MEASUREMENTS:
        return False
    signs = columns & (_SWORD_STATISTICS | _SWORD_LAYOUT)
    return bool(signs & _SWORD_STATISTICS) and len(signs) >= _FEWEST_SIGNS


def refuse_sword_table(path: Path, names: Iterable[str]) -> None:
    """Raise if a table that was given as SWOT's measurements is SWORD."""
    if is_sword_table(names):
        cause = "it is a table of SWORD, the prior river database, whose heights SWOT did not measure"
        next_step = "Give SWORD as --sword with a pixel cloud, or give SWOT's measurements, with their time_str"
        raise FileError(path, cause, next_step)
