"""Real extracts from end to end. The expected values were worked out from the files without this program."""

import pytest

import swot_pipeline as sp


@pytest.mark.parametrize(
    ("name", "level"), [("SWOT_15Khordad_small.nc", 1426.43), ("cycle012_094_095L.parquet", 1426.51)]
)
def test_khordad_is_one_main_lake(shared, name, level):
    lakes = sp.open_scene(shared / "data/pixc/khordad" / name).run().lakes_unassigned
    main = lakes.loc[lakes["area_total"].idxmax()]
    # The mission's requirement on the height of a lake of this size.
    assert main["wse"] == pytest.approx(level, abs=0.10)
    assert 3.2 < main["area_total"] < 4.8
    assert main["area_total"] > 0.9 * lakes["area_total"].sum()


def test_orco_falls_along_its_centreline(shared):
    folder = shared / "data/pixc/orco"
    scene = sp.open_scene(folder / "PIXC_029_234R_20250408.geojson", centreline=folder / "Orco_CL_25832.kml", width=200)
    result = scene.run()
    heights, slopes = result.nodes["wse"].dropna(), result.reaches["slope"].dropna()
    assert len(heights) >= 38
    # The river falls 0.75 m within a node.
    assert [heights.iloc[0], heights.iloc[-1]] == pytest.approx([186.9, 221.5], abs=0.75)
    assert len(slopes) == 2
    assert slopes.between(2.5e-3, 5.5e-3).all()
