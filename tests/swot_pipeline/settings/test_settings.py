import re

import pytest

from swot_pipeline import Settings, SwotError
from swot_pipeline.run import GRAPH
from swot_pipeline.settings.catalogue import CATALOGUE, PRESETS, SECTIONS


def test_every_setting_has_a_meaning_and_a_default_that_it_accepts_as_text():
    for entry in CATALOGUE.values():
        assert entry.meaning, entry.key
        assert entry.checked(entry.show(entry.field.default)) == entry.field.default, entry.key


def test_no_two_groups_declare_one_key():
    assert len(CATALOGUE) == sum(len(group.model_fields) for groups in SECTIONS.values() for group in groups)


def test_every_group_is_read_by_a_stage():
    read = {need for needs in GRAPH.needs.values() for need in needs}
    assert {entry.group for entry in CATALOGUE.values()} <= read


def test_presets_differ_as_documented():
    atbd, archive = Settings.preset("atbd"), Settings.preset("version-d")
    assert atbd == Settings()
    keys = ("rivers.bayes_u", "rivers.bayes_noise", "rivers.outlier_scaled_by_slope", "rivers.reach_area")
    assert [atbd[key] for key in keys] == [0.5, "variance", False, "sum"]
    assert [archive[key] for key in keys] == [1.5, "unsquared", True, "scaled"]


def test_updating_leaves_the_original():
    settings = Settings()
    assert settings.updated({"rivers.bayes_tau": "5000"})["rivers.bayes_tau"] == 5000
    assert settings["rivers.bayes_tau"] == 10_000


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("rivers.bayes_tua", 1, "Unknown setting 'rivers.bayes_tua'. The nearest valid one is rivers.bayes_tau"),
        ("otsu_min_size", 1, "The nearest valid one is lakes.otsu_min_size"),
        (
            "rivers.bayes_u",
            -1,
            "rivers.bayes_u = -1 is not valid: it takes 0.001 to 20. The nearest valid value is 0.001",
        ),
        ("rivers.bayes_u", "nan", "rivers.bayes_u = 'nan' is not valid"),
        ("rivers.bayes_u", True, "rivers.bayes_u = True is not valid"),
        ("rivers.gap_bridging", 1.4, "a whole number from 0 to 5. The nearest valid value is 1."),
        ("rivers.slope_method", "weigted", "The nearest valid value is weighted."),
        ("rivers.height_classes", [1, 4], "it takes a list of classes from 2 to 7"),
    ],
)
def test_refusals_name_the_key_and_the_nearest_valid(key, value, message):
    with pytest.raises(SwotError, match=re.escape(message)):
        Settings().updated({key: value})


def test_unknown_preset():
    with pytest.raises(SwotError, match="nearest valid one is version-d"):
        Settings.preset("version_d")


@pytest.mark.parametrize("preset", PRESETS)
def test_toml_round_trip(tmp_path, preset):
    settings = Settings.preset(preset).updated({"rivers.systematic_slope_error": 1 / 3e5})
    (tmp_path / "s.toml").write_text(settings.to_toml())
    assert Settings.load(tmp_path / "s.toml") == settings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[rivers]\nbayes_u = 99", "rivers.bayes_u = 99 is not valid"),
        ("[rivers\n", "this is not valid TOML"),
        ("format_version = 99", "its format_version is 99.*Upgrade swotviz"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(SwotError, match=f"s.toml: {message}"):
        Settings.load(tmp_path / "s.toml")
