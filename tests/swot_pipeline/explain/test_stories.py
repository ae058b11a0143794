import re
from dataclasses import replace

import numpy as np
import pytest

from swot_pipeline import Settings, open_scene
from swot_pipeline.explain import lake_story, node_story, pixel_story, reach_story
from swot_pipeline.lakes.linking import LakePixels
from swot_pipeline.lakes.segmentation.height_split import HeightSplit, SplitOutcome
from swot_pipeline.lakes.segmentation.selection import Regions
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.priors import RiverPriors
from swot_pipeline.rivers.assignment.assign import Assignment
from swot_pipeline.rivers.assignment.dominant_label import ReachClaims
from swot_pipeline.rivers.assignment.levels import LevelCheck
from swot_pipeline.rivers.assignment.screening import Screening
from swot_pipeline.rivers.nodes.aggregation import NodeHeights
from swot_pipeline.rivers.reaches.outliers import Outliers
from swot_pipeline.rivers.tables import ReachTable
from swot_pipeline.scene import start_run, start_run_from

STRICT = {
    "rivers.extreme_distance_coef": 0.4,
    "rivers.claim_factor": 1.5,
    "rivers.area_classes": (3, 4, 5, 6, 7),
    "lakes.otsu_min_size": 1,
}
SPARSE = {"rivers.min_node_pixels": 150, "lakes.min_cross_track": 25_000, "lakes.max_height_difference": 1}
CASES = {
    "atbd": (Settings(), ["assigned to", "search distance", "in lake", "belongs to a river", "was dropped"]),
    "robust": (Settings.preset("robust"), ["and at another level", "Gives no height: at another level"]),
    "strict": (Settings().updated(STRICT), ["extreme distance", "screened out", "claims its dominant"]),
    "sparse": (Settings().updated(SPARSE), ["fewer than", "outside the swath limit", "too far from the lake"]),
}


@pytest.fixture(scope="module")
def scene(demo_files):
    return open_scene(demo_files.pixc, sword=demo_files.sword, pld=demo_files.pld)


@pytest.fixture(params=CASES)
def case(request):
    return request.param


@pytest.fixture
def run(scene, case):
    return start_run(scene, CASES[case][0])


def numbers(pattern, text):
    return [float(number.replace(",", "")) for number in re.search(pattern, text).groups()]


def pixels_of_every_fate(run):
    claims, levels = run.get(ReachClaims), run.get(LevelCheck)
    tests = [run.get(Screening).kept, claims.claimed, claims.in_box, levels.off_level, levels.other_water]
    tests += [run.get(Assignment).node >= 0, run.get(LakePixels).feature >= 0, run.get(Regions).region >= 0]
    fate, random = np.packbits(tests, axis=0)[0], np.random.default_rng(0)
    return np.concatenate([random.choice(np.flatnonzero(fate == kind), 60) for kind in np.unique(fate)])


def test_pixel_stories_agree_with_the_owners(run, case):
    ids, lakes, told = run.get(RiverPriors).nodes["node_id"], run.get(LakePixels), ""
    for pixel in pixels_of_every_fate(run):
        text, node, feature = str(pixel_story(run, pixel)), run.get(Assignment).node[pixel], lakes.feature[pixel]
        assert (f"assigned to node {ids[node]}" if node >= 0 else "not assigned") in text
        assert (f"in lake {lakes.obs_ids[feature]}" if feature >= 0 else "in no lake") in text
        if "beyond the" in text and "valid range" not in text:
            distance, limit = numbers(r"assigned: ([\d,.]+) m .*? beyond the \D*([\d,.]+) m", text)
            assert distance > limit
        if "fewer than" in text:
            assert run.settings["rivers.min_node_pixels"] > 1
        told += text
    assert [fate for fate in CASES[case][1] if fate not in told] == []


def test_node_stories_agree_with_the_outliers(run):
    outliers = run.get(Outliers)
    assert outliers.outlier.any()
    for node in range(len(outliers.kept)):
        story = node_story(run, node)
        fate = story.lines[0]
        assert (fate.startswith("Kept"), fate.startswith("Outlier")) == (outliers.kept[node], outliers.outlier[node])
        if "against" in fate:
            residual, limit = numbers(r"residual ([\d,.]+) m against a limit of ([\d,.]+) m", fate)
            assert (residual >= limit) == outliers.outlier[node] == ("wse_outlier" in str(story))


def test_reach_stories_give_the_products_figures(run):
    reported = np.flatnonzero(run.get(RiverPriors).reported)
    for reach, row in zip(reported, run.get(ReachTable).table.itertuples(), strict=True):
        text = str(reach_story(run, reach))
        assert str(row.reach_id) in text
        if np.isfinite(row.area_total):
            assert f"Area {row.area_total:,.0f} ± {row.area_tot_u:,.0f} m²" in text
            assert ("whole length" in text) == (run.settings["rivers.reach_area"] == "scaled")
        assert ("extrapolated" in text) == (np.isfinite(row.wse) and row.partial_f == 1)
        assert ("No height" if np.isnan(row.wse) else f"Height {row.wse:,.3f}") in text
        assert ("consensus" in text.replace("incomplete_consensus", "")) == np.isfinite(
            [row.dschg_c, row.dschg_gc]
        ).any()


def test_a_reach_tells_of_outliers_that_no_plot_can_show_and_of_being_partial(scene):
    run = start_run(scene, Settings({"rivers.min_node_pixels": 150}))
    told = [str(reach_story(run, reach)) for reach in np.flatnonzero(run.get(RiverPriors).reported)]
    heightless = np.count_nonzero(run.get(Outliers).outlier & np.isnan(run.get(NodeHeights).wse))
    assert sum(map(int, re.findall(r"\((\d+) of them for having no height", "".join(told)))) == heightless > 0
    assert any("Partial: " in text for text in told)


def test_lake_stories_agree_with_the_split_and_the_links(run):
    lakes, regions = run.get(LakePixels), run.get(Regions)
    for region, outcome in enumerate(run.get(HeightSplit).outcome):
        pixel = regions.pixels[region][len(regions.pixels[region]) // 2]
        text = str(lake_story(run, pixel))
        assert ("\nSplit:" if outcome == SplitOutcome.SPLIT else "\nNot split:") in text
        assert ("No lake here" in text) == (lakes.feature[pixel] < 0)
        assert ("Linked to" in text) == (lakes.lake[pixel] >= 0)
        if outcome == SplitOutcome.SMALL_LEVEL:
            area, least = numbers(r"level is ([\d.]+) km², under the minimum of ([\d.]+)", text)
            assert area < least


@pytest.mark.parametrize(
    ("values", "words", "kept"),
    [
        ({"rivers.outlier_model": "off"}, "outlier rejection is off", True),
        ({"rivers.min_fit_nodes": 50}, "a fit needs more than 50", False),
        ({"rivers.coarse_floor": 0.1, "rivers.coarse_factor": 0}, "dropped before the fit", False),
        ({"rivers.height_classes": (5,)}, "none of its pixels gives a height", False),
        ({"rivers.min_node_pixels": 150}, "Not observed", False),
    ],
)
def test_nodes_that_meet_no_fit_say_so(scene, values, words, kept):
    run = start_run(scene, Settings().updated(values))
    fates = run.get(Outliers).kept
    assert {fates[node] for node in range(len(fates)) if words in node_story(run, node).lines[0]} == {kept}


def test_a_pixels_flags_are_named(scene):
    run = start_run(scene, Settings())
    cloud = run.get(PixelCloud)
    words = np.full(len(cloud), 1 << 2 | 1 << 7, np.uint32)
    flagged = replace(cloud, variables={**cloud.variables, "geolocation_qual": words})
    story = pixel_story(start_run_from(scene, Settings(), [flagged]), 0)
    assert "geolocation_qual: phase_unwrapping_suspect, bit 7." in story.lines
