"""Opening scenes that come with their truth, and finding the errors of a run or of finished products.

A *case*, or scene folder, holds `pixc*.nc`, its priors `sword.nc` and `pld.gpkg`, and the `truth_*` files. That is what
the simulator writes.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from swot_pipeline.engine import Run, Watcher
from swot_pipeline.errors import FileError, Notice, gravest_first
from swot_pipeline.evaluate.residuals import TABLE_NAMES, errors_of, placed_by
from swot_pipeline.evaluate.truth import (
    TRUTH_COLUMNS,
    Truth,
    filter_notices,
    placed_among,
    placed_under,
    read_truth,
    truth_files,
)
from swot_pipeline.io.formats.csv_table import ColumnNames, check_used, columns_for
from swot_pipeline.io.pixc.clouds import read_cloud
from swot_pipeline.io.products.columns import cells_of
from swot_pipeline.io.products.reader import read_products
from swot_pipeline.lakes.tables import LakeTables
from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.model.inputs import PassInfo
from swot_pipeline.model.products import Product, common_datum
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.scene import Scene, open_scene, start_run
from swot_pipeline.settings import Settings

_WHAT_TO_GIVE = "Give a folder that `swotviz simulate` wrote, or a folder of them"


@dataclass(frozen=True, eq=False)
class Scored:
    """The table of `residuals.errors_of`, and the notices of the run and of the truth."""

    errors: pd.DataFrame
    notices: tuple[Notice, ...]


class TruthScene:
    """A scene and its truth. Scoring it again with other settings computes only the stages that they affect."""

    def __init__(self, scene: Scene, truth: Truth, name: str = "") -> None:
        self.scene = scene
        self.name = name
        # Placing the truth once, here, makes the filters choose the same features whatever the settings.
        run = start_run(scene, Settings())
        if run.get(PassInfo).has_pixels:
            self.truth = placed_under(truth, run.get(PixelCloud))
        else:
            no_pixels = pd.DataFrame({"lon": [], "lat": []})
            self.truth = placed_among(truth, no_pixels, "pixel")

    def errors(self, settings: Settings) -> pd.DataFrame:
        """The errors of every true feature under these settings."""
        return self.scored(settings).errors

    def scored(
        self, settings: Settings, features: Collection[str] = tuple(TABLE_NAMES), watcher: Watcher | None = None
    ) -> Scored:
        """The errors of these kinds of feature, with the notices. Only the stages behind them are run."""
        run = start_run(self.scene, settings, watcher)
        tables = {}
        for kind in features:
            if kind in self.truth.tables:
                tables[TABLE_NAMES[kind]] = _measured_table(run, kind)
        errors = errors_of(tables, self.truth, self.name)
        notices = [*run.notices(), *filter_notices(self.truth)]
        return Scored(errors=errors, notices=gravest_first(notices))


def open_case(
    folder: str | PathLike[str], truth: Sequence[Path] = (), columns: ColumnNames | None = None
) -> TruthScene:
    """Open a scene folder, with its own truth unless other tables are given."""
    folder = Path(folder)
    clouds = _clouds(folder)
    if not clouds:
        raise FileError(folder, "it holds no pixc*.nc", _WHAT_TO_GIVE)
    true = read_truth(truth or folder, columns)
    sword = folder / "sword.nc"
    pld = folder / "pld.gpkg"
    scene = open_scene(
        clouds,
        sword=sword if sword.exists() else None,
        pld=pld if pld.exists() else None,
    )
    return TruthScene(scene, true, name=str(folder))


def scene_folders(paths: Iterable[str | PathLike[str]]) -> list[Path]:
    """The scene folders among these paths or directly inside them, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        folders = scenes_in(path)
        if not folders:
            cause = "neither it nor a folder in it holds a pixc*.nc" if path.exists() else "there is no such folder"
            raise FileError(path, cause, _WHAT_TO_GIVE)
        for folder in folders:
            found[folder.resolve()] = folder
    return list(found.values())


def scenes_in(path: Path) -> list[Path]:
    """The path itself if it is a scene folder, or else the scene folders in it that are not hidden."""
    if _clouds(path):
        return [path]
    visible = sorted(path.glob("[!.]*"))
    return [folder for folder in visible if _clouds(folder)]


def score_products(paths: Sequence[Path], truth: Sequence[Path], columns: ColumnNames | None = None) -> Scored:
    """The errors of one pass's finished products.

    A pixel cloud in the truth's folder, if there is one, gives the ground track. Each of `columns` applies to the
    products and to the truth's tables that have it.
    """
    names = tuple(TABLE_NAMES.values())
    files = truth_files(truth)
    product_fields: set[str] = set()
    for name in names:
        product_fields.update(cells_of(name))
    check_used(columns, {**dict.fromkeys(paths, product_fields), **dict.fromkeys(files, TRUTH_COLUMNS)})

    truth_columns: dict[str, str] = {}
    for file in files:
        truth_columns.update(columns_for(file, columns, TRUTH_COLUMNS))
    true = read_truth(truth, truth_columns)

    products: list[Product] = []
    for path in paths:
        own_columns = columns_for(path, columns, product_fields)
        products += read_products([path], names, columns=own_columns)
    if not products:
        raise FileError(paths[0], "it holds no nodes, reaches or prior lakes", "Give a product that does")
    # This refuses products whose heights are on different datums.
    common_datum(products)

    tables: dict[str, pd.DataFrame] = {}
    notices: list[Notice] = []
    for product in products:
        if product.name in tables:
            cause = f"it is a second table of {product.name}, and a truth belongs to one pass"
            raise FileError(product.path, cause, "Score each pass against its own truth")
        tables[product.name] = product.table
        notices += product.notices

    clouds = []
    for path in truth:
        clouds += _clouds(path)
    if clouds:
        true = placed_under(true, read_cloud(clouds, None))
    true = placed_by(tables, true)
    errors = errors_of(tables, true, scene=str(products[0].path))
    notices += filter_notices(true)
    return Scored(errors=errors, notices=gravest_first(notices))


def _measured_table(run: Run, kind: str) -> pd.DataFrame:
    if kind == "lake":
        return run.get(LakeTables).prior
    if kind == "node":
        return run.get(NodeTable).table
    return run.get(ReachTable).table


def _clouds(folder: Path) -> list[Path]:
    return sorted(folder.glob("pixc*.nc"))
