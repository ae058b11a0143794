"""Gauge files as agencies serve them."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from swot_pipeline import SwotError
from swot_pipeline.compare import compare_gauges, compare_products, read_gauges
from swot_pipeline.compare.gauges import quantile_interval
from swot_pipeline.schema.fields import EPOCH
from tests.commands import swotviz

REACH, OTHER_REACH, LAKE = 74266700241, 74266700251, 7420000012
FOOT = 0.3048


@pytest.fixture
def saved(tmp_path):
    def write(*lines, name="gauge.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def times(gauges):
    return (EPOCH + pd.to_timedelta(gauges.table["time"], unit="s")).dt.strftime("%Y-%m-%d %H:%M").tolist()


def severities(result):
    return {notice.code: notice.severity for notice in result.notices}


@pytest.mark.parametrize(
    ("folder", "name", "options", "count"),
    [
        ("gauge-time-column", "gauge.csv", [], 3),
        ("rounded-fill", "gauge.csv", [], 2),
        ("usgs-rdb", "as_served.txt", ["--reach", 11111100011], 3),
        ("gauge-by-position", "gauge_lonlat.csv", [], 3),
        ("gauge-by-position", "gauge_mm.csv", ["--unit", "mm"], 3),
    ],
)
def test_files_that_were_misread_have_no_error(shared, tmp_path, folder, name, options, count):
    folder = shared / "failing" / folder
    swotviz("compare", folder / "swot.csv", "--gauges", folder / name, *options, "--out", tmp_path / "out")
    # Levels in feet are written to 0.01 ft, so they are within 1.6 mm.
    assert pd.read_csv(tmp_path / "out/matches.csv")["error"].tolist() == approx([0] * count, abs=0.0016)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Zeitpunkt", "2024-07-31T12:30:00Z"),
        ("time_utc", "2024-07-31 12:30"),
        ("Date (UTC+2)", "31.07.2024 14:30"),
        ("Date,Time,tz", "2024-07-31,08:30,EDT"),
        ("Fecha,Hora,utc_offset", "31/07/2024,9:30,-03:00"),
        ("when,time_zone", "2024-07-31 14:30,Europe/Paris"),
        ("when,tz_cd", "2024-07-31 07:30,CDT"),
        ("when,tz_cd", "2024-07-31T12:30Z,CDT"),
        ("year,month,day,hour,minute,tz", "2024,7,31,12,30,UTC"),
        ("date,time_local,time_utc", "2024-07-31,2024-07-31 14:30,2024-07-31 12:30"),
        ("date_debut_serie,date_obs,last_modified", "2020-01-01T00:00Z,2024-07-31T12:30Z,2025-01-01T00:00Z"),
    ],
)
def test_times_are_known_by_their_values_and_zones(saved, header, row):
    gauges = read_gauges(saved(f"reach_id,level_m,{header}", f"{REACH},1,{row}"))
    assert times(gauges) == ["2024-07-31 12:30"]
    assert "no_time_zone" not in severities(gauges)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("from,to", "2024-07-31,2024-08-01", "from, to could each be the time"),
        ("Date", "45504", "line 2 has '45504' as date, which is not a full date"),
        ("when", "31/07/24", "not a full date"),
        ("date,time", "2024-07-31,1230", "'1230' as time"),
        ("when,timezone", "2024-07-31 12:30,CST", "'CST' as timezone, which names no single time zone"),
        ("unit", "ft", "line 2 has 'ft' as unit, but the unit given is m"),
    ],
)
def test_what_could_be_read_in_two_ways_is_refused(saved, header, row, message):
    with pytest.raises(SwotError, match=message):
        read_gauges(saved(f"reach_id,level_m,{header}", f"{REACH},1,{row}"))


def test_a_daily_level_stands_for_its_own_day(saved):
    passes = ["2024-01-02T00:00:00Z,2", "2024-01-02T23:59:00Z,2", "2024-01-03T09:00:00Z,3", "2024-01-04T09:00:00Z,4"]
    swot = saved("reach_id,time_str,wse", *(f"{REACH},{row}" for row in passes), name="swot.csv")
    gauge = saved("Date,Stage (cm)", "2024-01-01,100", "2024-01-02,200", "2024-01-03,300")
    found = compare_gauges(swot, read_gauges(gauge, reach=REACH))
    assert found.matches["error"].tolist() == approx([0, 0, 0])
    assert "daily_readings" in severities(found)


def test_each_site_of_an_rdb_file_has_its_own_columns(saved):
    rows = [
        "# First site",
        "agency_cd site_no datetime tz_cd 7_00060 7_00060_cd 8_00065 8_00065_cd",
        "5s 15s 20d 6s 14n 10s 14n 10s",
        "USGS 01 2024-11-03T01:30 EDT 900 A 10 A",
        "USGS 01 2024-11-03T01:30 EST 900 A 11 A",
        "USGS 01 2024-11-03T02:30 EST Ice P Eqp P",
        "# Second site",
        "agency_cd site_no datetime tz_cd 3_00065 4_63160",
        "5s 15s 20d 6s 14n 14n",
        "USGS 02 2024-11-03T12:00 PST 5 105",
        "agency_cd site_no datetime tz_cd 5_00060",
        "5s 15s 20d 6s 14n",
        "USGS 03 2024-11-03T12:00 PST 5",
    ]
    rows = [row.replace(" ", "\t") for row in rows]
    gauges = read_gauges(saved(*rows))
    assert gauges.table["level"].tolist() == approx([10 * FOOT, 11 * FOOT, 105 * FOOT])
    assert times(gauges) == ["2024-11-03 05:30", "2024-11-03 06:30", "2024-11-03 20:00"]
    assert {"incomplete_readings", "sites_without_levels", "level_column_chosen"} <= severities(gauges).keys()
    with pytest.raises(SwotError, match="holds 2 sites or places"):
        read_gauges(saved(*rows), reach=REACH)
    with pytest.raises(SwotError, match="line 10 has 'high' as 4_63160"):
        read_gauges(saved(*(row.replace("105", "high") for row in rows)))


def test_an_rdb_file_may_have_been_given_a_column_of_ids(saved):
    rows = ("reach_id,site_no,datetime,1_00065_00003", ",15s,20d,14n", f"{REACH},,2024-01-31,10")
    assert read_gauges(saved(*rows)).table[["id", "site", "level"]].to_numpy().tolist() == [[str(REACH)] * 2 + [3.048]]


def test_a_discharge_in_the_column_of_levels_is_refused(saved):
    with pytest.raises(SwotError, match="line 3 has 'm3/s' as unit, which is no unit of a level"):
        read_gauges(saved("reach_id,level,unit", f"{REACH},2,m", f"{REACH},950,m3/s"), unit="m")


def test_real_replies_of_usgs_give_levels_and_never_discharge(shared, saved):
    path = shared / "data/services/usgs_iv.json"
    series = json.loads(path.read_text())["value"]["timeSeries"]
    feet = [float(reading["value"]) for one in series[1::2] for reading in one["values"][0]["value"]]
    gauges = read_gauges(path)
    assert gauges.table["level"].tolist() == approx(np.array(feet) * FOOT)
    assert times(gauges)[0] == "2019-02-14 05:00"

    replies = json.loads((shared / "data/services/usgs_ogc.json").read_text())
    gauges = read_gauges(saved(json.dumps(replies["continuous"])))
    assert gauges.table.loc[0, ["level", "lon"]].tolist() == approx([1.76 * FOOT, -92.686389])
    with pytest.raises(SwotError, match="none is a water level"):
        read_gauges(saved(json.dumps(replies["daily"])))


def test_discharges_among_the_levels_of_hubeau_are_left_out(saved):
    rows = ("A1;H;2024-01-31T12:00:00Z;1250.0", "A1;Q;2024-01-31T12:00:00Z;98000.0")
    path = saved("code_station;grandeur_hydro;date_obs;resultat_obs", *rows)
    assert read_gauges(path, unit="mm", reach=REACH).table["level"].tolist() == [1.25]


def test_real_daily_lake_levels_give_the_published_error(shared, tmp_path):
    folder = shared / "data/gauged-lakes"
    swot = pd.read_csv(folder / "swot.csv", usecols=["lake_id", "time_str", "wse"], dtype={"lake_id": str}).dropna()
    swot.to_csv(tmp_path / "swot.csv", index=False)
    found = compare_gauges(tmp_path / "swot.csv", folder / "gauges.csv", within=0)
    levels = pd.read_csv(folder / "gauges.csv", dtype={"lake_id": str})
    by_date = swot.assign(date=swot["time_str"].str[:10]).merge(levels, on=["lake_id", "date"])
    matches = found.matches.assign(date=(EPOCH + pd.to_timedelta(found.matches["time"], unit="s")).dt.strftime("%F"))
    both = matches.merge(by_date, left_on=["id", "date", "wse"], right_on=["lake_id", "date", "wse"])
    assert len(both) >= len(matches) > 10_000
    assert both["level"].tolist() == approx(both["level_m"].tolist())
    # 17.6 cm is found with lakes of under five matches left out, and each error counted in its own lake's bias.
    assert found.summary["p68"].iloc[1] == approx(0.176, abs=0.01)


def test_a_position_finds_the_line_or_outline_and_not_the_nearest_centre(saved):
    when = "2024-01-31T12:00:00Z"
    lines = (f'{REACH},{when},10,"LINESTRING (0 0, 0.2 0)"', f'{OTHER_REACH},{when},20,"LINESTRING (0.2 0, 0.22 0)"')
    reaches = saved("reach_id,time_str,wse,geometry", *lines, name="reaches.csv")
    outline = f'{LAKE},{when},30,"POLYGON ((1 1, 1.2 1, 1.2 1.2, 1 1.2, 1 1))"'
    lakes = saved("lake_id,time_str,wse,geometry", outline, name="lakes.csv")

    def placed_on(lon, lat):
        found = compare_gauges([reaches, lakes], saved("time,level_m,lon,lat", f"{when},1,{lon},{lat}"))
        return int(found.matches["id"].item())

    assert [placed_on(0.19, 0.001), placed_on(1.1, 1.1), placed_on(0.999, 1.1)] == [REACH, LAKE, LAKE]
    with pytest.raises(SwotError, match="none of its points is within 200 m"):
        placed_on(0.1, 0.01)


def test_a_gauge_placed_by_a_distant_centre_is_a_grave_doubt(saved):
    swot = saved("reach_id,time_str,wse,p_lon,p_lat", f"{REACH},2024-01-31T12:00Z,5,10,45", name="swot.csv")
    found = compare_gauges(swot, saved("time,level_m,lon,lat", "2024-01-31T12:00Z,5,10,45.02"))
    assert (found.notices[0].code, found.notices[0].severity) == ("placed_by_centre", "grave")
    assert "2,223 m from its centre" in found.notices[0].message


def test_a_file_with_no_place_needs_one_id(saved):
    swot = saved("lake_id,time_str,wse", f"{LAKE},2024-01-31T12:00Z,5", name="swot.csv")
    gauge = saved("time,level_mm", "2024-01-31T12:00Z,4500")
    assert "0.500 (? to ?)" in swotviz("compare", swot, "--gauges", gauge, "--lake", LAKE).out
    for options, message in (
        ([], "Give its id"),
        (["--lake", 1], "none for 1"),
        (["--lake", 1, "--node", 2], "one of"),
    ):
        assert message in swotviz("compare", swot, "--gauges", gauge, *options, code=1).errors[0]


def test_sword_is_no_gauge_file(saved):
    with pytest.raises(SwotError, match="it is a table of SWORD"):
        read_gauges(saved("x,y,reach_id,reach_len,wse,wse_var,facc", f"10,45,{REACH},9000,100,0.1,5"), unit="m")


def test_matches_keep_their_doubts_and_a_null_flag_is_not_good(saved):
    cells = ("0,", ",", "3,centre_not_seen;cut_by_edge")
    rows = [f"{REACH},2024-01-0{day}T12:00Z,5,0.1,{cell}" for day, cell in enumerate(cells, 1)]
    swot = saved("reach_id,time_str,wse,wse_u,reach_q,caveats", *rows, name="swot.csv")
    found = compare_gauges(swot, saved("reach_id,level_m", f"{REACH},5"))
    assert found.matches["quality"].tolist() == ["good", "unknown", "bad"]
    assert found.matches["caveats"].tolist() == ["", "", "centre_not_seen;cut_by_edge"]
    assert found.matches["wse_u"].tolist() == [0.1] * 3
    assert [notice.code for notice in found.notices[:2]] == ["heights_not_good", "level_across_passes"]
    messages = " ".join(notice.message for notice in found.notices)
    assert "1 of unknown quality" in messages and "centre_not_seen: 1" in messages and "cut_by_edge" not in messages
    assert compare_products(swot, swot).pairs["reaches"]["caveats_b"].iloc[2] == "centre_not_seen;cut_by_edge"


def test_a_named_column_goes_to_the_table_that_has_it(saved):
    ours = saved("reach_id,time_str,wse", f"{REACH},2024-01-31T12:00Z,7", name="ours.csv")
    theirs = saved("reach_id,time_str,Z", f"{REACH},2024-01-31T12:00Z,5", name="theirs.csv")
    assert compare_products(ours, theirs, columns={"wse": "Z"}).pairs["reaches"]["wse_b"].tolist() == [5]
    gauge = ["--gauges", saved("reach_id,H", f"{REACH},4"), "--unit", "m", "--column", "level=H"]
    assert "1.000 (? to ?)" in swotviz("compare", theirs, *gauge, "--column", "wse=Z").out
    for arguments in ([ours, theirs], [theirs, *gauge]):
        assert "no column 'Y' to read as wse" in swotviz("compare", *arguments, "--column", "wse=Y", code=1).errors[0]


def test_the_interval_of_a_quantile_holds_it_95_times_in_100():
    samples = np.random.default_rng(0).uniform(size=(1000, 60))
    low, high = np.transpose([quantile_interval(sample, 0.68) for sample in samples])
    # Ranks are whole numbers, so the interval is a little wide.
    assert 0.94 < np.mean((low <= 0.68) & (high >= 0.68)) < 0.985
