"""Faults in SWORD's nodes: each is mended, and a sound prior is left as it is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swot_pipeline import Scene, Settings
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.priors.lakes import no_lakes
from swot_pipeline.io.priors.sword import build_rivers, read_sword, read_sword_files
from swot_pipeline.io.priors.sword_formats import RiverRecords, line_through
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.inputs import SceneInputs
from swot_pipeline.simulate import Reach, River

POSITION = ["longitude", "latitude"]
STEP = 200 / 111_319.5
"""A node's length in degrees, on the equator."""


def two_reaches(west=10.0):
    """Of eight nodes each, running upstream to the east."""
    number = np.arange(16)
    nodes = pd.DataFrame({"node_id": 100 + 10 * number, "reach_id": np.repeat([11, 21], 8), "length": 200.0})
    nodes = nodes.assign(longitude=wrap(west + (number + 0.5) * STEP), latitude=0.0, dist_out=200.0 * number)
    ends = west + np.array([0, 8, 16]) * STEP
    lines = {11: line_through(ends[:2], np.zeros(2)), 21: line_through(ends[1:], np.zeros(2))}
    reaches = pd.DataFrame({"reach_id": [11, 21], "length": 1600.0})
    return RiverRecords(nodes, reaches, lines, np.array([21, 0]), np.array([0, 11]), from_sword=True)


def moved(records, rows, onto):
    nodes = records.nodes.copy()
    nodes.loc[rows, POSITION] = records.nodes.loc[onto, POSITION].to_numpy()
    return replace(records, nodes=nodes)


def with_extra(records, row, node_id):
    """One more node on that row's, which the reach's length counts."""
    extra = records.nodes.iloc[[row]].assign(node_id=node_id)
    reaches = records.reaches.copy()
    reaches.loc[reaches["reach_id"].isin(extra["reach_id"]), "length"] += 200
    return replace(records, nodes=pd.concat([records.nodes, extra], ignore_index=True), reaches=reaches)


def assert_in_place(priors, records):
    np.testing.assert_allclose(priors.nodes[POSITION], records.nodes[POSITION], rtol=0, atol=1e-7)  # A centimetre.


@pytest.mark.parametrize("west", [10.0, 180 - 4 * STEP])
@pytest.mark.parametrize(
    ("rows", "onto"), [([3], [4]), ([4], [3]), ([2], [6]), ([0], [1]), ([7], [8]), ([8], [7]), ([3, 4], [5, 5])]
)
def test_a_node_that_lies_on_another_goes_back_to_its_gap(rows, onto, west):
    sound = two_reaches(west)
    priors = build_rivers(moved(sound, rows, onto))
    assert_in_place(priors, sound)
    assert priors.nodes["repaired"][rows + onto].all()
    assert not priors.nodes["repaired"][10:].any()
    assert [notice.code for notice in priors.notices] == ["prior_nodes_coincide"]


@pytest.mark.parametrize(("row", "node_id"), [(3, 135), (3, 175), (7, 175), (0, 95)])
def test_a_node_too_many_is_left_out(row, node_id):
    sound = two_reaches()
    priors = build_rivers(with_extra(sound, row, node_id))
    assert_in_place(priors, sound)
    assert priors.reaches["length"].tolist() == [1600, 1600]
    assert priors.nodes["repaired"][row]


def test_a_reach_given_twice_counts_once():
    priors = build_rivers(moved(two_reaches(), range(8, 16), range(8)))
    assert (priors.reaches["reach_id"].tolist(), len(priors.nodes)) == ([11], 8)


@pytest.mark.parametrize("with_lines", [True, False])
@pytest.mark.parametrize(
    "order", [[7, 0, 1, 2, 3, 4, 5, 6], [4, 5, 6, 7, 0, 1, 2, 3], [0, 1, 4, 2, 3, 5, 6, 7], [1, 0, 2, 3, 4, 5, 7, 6]]
)
def test_positions_show_the_order(order, with_lines):
    sound = two_reaches()
    faulty = moved(sound, range(8), order)
    priors = build_rivers(faulty if with_lines else replace(faulty, lines={}))
    assert_in_place(priors, sound)
    assert priors.nodes["dist_out"].is_monotonic_increasing
    assert priors.nodes["repaired"].tolist() == (priors.nodes["node_id"] != sound.nodes["node_id"]).tolist()


def test_ids_that_lead_towards_the_outlet():
    sound = two_reaches()
    nodes = sound.nodes.assign(node_id=1000 - sound.nodes["node_id"])
    assert_in_place(build_rivers(replace(sound, nodes=nodes)), sound)


def test_a_gap_is_no_fault_of_order():
    sound = two_reaches()
    priors = build_rivers(replace(sound, nodes=sound.nodes.drop([2, 3, 6])))
    assert (priors.notices, priors.nodes["repaired"].any()) == ((), False)


def test_real_and_reference_priors_need_no_repair(shared):
    for path in (shared / "data/priors/maroni", *shared.glob("reference/*/sword.nc")):
        priors = read_sword(path, Box(-179.7, -89, 179.7, 89))
        assert len(priors.nodes)
        assert not priors.nodes["repaired"].any(), path


def test_two_nodes_at_one_position_add_no_area(simulated_files):
    files = simulated_files(rivers=[River(centreline=[(0, 30_000), (1600, 30_000)], reaches=[Reach(nodes=8)])])
    cloud = read_cloud(files.pixc)
    [sound] = read_sword_files(files.sword, cloud.box)

    def products(records):
        # This preset scales the area to the reach's length, so the node that gets no pixel is counted on top.
        return Scene(SceneInputs.of_cloud(cloud, build_rivers(records), no_lakes())).run(Settings.preset("version-d"))

    expected = products(sound).reaches["area_total"][0]
    twins = moved(sound, [3], [4])
    unrepaired = products(replace(twins, from_sword=False))
    assert unrepaired.reaches["area_total"][0] == pytest.approx(expected * 8 / 7)
    for faulty in (twins, with_extra(sound, 3, sound.nodes["node_id"].max() + 10)):
        found = products(faulty)
        assert found.reaches["area_total"][0] == pytest.approx(expected, rel=1e-3)  # A pixel at a node's edge.
        assert "prior_repaired" in found.nodes["caveats"][3]
