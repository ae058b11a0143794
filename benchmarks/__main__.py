"""`python -m benchmarks [tile] [browser] [scaling] [app] [--tile DIR]`."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks import app_memory, browser, scaling, tile
from benchmarks.scenes import Files
from benchmarks.serving import ROOT, find_chromium


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="by default, all")
    parser.add_argument("--tile", type=Path, default=ROOT.parent / "shared/reference/big", metavar="DIR")
    options = parser.parse_args()
    big = Files.in_folder(options.tile.absolute())
    parts: dict[str, Callable[[float], None]] = {
        "tile": lambda r: tile.report(big, r),
        "browser": lambda r: browser.report(big, r),
        "scaling": scaling.report,
        "app": lambda _: app_memory.report(),
    }
    names = options.parts or list(parts)
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. The parts are: {', '.join(parts)}.")
    if not big.pixc.exists():
        sys.exit(f"{big.pixc} is missing. Give --tile a folder with pixc.nc, sword.nc and pld.gpkg.")
    if {"browser", "app"} & set(names) and not find_chromium():
        sys.exit("Chromium is not on PATH. Install it, or ask only for the parts tile and scaling.")
    r = tile.measure_r(big.pixc)
    print(f"R = {r:.2f} s (median of three, netCDF4's default masking on), on {os.cpu_count()} cores.", flush=True)
    for name in names:
        parts[name](r)


if __name__ == "__main__":
    main()
