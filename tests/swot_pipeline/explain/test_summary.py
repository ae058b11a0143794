"""The wording of headline values, and the main results that `swotviz process` prints."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from swot_pipeline.errors import Notice
from swot_pipeline.explain.headlines import (
    CAVEATS_UNKNOWN,
    MOST_LAKES,
    MOST_REACHES,
    height_of,
    lake_area_of,
    lake_grade,
    main_results,
    slope_of,
)
from swot_pipeline.model.caveats import CUT_BY_EDGE, NO_GEOID
from swotviz.cli.results import print_results
from swotviz.cli.terminal import announce
from tests.conftest import ROOT


def reaches(count=1, **fields):
    usual = {"wse": 150.24, "wse_u": 0.1, "slope": 1.1e-4, "slope_u": 2e-5, "width": 200.0, "width_u": np.nan}
    flags = {"reach_q": 0, "n_good_nod": 50, "caveats": "", "datum": "geoid"}
    return pd.DataFrame({"reach_id": 11 + 10 * np.arange(count), **usual, **flags, **fields})


def lakes(areas, **fields):
    ids = [f"obs{number}" for number in range(len(areas))]
    return pd.DataFrame({"obs_id": ids, "wse": 9.0, "wse_u": 0.01, "area_total": areas, "caveats": "", **fields})


def printed(capsys, **tables):
    """With its lines joined, since where they break depends on the terminal."""
    print_results([("pass", main_results(tables))])
    return " ".join(capsys.readouterr().out.split())


def test_a_value_has_its_uncertainty_or_the_reason_for_none():
    assert str(slope_of({"slope": 1.1e-4, "slope_u": 2e-5})) == "11.00 ± 2.00 cm/km"
    assert str(height_of({"wse": 3.0, "wse_u": 1e-5})) == "3.000 ± <0.001 m"
    assert str(height_of({"wse": 3.0, "wse_u": pd.NA})).startswith("3.000 m (uncertainty unknown: too few")
    assert lake_area_of({"area_total": 0.0123}).brief == "0.0123 ± ?"
    assert str(height_of({"wse_u": 0.1})) == "missing"


def test_a_value_carries_only_the_caveats_that_affect_it():
    row = {"wse": 1.0, "area_total": 1.0, "caveats": "cut_by_edge;no_geoid"}
    assert (height_of(row).caveats, lake_area_of(row).caveats) == ((NO_GEOID,), (CUT_BY_EDGE,))


@pytest.mark.parametrize(
    ("flag", "bits", "grade"), [(pd.NA, pd.NA, "unknown"), (0, pd.NA, "nominal"), (0, 0, "good"), (3, pd.NA, "bad")]
)
def test_a_lakes_grade(flag, bits, grade):
    assert lake_grade({"quality_f": flag, "qual_f_b": bits}) == grade


def test_the_best_seen_reaches_and_largest_lakes_are_picked_and_the_rest_counted(capsys):
    tables = {
        "reaches": reaches(MOST_REACHES + 2, n_good_nod=np.arange(MOST_REACHES + 2)),
        "lakes_obs": lakes([5.0, 1.0], lake_id=["a;b;c", "d"]),
        "lakes_unassigned": lakes([np.nan, 9.0, 2.0, 3.0, 4.0, 0.5]),
    }
    results = main_results(tables)
    assert [reach.reach_id for reach in results.reaches] == tables["reaches"]["reach_id"][2:].astype(str).tolist()
    assert [lake.area.value for lake in results.lakes] == [9, 5, 4, 3, 2, 1][:MOST_LAKES]
    text = printed(capsys, **tables)
    assert "a and 2 more 9.000 ± 0.010 5.000 ± ?" in text
    assert "2 more of the observed reaches" in text and "2 more of the observed lakes" in text


def test_the_terminal_gives_uncertainties_caveats_and_unknown_flags(capsys):
    text = printed(capsys, reaches=reaches(reach_q=pd.NA, caveats="cut_by_edge;no_geoid", datum="ellipsoid"))
    row = "11 150.240 ± 0.100 11.00 ± 2.00 200.0 ± ? unknown ! height above the ellipsoid; cut_by_edge, no_geoid"
    assert row in text
    assert "± ? is an unknown uncertainty: the data do not give" in text
    assert f"{CUT_BY_EDGE.meaning} {CUT_BY_EDGE.advice}" in text


def test_no_caveats_is_not_the_same_as_unknown_caveats(capsys, tmp_path):
    assert "caveats" not in printed(capsys, reaches=reaches()).lower()
    shutil.unpack_archive(ROOT / "tests/released/format-1/outputs.zip", tmp_path)
    folder = tmp_path / "parquet/cycle_001_pass_001"
    stored = {name: gpd.read_parquet(folder / f"{name}.parquet") for name in ("reaches", "lakes_obs")}
    text = printed(capsys, **stored)
    assert text.count("! caveats unknown") == 2 and CAVEATS_UNKNOWN in text


def test_each_of_many_passes_gets_a_share_of_the_rows(capsys):
    results = main_results({"reaches": reaches(MOST_REACHES)})
    print_results([(f"pass{number}", results) for number in range(3)])
    text = capsys.readouterr().out
    assert [part.count("150.240") for part in text.split("In pass")[1:]] == [4, 4, 4]
    assert "24 more of the observed reaches, counted over all passes" in text


def test_grave_notices_are_printed_first_and_say_so(capsys):
    announce([Notice("a", "Slight.", "note"), Notice("b", "Usual."), Notice("c", "Wrong.", "grave")])
    assert capsys.readouterr().err.splitlines() == ["GRAVE notice: Wrong.", "notice: Usual.", "notice: Slight."]
