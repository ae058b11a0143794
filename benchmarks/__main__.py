"""`python -m benchmarks [tile] [browser] [scaling] [app]`."""

import os
import sys
from collections.abc import Callable

from benchmarks import app_memory, browser, scaling, tile
from benchmarks.scenes import Files
from benchmarks.serving import ROOT, find_chromium


def main(names: list[str]) -> None:
    big = Files.in_folder(ROOT.parent / "shared" / "reference" / "big")
    parts: dict[str, Callable[[float], None]] = {
        "tile": lambda r: tile.report(big, r),
        "browser": lambda r: browser.report(big, r),
        "scaling": scaling.report,
        "app": lambda _: app_memory.report(),
    }
    names = names or list(parts)
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. The parts are: {', '.join(parts)}.")
    if not big.pixc.exists():
        sys.exit(f"{big.pixc} is missing. The benchmark needs the full-size reference tile there.")
    if {"browser", "app"} & set(names) and not find_chromium():
        sys.exit("Chromium is not on PATH. Install it, or ask only for the parts tile and scaling.")
    r = tile.measure_r(big.pixc)
    print(f"R = {r:.2f} s (median of three, netCDF4's default masking on), on {os.cpu_count()} cores.", flush=True)
    for name in names:
        parts[name](r)


if __name__ == "__main__":
    main(sys.argv[1:])
