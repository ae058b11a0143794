"""A misspelt pixel variable must fail, and not be taken as absent."""

import re

import numpy as np
import pytest

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.variables import VARIABLES
from tests.conftest import ROOT

CLOUD = PixelCloud({"height": np.zeros(2)}, (1, 2), "slant", (), None)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: CLOUD["cross_trak"],
        lambda: CLOUD.has("cross_trak"),
        lambda: CLOUD.has("geoid", "cross_trak"),
    ],
)
def test_a_misspelt_name_fails_and_gives_the_nearest(ask):
    with pytest.raises(KeyError, match=r"'cross_trak' is not a pixel variable.*'cross_track'"):
        ask()


@pytest.mark.parametrize("word", ["geolocation_quality", "height"])
@pytest.mark.parametrize("mask", [0, 1])
def test_only_a_quality_word_has_flags(word, mask):
    with pytest.raises(KeyError, match=f"'{word}' is not a quality word"):
        CLOUD.flagged(word, mask)


def test_a_declared_variable_may_be_absent():
    assert CLOUD.has("height")
    assert not CLOUD.has("height", "geoid")
    assert not CLOUD.flagged("geolocation_qual", 1).any()


def test_every_name_that_the_source_asks_for_is_declared():
    """This reaches the branches that no other test runs."""
    asked = set()
    for path in [*(ROOT / "pipeline").rglob("*.py"), *(ROOT / "swotviz").rglob("*.py")]:
        for arguments in re.findall(r"cloud\.(?:has|flagged)\(([^()]*)\)", path.read_text("utf-8")):
            asked.update(re.findall(r'"(\w+)"', arguments))
    assert asked
    assert asked <= VARIABLES.keys()
