"""Real and simulated noise side by side: prints the table of docs/teaching.md and draws its picture.

Run `python -m benchmarks.simulator_noise`. No river or lake processing takes part.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import netCDF4
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from swot_pipeline.simulate import REALISTIC, Lake, River, SceneSpec, rectangle, simulate

ROOT = Path(__file__).parents[1]
_NODES, _PASSES = 68, 52


def simulated_pixels(scene: SceneSpec) -> pd.DataFrame:
    with TemporaryDirectory() as folder:
        files = simulate(scene, folder)
        names = ("height", "classification", "phase_noise_std", "dheight_dphase", "azimuth_index", "cross_track")
        with netCDF4.Dataset(files.pixc[0]) as dataset:
            columns = {name: np.asarray(dataset["pixel_cloud"][name][:]) for name in names}
        return pd.read_parquet(files.truth_pixels).assign(**columns)


def simulated_reservoir() -> np.ndarray:
    """Open-water heights of lakes of Khordad's size, at its distance from nadir."""
    lakes = [Lake(outline=rectangle((start, start + 5000), (29_600, 30_400))) for start in range(0, 120_000, 6000)]
    pixels = simulated_pixels(SceneSpec(lakes=tuple(lakes), errors=REALISTIC))
    return (pixels.height - pixels.true_height)[pixels.classification == 4].to_numpy()


def simulated_passes() -> list[pd.Series]:
    """Weighted mean heights by 210 m of rivers about as wide as the Wabash, across the swath."""
    lanes = np.linspace(12_000, 58_000, _PASSES)
    rivers = [River(centreline=((0, cross), (210 * _NODES, cross)), width=270) for cross in lanes]
    pixels = simulated_pixels(SceneSpec(rivers=tuple(rivers), errors=REALISTIC))
    pixels = pixels[pixels.classification.isin([3, 4]) & (abs(pixels.cross_track - lanes[pixels.true_body]) < 400)]
    weight = (pixels.phase_noise_std * pixels.dheight_dphase) ** -2
    node = [pixels.true_body, pixels.azimuth_index // 10]
    heights = (weight * pixels.height).groupby(node).sum() / weight.groupby(node).sum()
    return [one.droplevel(0) for _, one in heights.groupby(level=0)]


def real_passes(path: Path) -> list[pd.Series]:
    nodes = pd.read_csv(path).query("wse > -1e5")
    day = nodes[next(name for name in nodes if "time" in name)].astype(str).str[:10]
    return [one.groupby("p_dist_out").wse.mean() for _, one in nodes.groupby(day) if len(one) > 20]


def about_profile(passes: list[pd.Series]) -> np.ndarray:
    """Departures from each pass's Theil-Sen line."""
    level = [one - stats.theilslopes(one, one.index).slope * one.index for one in passes]
    return np.concatenate([one - one.median() for one in level])


def describe(errors: np.ndarray) -> dict[str, float]:
    gross = np.abs(errors) > 1
    clipped = np.clip(errors, -0.3, 0.3)
    return {
        "count": len(errors),
        "scatter (m)": stats.median_abs_deviation(errors, scale="normal"),
        "95th percentile (m)": np.percentile(np.abs(errors), 95),
        "beyond 1 m (%)": 100 * gross.mean(),
        "their median size (m)": np.median(np.abs(errors[gross])),
        "share too high (%)": 100 * (errors[gross] > 0).mean(),
        "mean run": gross.sum() / (np.diff(gross.astype(int), prepend=0) == 1).sum(),
        "neighbour correlation": np.corrcoef(clipped[1:], clipped[:-1])[0, 1],
    }


def draw(panels: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    sizes = np.geomspace(0.01, 50, 200)
    for axes, (title, samples) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        for (label, errors), style in zip(samples.items(), ("k-", "C1--"), strict=True):
            axes.loglog(sizes, [100 * np.mean(np.abs(errors) > size) for size in sizes], style, label=label)
        axes.set(title=title, xlabel="Height departure (m)", ylabel="Share that is larger (%)", ylim=(0.1, 110))
        axes.legend(frameon=False)
        axes.label_outer()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="holds data/")
    data = parser.parse_args().data / "data"
    with netCDF4.Dataset(data / "pixc/khordad/SWOT_15Khordad_small.nc") as dataset:
        khordad = np.asarray(dataset["height"][:])[dataset["classification"][:] == 4]
    wabash, reservoir = real_passes(data / "hydrocron/wabash_74266700241_nodes.csv"), simulated_reservoir()
    panels = {
        "Open-water pixels": {"Khordad": khordad - np.median(khordad), "Simulated": reservoir - np.median(reservoir)},
        "River nodes": {"Wabash": about_profile(wabash), "Simulated": about_profile(simulated_passes())},
    }
    table = {(title, label): describe(each) for title, samples in panels.items() for label, each in samples.items()}
    print(pd.DataFrame(table).round(2).to_string())
    draw(panels, ROOT / "docs/images/simulator-noise.png")


if __name__ == "__main__":
    main()
