"""Agreement with RiverObs on the simulated reference cases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swot_pipeline.rivers.tables import ReachTable
from tests.riverobs import SETTINGS, answers, reference_scene, run_with_their_verdicts


@pytest.mark.parametrize("case", ["agen", "dordogne"])
def test_every_node_height_and_area(shared, case):
    folder = shared / "reference" / case
    ours, theirs = reference_scene(folder).run(SETTINGS).nodes.set_index("node_id"), answers(folder, "nodes")
    assert list(ours.index) == list(theirs.index) and np.isfinite(theirs["wse"]).sum() > 50
    assert_allclose(ours["wse"], theirs["wse"], rtol=0, atol=0.001)  # A hundredth of the mission's requirement.
    assert_allclose(ours["area_total"], theirs["area_total"], rtol=0.001)


@pytest.mark.parametrize("case", ["agen", "dordogne"])
def test_reach_heights_and_slopes_given_their_verdicts(shared, case):
    folder = shared / "reference" / case
    ours, theirs = run_with_their_verdicts(folder).get(ReachTable).table, answers(folder, "reaches")
    assert_allclose(ours["wse"], theirs["wse"], rtol=0, atol=0.001)
    assert_allclose(ours[["slope", "slope2"]], theirs[["slope", "slope2"]], rtol=0, atol=0.5e-6)
