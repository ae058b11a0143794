"""The products' fill is no time, however it was rounded."""

import pytest

from swot_pipeline.io.formats.csv_table import Cell, read_csv_table


@pytest.mark.parametrize("fill", ["-999999999999", "-1.00E+12", "-1e12", "-999999995904.0", "-9.99999E+11"])
@pytest.mark.parametrize("time", ["762567000.5", "2024-03-01T00:10:00Z"])
def test_a_fill_among_times_is_null(tmp_path, fill, time):
    path = tmp_path / "a.csv"
    path.write_text(f"id,time\n1,{fill}\n2,{time}\n")
    assert read_csv_table(path, lambda _: {"time": Cell.TIME})["time"].isna().tolist() == [True, False]
