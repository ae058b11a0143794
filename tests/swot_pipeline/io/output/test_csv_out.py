import pandas as pd
import pytest

from swot_pipeline.io.output.tables import write_csv


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_names_stay_text_and_numbers_stay_numbers(tmp_path, dtype):
    table = pd.DataFrame({"=name": pd.Series(["=1+1", "@x", "Po", None], dtype=dtype), "wse": [-1.5, 2, 3, 4]})
    write_csv(table, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().splitlines() == ["'=name,wse", "'=1+1,-1.5", "'@x,2.0", "Po,3.0", ",4.0"]
