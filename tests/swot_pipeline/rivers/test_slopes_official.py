import numpy as np
import pytest

from swot_pipeline.io.products.reader import read_products
from swot_pipeline.rivers.reaches.slopes import fitted_line


def test_the_weighted_fit_gives_the_slopes_of_the_official_river_tile(shared):
    nodes, reaches = (product.table for product in read_products([shared / "data/official/sacramento_rivertile.nc"]))
    official = reaches.set_index("reach_id")["slope"].dropna()
    assert len(official) == 20
    for reach_id, slope in official.items():
        own = nodes[nodes["reach_id"] == reach_id].dropna(subset=["wse", "wse_r_u"])
        distance, wse, error = own[["p_dist_out", "wse", "wse_r_u"]].to_numpy().T
        # 0.001 mm/km leaves room for rounding only, as the unweighted fit shows.
        assert fitted_line(distance, wse, error**-2, distance.mean()).slope == pytest.approx(slope, abs=1e-9)
        assert fitted_line(distance, wse, np.ones(len(own)), distance.mean()).slope != pytest.approx(slope, abs=1e-9)
