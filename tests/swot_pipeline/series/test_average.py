from pathlib import Path

import numpy as np
import pytest
import shapely

from swot_pipeline.errors import FileError, SwotError
from swot_pipeline.model.products import Product
from swot_pipeline.schema.averages import RIVER_AVERAGE_FIELDS
from swot_pipeline.schema.fields import product_table
from swot_pipeline.schema.flags import RiverFlag
from swot_pipeline.schema.rivers import REACH_FIELDS
from swot_pipeline.series.river_average import average_rivers


def seen(number, wse, cycle=1, datum="geoid", reach_id=23100100011, **columns):
    columns = {"reach_id": [reach_id], "wse": wse, "reach_q": 0, "p_lon": 1, "p_lat": 45, "time": number} | columns
    table = product_table(columns, REACH_FIELDS, np.array([shapely.LineString([(1, 45), (1, 45.1)])]))
    return Product(Path(f"pass_{number}"), "reaches", table, cycle, number, None, datum)


def averaged(*passes):
    (basin,) = average_rivers(passes).basins
    return basin.table.iloc[0]


def test_four_passes_worked_by_hand():
    reach = averaged(
        seen(10, 13, wse_u=0.1, width=100, width_u=3),
        seen(20, 10, wse_u=0.2, width=300, width_u=4, reach_q=1),
        seen(30, 18, wse_u=0.2, slope=1e-4, slope_u=1e-5, width_u=50),
        seen(40, 11, wse_u=0.4, slope=3e-4),
    )
    means = ["wse_avg", "wse_avg_u", "width_avg", "wid_avg_u", "slope_avg", "t_avg"]
    assert list(reach[means]) == pytest.approx([13, 0.5 / 4, 200, 5 / 2, 2e-4, 25])
    assert list(reach[["wse_hmin", "wse_hmed", "wse_hmax", "t_hmed", "wid_hmin"]]) == [10, 11, 18, 40, 300]
    assert reach[["wid_hmax", "slp_avg_u", "q_avg", "q_avg_u"]].isna().all()
    assert list(reach[["pass_list", "reach_q", "t_str_avg"]]) == ["10, 20, 30, 40", 1, "2000-01-01T00:00:25Z"]


@pytest.mark.parametrize(("skipped", "wse", "quality"), [(0, 1, 1), (1, 2, 2), (2, 3, 3), (3, np.nan, 3)])
def test_worse_passes_are_used_only_for_want_of_better(skipped, wse, quality):
    passes = [
        seen(1, 1, reach_q=1),
        seen(2, 2, reach_q=2),
        seen(3, 3, reach_q=3, reach_q_b=RiverFlag.LAKE_FLAGGED),
        seen(4, 4, reach_q=3, reach_q_b=RiverFlag.LAKE_FLAGGED | RiverFlag.NO_AREA_OBSERVATIONS),
        seen(5, np.nan),
    ][skipped:]
    reach = averaged(*passes)
    assert reach["wse_avg"] == pytest.approx(wse, nan_ok=True)
    assert list(reach[["reach_q", "npass", "npass_val"]]) == [quality, len(passes), int(skipped < 3)]


def test_a_repeated_pass_counts_once_by_its_best_row():
    passes = [seen(1, 50, n_good_nod=3), seen(1, 10, n_good_nod=40), seen(2, 20), seen(2, 20)]
    assert averaged(*passes)["wse_avg"] == averaged(*passes[::-1])["wse_avg"] == 15
    assert [notice.code for notice in average_rivers(passes).notices] == ["passes_repeated"]


def test_cycles_and_basins_stay_apart():
    basins = average_rivers([seen(1, 5, cycle=2), seen(1, 6), seen(2, 7, reach_id=21100100011)]).basins
    assert [(b.cycle, b.basin, b.table["wse_avg"].item()) for b in basins] == [(1, 21, 7), (1, 23, 6), (2, 23, 5)]


def test_what_cannot_be_averaged_is_refused():
    with pytest.raises(FileError, match="above the ellipsoid, and those of pass_1 above the geoid"):
        averaged(seen(1, 1), seen(2, 1, datum="ellipsoid"))
    with pytest.raises(FileError, match=r"23100100011 lies 10\.0 km from the same id in pass_1"):
        averaged(seen(1, 1), seen(2, 1, p_lat=45.09))
    with pytest.raises(FileError, match="names no cycle and pass"):
        averaged(seen(1, 1, cycle=None))
    with pytest.raises(SwotError, match="hold no reaches"):
        averaged()


def test_names_fit_a_shapefile():
    assert len({field.name for field in RIVER_AVERAGE_FIELDS if len(field.name) <= 10}) == len(RIVER_AVERAGE_FIELDS)
