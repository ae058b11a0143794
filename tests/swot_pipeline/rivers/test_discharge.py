"""Cross-section change and discharge: cases worked by hand, and the bits of the archive."""

from types import SimpleNamespace as Record

import netCDF4
import numpy as np
import pyogrio
import pytest
from pandas import DataFrame
from pytest import approx

from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.rivers.discharge.cross_sections import cross_sections
from swot_pipeline.rivers.discharge.estimates import reach_discharges
from swot_pipeline.rivers.discharge.flow_laws import Flow, ReachObservations, apply_law, consensus
from swot_pipeline.settings.rivers import DischargeSettings
from tests.conftest import STRAIGHT, open_simulated
from tests.spoiling import hide, overwrite

NAN = np.nan
ON_GEOID = PassInfo(tiles=(), datum="geoid", has_pixels=True)
# Widths of 100, 110, 130 and 160 m at the breaks: the pieces hold 105, 120 and 145 m².
FIT = {"h_break": [10, 11, 12, 13], "fit_coeffs": [[10, 0], [20, -110], [30, -230]], "med_flow_area": 100}
FIT |= {"h_variance": 1, "h_err_stdev": 0.1, "w_err_stdev": 2}
# With Abar = 700, the area is 800 m² and the depth 8 m, so Q₀ = 800 · 4 · 0.01 = 32.
SEEN = {"wse": 22, "wse_u": 0.36, "width": 100, "width_u": 6, "slope": 1e-4, "slope_u": 2e-5}
SEEN |= {"d_x_area": 100, "d_x_area_u": 24, "low_slope_flag": 0}


def one(values):
    return {name: np.array([value], float) for name, value in values.items()}


def section(wse, width, **changes):
    priors = Record(reaches=[0], hydraulics={"area_fits": one(FIT | changes)})
    measured = Record(**one({"wse": wse, "width": width, "width_u": 7}))
    return [
        values[0] for values in vars(cross_sections(ON_GEOID, priors, measured, measured, DischargeSettings())).values()
    ]


def flow(law, given, **changes):
    return apply_law(law, ReachObservations(**one(SEEN | changes)), one(given))


def test_area_change_inside():
    # 4 m too wide: the height moves by 20 · 0.01 · 4 / 8, and the area is 105 + 0.6 · 116 − 100.
    error = 0.2 / 8**0.5
    assert section(11.5, 124) == approx([11.6, error, 122, 20 * error, 74.6, (12.2**2 + 0.02) ** 0.5])


def test_a_projection_into_another_piece_is_made_again():
    # First to 12.225; then, 14 m wider than the third line, by 30 · 0.01 · 14 / 13.
    rise = -0.1 + 4.2 / 13
    wse, _, width, _, change, _ = section(11.9, 141)
    assert (wse, width, change) == approx((12 + rise, 130 + 30 * rise, 125 + rise * (130 + 15 * rise)))


def test_a_weak_signal_keeps_the_width_and_the_piece():
    wse, _, width, width_error, change, _ = section(11.9, 141, h_variance=0.02)
    assert (wse, width, width_error, change) == approx((12.225, 141, 7, 125))


def test_area_change_outside():
    assert section(14, 180) == approx([NAN] * 4 + [270 + 170, (18**2 + 8) ** 0.5], nan_ok=True)
    assert section(8, 80) == approx([NAN] * 4 + [-100 - 180, (8**2 + 32) ** 0.5], nan_ok=True)


@pytest.mark.parametrize(("wse", "width", "change"), [(10, 100, -100), (13, 160, 270)])
def test_area_change_is_continuous_at_the_ends(wse, width, change):
    assert [section(wse + step, width)[4] for step in (-1e-9, 1e-9)] == approx([change] * 2)


@pytest.mark.parametrize("fault", [{"med_flow_area": NAN}, {"h_break": [10, 12, 11, 13]}, {"w_err_stdev": 0}])
def test_a_faulty_curve_gives_null(fault):
    assert np.isnan(section(11.5, 124, **fault)).all()


@pytest.mark.parametrize(
    ("law", "given", "discharge", "from_depth", "from_width"),
    [
        *((law, {"Abar": 700, "n": 0.04}, 800, 0.05, 0.04) for law in ("BAM", "SADS", "SIC4DVar")),
        ("MetroMan", {"Abar": 700, "ninf": 0.04, "p": -1 / 3}, 1600, 0.06, 0.06),
        ("HiVDI", {"Abar": 700, "alpha": 20, "beta": 1 / 3}, 1280, 0.06, 0.06),
        # 12 m deep, a tenth or ten times bankfull: 8^(5/3) = 32, and n = 0.11 · 2.
        *(("MOMMA", {"B": 10, "H": top, "Save": 1}, 32 / 0.22, 0.05, 0.06) for top in (130, 11.2)),
        ("MOMMA", {"B": 10, "H": 22, "Save": 1e-4}, 32 / 0.11 * 10**0.72, 0.05, 0.06),
    ],
)
def test_each_law_by_hand(law, given, discharge, from_depth, from_width):
    found = flow(law, given | {"sbQ_rel": 0.6})
    error = discharge * np.linalg.norm([from_depth, from_width, 0.1]) / 0.8
    assert (found.discharge[0], found.error[0], found.systematic_share[0]) == approx((discharge, error, 0.6))
    assert np.isnan(flow(law, given).error) and np.isnan(flow(law, given, slope=-1e-4).discharge)
    for name in given:
        assert np.isnan(flow(law, given | {name: NAN}).discharge)


def test_metroman_at_low_slope():
    found = flow("MetroMan", {"Abar": 700, "ninf": 5, "p": 1 / 3, "sbQ_rel": 0.6}, wse=727, low_slope_flag=1)
    assert found.discharge == approx(5 * 2 * 3) and np.isnan(found.error)


def test_consensus_by_hand():
    laws = [(100, 0.1, 0.1), (200, 0.2, 0.2), (900, 0.6, 0.6), (NAN, NAN, NAN)]
    found = consensus([Flow(*np.array([*law, NAN])[:, None]) for law in laws])
    systematic = 0.3 * (np.pi / 6) ** 0.5
    total = np.hypot(systematic, 0.2)
    assert (found.discharge[0], found.error[0], found.systematic_share[0]) == approx(
        (200, 200 * total, systematic / total)
    )


def test_bits_match_the_official_granule(shared):
    table = pyogrio.read_dataframe(next((shared / "data/official").glob("*Reach_049*.zip")), read_geometry=False)
    # The slopes behind the bits of lakes were blanked afterwards.
    table = table[table["reach_q_b"] & 1 << 22 == 0]
    measured = Record(**{name: table[name].where(table[name] > -1e9).to_numpy() for name in list(SEEN)[:-1]})
    priors = Record(reaches=DataFrame({"low_slope_flag": table["p_low_slp"]}), hydraulics={})
    bits = table["reach_q_b"].to_numpy()
    quality = Record(bits=bits, observed=bits & 1 << 28 == 0)
    found = reach_discharges(ON_GEOID, priors, measured, measured, measured, quality, DischargeSettings()).fields
    assert len(table) == 49
    for name in ("dschg_q_b", "dschg_gq_b"):
        assert found[name].tolist() == table[name].tolist()


def test_parameters_in_sword_reach_the_product(simulated_files):
    files = simulated_files(rivers=[STRAIGHT])
    groups = {
        "area_fits": FIT | {"h_break": [90, 95, 98, 110], "fit_coeffs": [[0, 200]] * 3, "med_flow_area": 2000},
        "discharge_models/unconstrained/BAM": {"Abar": 500, "n": 0.03, "sbQ_rel": 0.5},
        "discharge_models/constrained/SADS": {"Abar": 500, "n": 0.06},
        "discharge_models/constrained/MOMMA": {"B": 99, "H": 98, "Save": 1e-4},
    }
    with netCDF4.Dataset(files.sword, "a") as dataset:
        for size in (2, 3, 4):
            dataset.createDimension(f"n{size}", size)
        for path, given in groups.items():
            for name, value in given.items():
                values = np.array([value, np.full(np.shape(value), -9999)], float).T
                dataset.createVariable(f"reaches/{path}/{name}", "f8", [f"n{n}" for n in values.shape])[:] = values
    reaches = open_simulated(files).run().reaches
    first, second = reaches.iloc[0], reaches.iloc[1]
    assert first["d_x_area"] == approx(200 * (first["wse"] - 100))
    # The true reach is 0.9 m above median flow; a tenth covers the simulated noise in slope and width.
    assert first["dschg_b"] == approx(680 ** (5 / 3) * 200 ** (-2 / 3) * 3e-4**0.5 / 0.03, rel=0.1)
    assert (first["dschg_c"], 2 * first["dschg_gc"], first["dschg_bsf"]) == approx((*[first["dschg_b"]] * 2, 0.5))
    assert (first["dschg_q_b"] & ~3, first["dschg_gq_b"] & ~3) == (2048, 2048 + 64)
    assert np.isnan([first["dschg_m"], first["dschg_gs_u"], second["d_x_area"], second["dschg_c"]]).all()

    # SWORD's curve and MOMMA's levels are above the geoid.
    hide(files.pixc[0], "pixel_cloud/geoid")
    overwrite(files.sword, "reaches/discharge_models/constrained/MOMMA/H", ..., 102)
    result = open_simulated(files).run()
    assert result.reaches[["wse_c", "d_x_area", "dschg_b", "dschg_go", "dschg_gc"]].isna().all(axis=None)
    assert "no_discharge_without_geoid" in {notice.code for notice in result.notices}
