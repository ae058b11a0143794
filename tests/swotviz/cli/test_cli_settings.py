import tomllib

from swot_pipeline.settings.catalogue import CATALOGUE
from tests.commands import swotviz


def test_prints_every_key_with_its_meaning():
    out = swotviz("settings").out
    assert all(key in out for key in CATALOGUE)
    assert "Correlation length of the prior [10 to 200000]" in out


def test_later_sources_win(tmp_path):
    (tmp_path / "s.toml").write_text("[rivers]\nbayes_u = 2\nbayes_tau = 3000\n")
    arguments = ("--preset", "version-d", "--config", tmp_path / "s.toml", "--set", "rivers.bayes_tau=4000")
    rivers = tomllib.loads(swotviz("settings", "--toml", *arguments).out)["rivers"]
    assert (rivers["bayes_noise"], rivers["bayes_u"], rivers["bayes_tau"]) == ("unsquared", 2, 4000)


def test_refusals_are_one_line():
    assert swotviz("settings", "--set", "bayes_tau=1", code=1).err.count("\n") == 1
    assert "Write it as KEY=VALUE" in swotviz("settings", "--set", "rivers.bayes_u", code=1).err
