"""Scenes that come with their truth."""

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
from swot_pipeline.model.products import common_datum
from swot_pipeline.rivers.tables import NodeTable, ReachTable
from swot_pipeline.scene import Scene, open_scene, start_run
from swot_pipeline.settings import Settings

_WHAT_TO_GIVE = "Give a folder that `swotviz simulate` wrote, or a folder of them"


@dataclass(frozen=True, eq=False)
class Scored:
    errors: pd.DataFrame
    notices: tuple[Notice, ...]


class TruthScene:
    """A scene and its truth. Scoring it again with other settings computes only the stages that they affect."""

    def __init__(self, scene: Scene, truth: Truth, name: str = "") -> None:
        self.scene, self.name = scene, name
        run = start_run(scene, Settings())
        if run.get(PassInfo).has_pixels:
            self.truth = placed_under(truth, run.get(PixelCloud))
        else:
            self.truth = placed_among(truth, pd.DataFrame({"lon": [], "lat": []}), "pixel")

    def errors(self, settings: Settings) -> pd.DataFrame:
        return self.scored(settings).errors

    def scored(
        self, settings: Settings, features: Collection[str] = tuple(TABLE_NAMES), watcher: Watcher | None = None
    ) -> Scored:
        """Only the stages behind these kinds of feature are run."""
        run = start_run(self.scene, settings, watcher)
        tables = {TABLE_NAMES[kind]: _table(run, kind) for kind in features if kind in self.truth.tables}
        return Scored(
            errors_of(tables, self.truth, self.name), gravest_first([*run.notices(), *filter_notices(self.truth)])
        )


def _table(run: Run, kind: str) -> pd.DataFrame:
    if kind == "lake":
        return run.get(LakeTables).prior
    return run.get(NodeTable).table if kind == "node" else run.get(ReachTable).table


def open_case(
    folder: str | PathLike[str], truth: Sequence[Path] = (), columns: ColumnNames | None = None
) -> TruthScene:
    """A folder's `pixc*.nc`, `sword.nc` and `pld.gpkg`, with its own truth unless other tables are given."""
    folder = Path(folder)
    if not _clouds(folder):
        raise FileError(folder, "it holds no pixc*.nc", _WHAT_TO_GIVE)
    true = read_truth(truth or folder, columns)
    sword, pld = (path if path.exists() else None for path in (folder / "sword.nc", folder / "pld.gpkg"))
    return TruthScene(open_scene(_clouds(folder), sword=sword, pld=pld), true, str(folder))


def scene_folders(paths: Iterable[str | PathLike[str]]) -> list[Path]:
    """Those that are scene folders, and the scene folders in the others; each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        folders = scenes_in(path)
        if not folders:
            cause = "neither it nor a folder in it holds a pixc*.nc" if path.exists() else "there is no such folder"
            raise FileError(path, cause, _WHAT_TO_GIVE)
        found |= {folder.resolve(): folder for folder in folders}
    return list(found.values())


def scenes_in(path: Path) -> list[Path]:
    return [path] if _clouds(path) else [folder for folder in sorted(path.glob("[!.]*")) if _clouds(folder)]


def score_products(paths: Sequence[Path], truth: Sequence[Path], columns: ColumnNames | None = None) -> Scored:
    """Finished products of one pass. A pixel cloud in the truth's folder, if there is one, gives the ground track."""
    names, files = tuple(TABLE_NAMES.values()), truth_files(truth)
    fields = {field for name in names for field in cells_of(name)}
    check_used(columns, {**dict.fromkeys(paths, fields), **dict.fromkeys(files, TRUTH_COLUMNS)})
    of_truth = {name: theirs for file in files for name, theirs in columns_for(file, columns, TRUTH_COLUMNS).items()}
    true = read_truth(truth, of_truth)
    products = [
        one for path in paths for one in read_products([path], names, columns=columns_for(path, columns, fields))
    ]
    if not products:
        raise FileError(paths[0], "it holds no nodes, reaches or prior lakes", "Give a product that does")
    common_datum(products)
    tables: dict[str, pd.DataFrame] = {}
    for product in products:
        if product.name in tables:
            cause = f"it is a second table of {product.name}, and a truth belongs to one pass"
            raise FileError(product.path, cause, "Score each pass against its own truth")
        tables[product.name] = product.table
    if clouds := [cloud for path in truth for cloud in _clouds(path)]:
        true = placed_under(true, read_cloud(clouds, None))
    true = placed_by(tables, true)
    on_reading = [notice for product in products for notice in product.notices]
    return Scored(errors_of(tables, true, str(products[0].path)), gravest_first([*on_reading, *filter_notices(true)]))


def _clouds(folder: Path) -> list[Path]:
    return sorted(folder.glob("pixc*.nc"))
