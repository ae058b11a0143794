import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swot_pipeline import SwotError
from swot_pipeline.compare import compare_gauges, compare_products, read_gauges
from swot_pipeline.compare.gauges import less_bias
from swot_pipeline.io.products.reader import read_products

REACH = 74266700241


@pytest.fixture
def csv(tmp_path):
    def write(name, **columns):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


def days(*numbers, at="12:00"):
    return [f"2024-01-{number:02}T{at}:00Z" for number in numbers]


def test_every_real_product_file_loads_with_fills_as_nulls(shared):
    paths = [*(shared / "data/official").iterdir(), *(shared / "data/hydrocron").iterdir()]
    paths = [path for path in paths if path.suffix != ".xml" and "gauges" not in path.name]
    assert len(paths) == 13
    for path in paths:
        products = read_products([path])
        assert any(one.table["wse"].notna().any() and one.table["time"].notna().any() for one in products), path
        for product in products:
            assert not product.table.select_dtypes("number").isin([-999, -9999, -999_999_999_999]).any(axis=None), path
            assert not product.table.select_dtypes("string").eq("no_data").any(axis=None), path


def test_a_hydrocron_reply_keeps_its_ids_and_units_however_it_is_wrapped(shared, tmp_path):
    bare = shared / "data/hydrocron/lake_comprehensive.geojson"
    reply = json.loads(bare.read_text())
    text = pd.DataFrame([one["properties"] for one in reply["features"]]).to_csv(index=False)
    (tmp_path / "a.json").write_text(json.dumps({"results": {"csv": "", "geojson": reply}}))
    (tmp_path / "b.json").write_text(json.dumps({"results": {"csv": text, "geojson": {}}}))
    (tmp_path / "c.csv").write_text(text)
    for product in read_products([bare, *tmp_path.iterdir()]):
        assert product.table.loc[0, ["lake_id", "wse", "area_total"]].tolist() == ["8510353162", 364.464, 0.043329]


def test_nodes_without_ids_are_not_joined(shared):
    wabash = shared / "data/hydrocron/wabash_74266700241_nodes.csv"
    with pytest.raises(SwotError, match="no ids to join on"):
        compare_products(wabash, wabash)


def test_a_known_change_of_a_real_granule_is_found_and_another_prior_or_datum_refused(shared):
    (real,) = read_products((shared / "data/official").glob("*Reach_049*"))
    raised = replace(real, table=real.table.assign(wse=real.table["wse"] + 0.25)[::-1])
    summary = compare_products([raised], [real]).summary.set_index("field")
    assert summary.loc["wse", ["count", "median", "p68"]].tolist() == pytest.approx([33, 0.25, 0.25])
    assert summary["differing"].drop("wse").sum() == 0
    with pytest.raises(SwotError, match=r"lies 11\.1 km from the same id"):
        compare_products([real], [replace(real, table=real.table.assign(p_lat=real.table["p_lat"] + 0.1))])
    with pytest.raises(SwotError, match="above the ellipsoid"):
        compare_products([real], [replace(real, datum="ellipsoid")])
    with pytest.raises(SwotError, match="share no id in the same pass"):
        compare_products([real], [replace(real, cycle=50)])


def test_passes_are_matched_by_time_and_sword_versions_never_unchecked(csv):
    a = csv("a.csv", reach_id=REACH, time_str=days(1, 2, 3), wse=[1, 2, 3], sword_version="16")
    b = csv("b.csv", reach_id=REACH, time_str=days(3, 2, 9, at="12:01"), wse=[2.5, 1.5, 0])
    found = compare_products(a, b)
    assert found.pairs["reaches"][["wse_a", "wse_b"]].to_numpy().tolist() == [[2, 1.5], [3, 2.5]]
    assert [notice.code for notice in found.notices] == ["positions_unchecked", "rows_unmatched"]
    with pytest.raises(SwotError, match="SWORD 16 and 17b"):
        compare_products(a, csv("c.csv", reach_id=REACH, time_str=days(1), wse=[1], sword_version="7b"))


def test_gauges_in_feet_are_matched_in_time_and_a_lone_match_has_no_unbiased_error(csv):
    swot = csv("swot.csv", reach_id=[REACH] * 3 + [11], time_str=days(1, 2, 3, 1), wse=[31.48, 31.68, 9, 5])
    when = [*days(1, 1, 2, at="12:10"), *days(1, at="11:30"), *days(3, at="13:01"), *days(1)]
    path = csv("gauges.csv", reach_id=[REACH] * 5 + [11], when=when, H=[100, 100, 100, 50, 1, 0])
    found = compare_gauges(swot, read_gauges(path, unit="ft", datum="NAVD88", columns={"level": "H", "time": "when"}))
    assert found.matches["error"].tolist() == pytest.approx([5, 1, 1.2])
    assert found.matches["unbiased"].tolist() == pytest.approx([np.nan, -0.2, 0.2], nan_ok=True)
    assert found.summary["count"].tolist() == [3, 2]
    assert "in ft, above NAVD88" in found.basis


def test_the_bias_is_the_median_of_the_other_errors():
    for count in range(2, 8):
        errors = np.random.default_rng(count).integers(0, 5, count).astype(float)
        assert less_bias(errors).tolist() == [one - np.median(np.delete(errors, i)) for i, one in enumerate(errors)]


def test_a_survey_is_placed_on_nodes_and_has_one_bias(csv):
    nodes = {"node_id": [74266700240011, 74266700240021], "time_str": days(1, 1), "lon": 179.9999, "lat": [0, 0.002]}
    survey = csv("survey.csv", lon=-179.9999, lat=[0, 0.0005, 0.002, 0.5], level_m=[9, 0, 10, 0])
    found = compare_gauges([csv("nodes.csv", **nodes, wse=[10, 11])], survey)
    assert found.sites.to_numpy().tolist() == [["survey", 2, 1.0]]


@pytest.mark.parametrize(
    ("columns", "unit", "message"),
    [
        ({"level": [1]}, None, "unit of level is not known"),
        ({"level_ft": [1]}, "m", "the unit given is m"),
        ({"level": [1], "stage": [2]}, "m", "could each be the level"),
        ({"level": ["Ice"]}, "m", "line 2 has 'Ice' as level"),
        ({"level": ["1,250"]}, "m", "line 2 has '1,250' as level"),
        ({"level": [-9999]}, "m", "none of its rows"),
        ({"level": [1], "time": ["02/03/2024"]}, "m", "Write times as"),
        ({"H": [1]}, "m", "it needs a level"),
    ],
)
def test_nothing_about_a_gauge_is_guessed(csv, columns, unit, message):
    with pytest.raises(SwotError, match=message):
        read_gauges(csv("gauges.csv", reach_id=REACH, **columns), unit=unit)


def test_each_real_lake_height_counts_once(shared):
    found = compare_gauges(None, read_gauges(shared / "data/hydrocron/lakes_with_usgs_gauges.csv", unit="ft"))
    # 40 rows repeat a lake and time, and 3 have readings 5 to 22 hours away.
    assert len(found.matches) == 425 - 40 - 3
    messages = {notice.code: notice.message for notice in found.notices}
    assert messages["heights_unmatched"].endswith("60 minutes, left out: 3.")
    assert found.matches["id"].nunique() == 73
    first = found.matches.query("id == '7730010462'").iloc[0]
    assert first["error"] == pytest.approx(1294.975 - 4251.07 * 0.3048)
