"""The tables that users give with ICESat-2's heights: pairs of gauges, and an altimeter's records."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from swot_pipeline.errors import FileError
from swot_pipeline.io.cells import Source, numbers_of, without_fills
from swot_pipeline.io.columns import ColumnNames
from swot_pipeline.io.csv_table import Cell, read_csv_table
from swot_pipeline.io.dates import instants_of

PAIR_NUMBERS = ("upstream", "downstream", "distance")
PAIR_COLUMNS = ("reach_id", "time", *PAIR_NUMBERS)
STATION_COLUMNS = ("lon", "lat", "wse")
PAIR_NAMES = (*PAIR_COLUMNS, "pair")
STATION_NAMES = (*STATION_COLUMNS, "gauge")
"""With `PAIR_NAMES`, all that is read: the columns that are needed, and the optional one."""


def read_gauge_pairs(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV file, as `validate_slopes` takes it."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, PAIR_COLUMNS)
        return {"reach_id": Cell.ID, "pair": Cell.ID, "time": Cell.TEXT} | dict.fromkeys(PAIR_NUMBERS, Cell.NUMBER)

    table = read_csv_table(path, layout, columns)
    return table.assign(time=instants_of(path, table["time"]))


def read_station_records(path: Path, columns: ColumnNames | None = None) -> pd.DataFrame:
    """A CSV file, as `correct_station` takes it. Other columns than those that it uses stay text."""

    def layout(header: list[str]) -> dict[str, Cell]:
        require_columns(path, header, STATION_COLUMNS)
        return dict.fromkeys(filter(None, header), Cell.TEXT) | dict.fromkeys(STATION_NAMES, Cell.NUMBER)

    return read_csv_table(path, layout, columns)


def require_columns(source: Source, header: Collection[str], needed: tuple[str, ...]) -> None:
    if absent := [name for name in needed if name not in header]:
        raise FileError(source, f"it has no {absent[0]}", f"Give it the columns {', '.join(needed)}")


def measures_in(source: Source, table: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
    """These columns as floats, NaN for a fill."""
    return pd.DataFrame({name: without_fills(numbers_of(source, table[name])) for name in names})
