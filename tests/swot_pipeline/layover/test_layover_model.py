"""The figures that Durand et al. (2020) state, and regression values computed apart from this code."""

import numpy as np
import pytest
from pytest import approx

from swot_pipeline import SwotError
from swot_pipeline.layover import Parameters, node_uncertainty
from swot_pipeline.layover.model import discharge_uncertainty, reach_uncertainty, viewing_geometry

CONSERVATIVE = Parameters(correlation_length=800)


def printed(text):
    """Within 0.1 %, or one unit of the last digit."""
    return [approx(float(word), rel=1e-3, abs=10.0 ** -len(word.partition(".")[2])) for word in text.split()]


def peak(km):
    roughness = np.arange(0, 30, 0.01)
    errors = node_uncertainty(roughness, 1000 * km).total
    return roughness[errors.argmax()], errors.max()


def test_the_papers_geometry_and_peaks_are_matched_loosely():
    # These tolerances were set knowing the differences that docs/layover.md lists: they catch gross errors only.
    view = viewing_geometry([10_000, 60_000])
    assert np.degrees(view.incidence) == approx([0.7, 4.3], abs=0.1)
    assert view.ambiguity_height == approx([10, 60], rel=0.2)
    places, heights = np.array([peak(km) for km in range(10, 61, 10)]).T
    assert heights[[0, -1]] == approx([0.40, 0.85], rel=0.2)
    assert places[[0, -1]] == approx([2, 8], rel=0.3)
    assert (np.diff(heights) > 0).all()


def test_three_to_four_metres_of_land_lay_over_100_m_at_two_degrees():
    assert np.degrees(viewing_geometry(27_300).incidence) == approx(2, abs=0.01)
    three, four = node_uncertainty([3, 4], 27_300, parameters=Parameters(roughness_scale=1)).laid_over
    assert [3 / three, four] == printed("3.49 1.000")


@pytest.mark.parametrize(
    ("node", "parameters", "paper", "ours"),
    [
        (0.2, Parameters(), (9.4, 10), "9.39 10.36"),
        (0.36, Parameters(), (10.4, 17), "10.30 17.95"),
        (0.36, CONSERVATIVE, (13.9, 35), "13.56 35.43"),
    ],
)
def test_the_papers_reach_errors(node, parameters, paper, ours):
    reach = reach_uncertainty([node] * 50, parameters)
    # The paper's are global percentiles, and these nodes were inferred from them.
    assert [100 * reach.height, 1e6 * reach.slope] == [approx(paper[0], abs=0.5), approx(paper[1], abs=1.5)]
    assert [100 * reach.height, 1e6 * reach.slope] == printed(ours)


@pytest.mark.parametrize(
    ("km", "values", "place"),
    [
        (10, "891064 0.6430 8.386 58.63 -1.255 0.341", 1.84),
        (20, "891256 1.2858 16.776 29.32 1.750 0.415", 3.49),
        (30, "891575 1.9283 25.172 19.56 4.755 0.475", 5.16),
        (40, "892023 2.5701 33.577 14.67 6.000 0.572", 6.83),
        (50, "892598 3.2111 41.995 11.75 4.755 0.720", 8.50),
        (60, "893300 3.8512 50.428 9.80 1.750 0.958", 10.19),
    ],
)
def test_geometry_across_the_swath(km, values, place):
    view, (at, height) = viewing_geometry(-1000 * km), peak(km)
    found = view.slant_range, np.degrees(view.look), view.ambiguity_height, view.ground_resolution
    assert [*found, 10 * np.log10(view.snr), height] == printed(values)
    assert at == approx(place, abs=0.1)


@pytest.mark.parametrize(
    ("inputs", "values"),
    [
        ((2, 10_000, 100, 90), "68.22 1.0000 0.4135 0.0881 0.2516 0.3396"),
        ((1, 20_000, 100, 90), "136.42 0.7817 0.6135 0.0696 0.2081 0.2777"),
        ((0, 30_000, 100, 90), "204.55 0.0000 0.7493 0.0000 0.1751 0.1751"),
        ((5, 30_000, 100, 90), "204.55 1.0000 0.7156 0.2814 0.1933 0.4748"),
        ((50, 30_000, 100, 90), "204.55 1.0000 0.6966 0.0002 0.2040 0.2042"),
        ((3, 40_000, 500, 45), "1363.0 0.1658 0.7993 0.0441 0.0770 0.1211"),
        ((20, 40_000, 100, 0), "272.60 0.0782 0.7951 0.0036 0.1746 0.1782"),
        ((10, 60_000, 100, 90), "408.31 1.0000 0.5807 0.5639 0.3938 0.9577"),
    ],
)
def test_nodes(inputs, values):
    roughness, distance, width, direction = inputs
    node = node_uncertainty(roughness, distance, width=width, flow_direction=direction)
    assert [node.looks, node.laid_over, node.coherence, node.bias, node.noise, node.total] == printed(values)
    assert node.without_layover == approx(node_uncertainty(0, distance, width=width, flow_direction=direction).total)


def test_from_nodes_to_discharge():
    nodes = node_uncertainty([5] * 50, 30_000).total
    reach, wary = reach_uncertainty(nodes), reach_uncertainty(nodes, CONSERVATIVE)
    assert [reach.random_height, reach.height, wary.height] == printed("0.06714 0.11195 0.16142")
    assert [1e6 * reach.random_slope, 1e6 * reach.slope, 1e6 * wary.slope] == printed("23.26 23.50 46.64")
    discharge = discharge_uncertainty(reach.height, reach.slope, 100, 1e-4)
    assert [discharge.depth, discharge.total] == printed("2.102 0.1719")
    others = discharge_uncertainty(0.104, 17e-6, [200, 500, 500], [1e-4, 2e-5, 0])
    assert list(others.total[:2]) == printed("0.1088 0.4263")
    assert others.usable.tolist() == [True, False, False]
    assert discharge_uncertainty(0.3, 0, 100, 1e-4, depth=5).total == approx(0.1 * np.sqrt(2))


def test_a_reach_with_gaps_has_the_slope_error_of_a_line_fit():
    reach = reach_uncertainty([0.2, np.nan, 0.2, np.nan, 0.2])
    assert (reach.random_slope, reach.nodes, reach.partial) == (approx(0.2 / np.hypot(400, 400)), 3, True)
    assert np.isnan([reach_uncertainty([0.2, 0.2]).slope, reach_uncertainty([np.nan]).height]).all()


def test_discarding_trades_the_bias_for_fewer_looks():
    kept, left = (node_uncertainty([1, 5], 20_000, parameters=Parameters(discarded=share)) for share in (0, 1))
    assert left.bias[0] == 0
    assert left.total[0] == approx(kept.without_layover[0] / np.sqrt(1 - kept.laid_over[0]))
    assert left.total[0] > kept.total[0]
    assert np.isnan(left.total[1])


def test_missing_inputs_and_the_swath_limits_give_no_figure():
    distances = [3e4, 9999, 60_001, 3e4]
    assert np.isnan(node_uncertainty([np.nan, 1, 1, 1], distances, width=[99, 99, 99, np.nan]).total).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: node_uncertainty(-1, 3e4), "roughness of -1 is not possible"),
        (lambda: node_uncertainty(1, 3e4, width=0), "width of 0 is not possible"),
        (lambda: Parameters(roughness_scale=9), "roughness_scale cannot be 9"),
        (lambda: Parameters(scale=2), "no parameter 'scale'"),
    ],
)
def test_impossible_inputs_are_refused(call, message):
    with pytest.raises(SwotError, match=message):
        call()


def test_discarding_harms_a_narrow_river_and_can_help_a_wide_one():
    roughness, distance = np.linspace(0.1, 10, 100)[:, None], np.arange(10_000, 60_001, 10_000)
    kept, left = (node_uncertainty(roughness, distance, parameters=Parameters(discarded=d)).total for d in (0, 1))
    assert (left > kept)[np.isfinite(left)].all()
    wide = [
        node_uncertainty(3, 40_000, width=500, flow_direction=45, parameters=Parameters(discarded=d)) for d in (0, 1)
    ]
    assert [node.total for node in wide] == printed("0.12 0.08")
