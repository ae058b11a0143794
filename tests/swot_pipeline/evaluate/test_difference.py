import numpy as np

from swot_pipeline.evaluate.difference import Change, Regrouping, match_lakes, pixel_changes


def changes(a, b):
    a, b, no_node = np.array(a), np.array(b), np.full(len(a), -1)
    return pixel_changes(no_node, no_node, a, b, match_lakes(a, b).successor).tolist()


def test_renumbering_changes_nothing():
    a, b = [0, 0, 1, -1, 2], [2, 2, 0, -1, 1]
    assert match_lakes(np.array(a), np.array(b)).regroupings == ()
    assert changes(a, b) == [Change.SAME] * 5


def test_the_larger_part_keeps_the_lake_in_a_split_and_in_a_join():
    whole, parts = [0, 0, 0], [1, 1, 0]
    assert match_lakes(np.array(parts), np.array(whole)).regroupings == (Regrouping("joined", (0, 1), (0,)),)
    assert changes(whole, parts) == changes(parts, whole) == [Change.SAME, Change.SAME, Change.ANOTHER_LAKE]


def test_a_pixel_that_crosses_between_neighbours_is_neither_split_nor_join():
    assert match_lakes(np.array([0, 0, 0, 1, 1]), np.array([0, 0, 1, 1, 1])).regroupings == ()


def test_lakes_that_come_and_go():
    assert changes([0, -1], [-1, 0]) == [Change.LEFT_A_LAKE, Change.JOINED_A_LAKE]
    assert changes([-1], [-1]) == [Change.SAME]
    assert match_lakes(np.array([-1]), np.array([0])).regroupings == (Regrouping("appeared", (), (0,)),)


def test_a_river_change_is_named_before_a_lake_change():
    nodes, lakes = (np.array([3, -1, 3]), np.array([-1, 3, 4])), (np.array([-1, 0, -1]), np.array([0, -1, -1]))
    found = pixel_changes(*nodes, *lakes, match_lakes(*lakes).successor)
    assert found.tolist() == [Change.LEFT_A_RIVER, Change.JOINED_A_RIVER, Change.ANOTHER_NODE]
