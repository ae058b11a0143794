"""The work of `swotviz average`: from finished products to a folder of cycle averages.

SWOT repeats its orbit every *cycle* of 21 days, and may see a reach or a lake several times in one. The mission's
RiverAvg and LakeAvg products give one row for the cycle, in a file for each large (*level-2*) river basin. The
averaging itself is in `series`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path

from swot_pipeline.errors import Notice, SwotError, gravest_first
from swot_pipeline.io.formats.csv_table import ColumnNames, check_names, named_columns
from swot_pipeline.io.official.products import LAKE_AVG, RIVER_AVG, AverageProduct, write_average
from swot_pipeline.io.output.folder import check_out, replacing, write_record
from swot_pipeline.io.output.tables import write_csv, write_geoparquet, write_layer
from swot_pipeline.io.products.columns import cells_of
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.model.products import common_datum
from swot_pipeline.saving.folder import Format, check_format
from swot_pipeline.series.basin_average import BasinAverage
from swot_pipeline.series.lake_average import average_lakes
from swot_pipeline.series.river_average import average_rivers

_PRODUCT = "averages"
"""What `run.json` calls such a folder."""
_TABLES = ("reaches", "lakes_prior")
"""Those that are averaged."""


@dataclass(frozen=True, eq=False)
class Averages:
    rivers: tuple[BasinAverage, ...]
    """RiverAvg, for each cycle and level-2 basin in that order."""
    lakes: tuple[BasinAverage, ...]
    """LakeAvg, likewise."""
    inputs: tuple[Path, ...]
    datum: str | None
    sword_versions: tuple[str, ...]
    notices: tuple[Notice, ...]


def average_files(
    inputs: Sequence[Path],
    out: Path,
    format: Format,
    *,
    column_options: Sequence[str],
    announce: Callable[[Iterable[Notice]], None],
) -> Averages:
    """Average the inputs, and write the averages to `out`.

    `column_options` is the text of each `--column`. `announce` is given the notices before anything is written.
    """
    check_out(out, _PRODUCT, inputs)
    averages = average(inputs, columns=named_columns(column_options))
    announce(averages.notices)
    save_averages(averages, out, format)
    return averages


def average(inputs: Iterable[str | PathLike[str]], *, columns: ColumnNames | None = None) -> Averages:
    """RiverAvg and LakeAvg, from our output folders, Reach or Prior granules, RiverTiles or Hydrocron replies."""
    known_columns: set[str] = set()
    for table in _TABLES:
        known_columns.update(cells_of(table))
    check_names(columns or {}, known_columns)

    read = read_products(inputs, _TABLES, columns=columns)
    products = [product for product in read if len(product.table)]
    if not products:
        raise SwotError(
            "The inputs hold no reaches and no prior lakes. "
            "Give Reach or Prior granules, or passes processed with a river or lake prior."
        )
    datum = common_datum(products)
    names = {product.name for product in products}
    rivers = average_rivers(products) if "reaches" in names else None
    lakes = average_lakes(products) if "lakes_prior" in names else None

    # An empty product has no rows to give, but may have a notice that says why.
    notices: list[Notice] = []
    for source in (*read, rivers, lakes):
        if source:
            notices += source.notices
    return Averages(
        rivers=rivers.basins if rivers else (),
        lakes=lakes.basins if lakes else (),
        inputs=tuple(dict.fromkeys(product.path for product in products)),
        datum=datum,
        sword_versions=rivers.sword_versions if rivers else (),
        notices=gravest_first(notices),
    )


def save_averages(averages: Averages, folder: str | PathLike[str], format: Format = "gpkg") -> None:
    """Write a file for each product, cycle and basin. The folder replaces earlier averages, and nothing else."""
    folder = Path(folder)
    check_format(format)
    record = {
        "product": _PRODUCT,
        "format": format,
        "inputs": [str(path.resolve()) for path in averages.inputs],
        "sword_versions": averages.sword_versions,
        "datum": averages.datum,
        "versions": {"swotviz": version("swotviz")},
        "notices": [asdict(notice) for notice in averages.notices],
    }
    with replacing(folder, _PRODUCT) as partial:
        for basin in averages.rivers:
            _write_basin(partial, RIVER_AVG, basin, format)
        for basin in averages.lakes:
            _write_basin(partial, LAKE_AVG, basin, format)
        write_record(partial, record)


def _write_basin(folder: Path, product: AverageProduct, basin: BasinAverage, format: Format) -> None:
    stem = f"{product.layer}_cycle_{basin.cycle:03d}_basin_{basin.basin:02d}"
    if format == "parquet":
        write_geoparquet(folder, {stem: basin.table})
    elif format == "csv":
        write_csv(basin.table.drop(columns="geometry"), folder / f"{stem}.csv")
    elif format == "official":
        write_average(folder, product, basin.table, basin.cycle, basin.basin)
        # The mission's layout has no place for caveats, so they go beside it.
        feature = product.fields[0].name
        doubted = basin.table.loc[basin.table["caveats"] != "", [feature, "caveats"]]
        if len(doubted):
            write_csv(doubted, folder / f"{stem}_caveats.csv")
    else:
        write_layer(folder / f"{stem}.gpkg", basin.table, product.geometry_type, product.layer)
