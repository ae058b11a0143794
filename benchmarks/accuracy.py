"""Rewrites the marked tables of docs/accuracy.md: `python -m benchmarks.accuracy`."""

import argparse
import hashlib
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scenes import cached
from swot_pipeline import Settings, SwotError, simulate
from swot_pipeline.evaluate.cases import open_case, scene_folders
from swot_pipeline.evaluate.residuals import TABLE_NAMES, errors_of
from swot_pipeline.evaluate.scores import (
    MISSING_TEXT,
    format_figure,
    format_percent,
    paired_change,
    score,
    with_interval,
)
from swot_pipeline.node_scene import reaches_from_nodes
from swot_pipeline.parallel import Cluster, run_tasks
from swot_pipeline.settings.catalogue import PRESETS
from swot_pipeline.units import CM_PER_KM

ROOT = Path(__file__).resolve().parents[1]
SEED = 1000
DRAWS = 2000
PARTS = ("suite", "reference", "wabash")
POOLED, FLAGGED = ("big", "negro", "dordogne", "agen"), "negro_flagged"
MISSION = "RiverObs and LOCNES"
CHALLENGER, BASELINE = "robust", "version-d"

_POOLED_METRICS = ("node_wse", "reach_wse", "reach_slope", "lake_wse", "lake_area_total")

Errors = dict[str, pd.DataFrame]
"""By preset."""


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def scene_errors(folder: Path) -> Errors:
    """Every preset on one reading of a scene, and the mission's processors where their answers lie beside it."""
    case = open_case(folder)
    errors = {f"`{preset}`": case.errors(Settings.preset(preset)) for preset in PRESETS}
    files = {name: folder / f"{name}.csv" for name in TABLE_NAMES.values()}
    if answers := {name: pd.read_csv(path) for name, path in files.items() if path.exists()}:
        errors[MISSION] = errors_of(answers, case.truth, case.name)
    return errors


def pooled(scenes: Sequence[Errors]) -> Errors:
    return {name: pd.concat([scene[name] for scene in scenes], ignore_index=True) for name in scenes[0]}


def suite_tables(scenes: Sequence[Errors], source: str) -> dict[str, str]:
    errors = pooled(scenes)
    scores = {name: score(table, draws=DRAWS, resample="scenes") for name, table in errors.items()}
    pair = [errors.get(f"`{preset}`") for preset in (CHALLENGER, BASELINE)]
    changes = pd.DataFrame() if pair[0] is None else paired_change(*pair, draws=DRAWS)
    accuracy, honesty = [], []
    for metric, first in next(iter(scores.values())).iterrows():
        rows = [table.loc[metric] for table in scores.values()]
        accuracy.append(
            [
                f"{first['label']} ({first['unit']})",
                *(with_interval(row["p68"], row["p68_low"], row["p68_high"]) for row in rows),
                _change(changes.loc[metric]) if metric in changes.index else MISSING_TEXT,
                *(
                    MISSING_TEXT if np.isnan(first[name]) else f"{first[name]:g}"
                    for name in ("requirement", "published")
                ),
            ]
        )
        shares = (format_percent(row[name]) for name in ("detection", "within_u") for row in rows)
        honesty.append([first["label"], f"{first['count']} of {first['total']}", *shares])
    change = f"`{CHALLENGER}` against `{BASELINE}`, paired"
    headings = ["68th percentile (95 % interval)", *scores, change, "Required", "ATBD, from other scenes"]
    shares = (f"{share}, {name}" for share in ("Found", "Within uncertainty") for name in scores)
    return {
        "suite": f"{len(scenes)} simulated scenes, {source}.\n\n{markdown(headings, accuracy)}",
        "suite-detection": markdown(["Quantity", "Pass the filters", *shares], honesty),
    }


def _change(row: pd.Series) -> str:
    change, low, high = (f"{100 * row[name]:+.0f}".replace("-", "−") for name in ("change", "low", "high"))
    return f"{change} %" + ("" if np.isnan(row["low"]) else f" ({low} to {high})")


def reference_tables(scenes: Sequence[Errors], flagged: Errors) -> dict[str, str]:
    """Without the ATBDs' filters, which would leave few of these reaches and hide the small lakes."""
    scores = {name: score(table, filtered=False) for name, table in pooled(scenes).items()}
    rows = []
    for metric, first in scores[MISSION].loc[list(_POOLED_METRICS)].iterrows():
        cells = (f"{format_figure(table.at[metric, 'p68'])} ({table.at[metric, 'found']})" for table in scores.values())
        rows.append([f"{first['label']} ({first['unit']})", *cells])
    lakes = (table.loc["lake_wse"] for table in scores.values())
    rows.append(["Lakes found", *(f"{row['found']} of {row['count']}" for row in lakes)])
    nodes = (table.query("feature == 'node' and quantity == 'wse' and found")["error"] for table in flagged.values())
    within = (f"{format_percent((error.abs() <= 50).mean())} ({len(error)})" for error in nodes)
    rows.append([f"Node heights within 0.5 m, `{FLAGGED}`", *within])
    return {"reference": markdown(["68th percentile (features found)", *scores], rows)}


def wabash_tables(path: Path) -> dict[str, str]:
    """The last column keeps a preset from looking steadier by giving no slope on a bad pass."""
    reaches = {preset: reaches_from_nodes(path, Settings.preset(preset)).reaches for preset in PRESETS}
    passes = CM_PER_KM * pd.DataFrame({preset: table["slope"] for preset, table in reaches.items()})
    rows, common = [], passes.dropna()
    for preset, slopes in passes.items():
        spread = (slopes.quantile(0.84) - slopes.quantile(0.16)) / 2
        figures = (slopes.median(), slopes.std(), spread, common[preset].std())
        rows.append([f"`{preset}`", str(slopes.count()), *map(format_figure, figures)])
    nodes = pd.read_csv(path)
    profile = nodes["wse"].where(nodes["wse"] > -999).groupby(nodes["p_dist_out"]).median().dropna()
    distance, wse = profile.index.to_numpy(), profile.to_numpy()
    lines = {
        "least squares": np.polyfit(distance, wse, 1)[0],
        "end to end": (wse[-1] - wse[0]) / (distance[-1] - distance[0]),
    }
    rows += [
        [f"Median profile, {how}", MISSING_TEXT, format_figure(CM_PER_KM * slope), *[MISSING_TEXT] * 3]
        for how, slope in lines.items()
    ]
    headings = ["Slope (cm/km)", "Passes", "Median", "Standard deviation", "Half the 16–84 % range"]
    headings.append(f"Standard deviation on the {len(common)} passes that all share")
    return {"wabash": markdown(headings, rows)}


def rewritten(page: str, tables: Mapping[str, str]) -> str:
    r"""The page with each table between its markers, and all else as it was.

    >>> rewritten("a <!-- t -->old<!-- /t --> b", {"t": "new"})
    'a <!-- t -->\n\nnew\n\n<!-- /t --> b'
    """
    for name, table in tables.items():
        marked = re.search(f"<!-- {name} -->(.*?)<!-- /{name} -->", page, re.DOTALL)
        if marked is None:
            raise SwotError(f"The page has no <!-- {name} --> and <!-- /{name} -->. Put them where the table goes.")
        page = f"{page[: marked.start(1)]}\n\n{table}\n\n{page[marked.end(1) :]}"
    return page


def _generated_suite() -> Path:
    """Cached under the simulator's source, so that a changed simulator never meets old scenes."""
    modules = sorted(Path(simulate.__file__).parent.rglob("*.py"))
    source = b"".join(path.read_bytes() for path in modules)
    name = f"suite-{SEED}-{hashlib.sha256(source).hexdigest()[:12]}"
    return cached(name, lambda out: simulate.simulate_suite(out, SEED))


def _measure(folders: Sequence[Path], workers: int) -> dict[Path, Errors]:
    # Workers find a function by its module's name, which here may be __main__.
    from benchmarks.accuracy import scene_errors

    errors = {}
    for finished in run_tasks(scene_errors, folders, Cluster(workers if workers > 1 else None)):
        if finished.value is None:
            raise SwotError(f"{finished.task}: {finished.error}")
        errors[finished.task] = finished.value
        print(f"{finished.task.name}: {len(errors)} of {len(folders)}", file=sys.stderr)
    return errors


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", type=Path, metavar="DIR", help=f"scenes to score, in place of those of seed {SEED}")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the parts to remake")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="holds reference/ and data/")
    parser.add_argument("--page", type=Path, default=ROOT / "docs/accuracy.md")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args(arguments)

    clouds = [options.data / "reference" / name for name in (*POOLED, FLAGGED)]
    reference = scene_folders(clouds) if "reference" in options.only else []
    suite = scene_folders([options.suite or _generated_suite()]) if "suite" in options.only else []
    errors = _measure([*reference, *suite], options.workers)
    tables: dict[str, str] = {}
    if suite:
        source = f"from the folder `{options.suite.resolve().name}`" if options.suite else f"from seed {SEED}"
        tables |= suite_tables([errors[folder] for folder in suite], source)
    if reference:
        tables |= reference_tables([errors[folder] for folder in reference[:-1]], errors[reference[-1]])
    if "wabash" in options.only:
        tables |= wabash_tables(options.data / "data/hydrocron/wabash_74266700241_nodes.csv")
    print("\n\n".join(tables.values()))
    options.page.write_text(rewritten(options.page.read_text(encoding="utf-8"), tables), encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except SwotError as error:
        sys.exit(f"error: {error}")
