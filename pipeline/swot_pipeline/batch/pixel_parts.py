"""A long pass's pixels, set aside a window at a time until the grid and the obs_ids of the whole pass are known."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swot_pipeline.io.official.netcdf import writing_netcdf


def set_aside(path: Path, pixels: Mapping[str, Any], own: np.ndarray, place: int, origin: tuple[int, int]) -> None:
    """Keep the pixels of one tile, on that tile's own grid."""
    part = pd.DataFrame({name: values[own] for name, values in pixels.items()})
    part["tile"] = np.uint16(place)
    for name, offset in zip(("row", "column"), origin, strict=True):
        part[name] -= offset
    part.to_parquet(path, index=False)


def taken_up(
    paths: Sequence[Path], origins: Sequence[tuple[int, int]], ids: Sequence[Mapping[str, str]]
) -> Iterator[dict[str, Any]]:
    """The columns of each tile in turn, on the grid of the pass and with its final ids."""
    for path, origin, names in zip(paths, origins, ids, strict=True):
        part = pd.read_parquet(path)
        for name, offset in zip(("row", "column"), origin, strict=True):
            part[name] += offset
        columns: dict[str, Any] = {str(name): column.to_numpy() for name, column in part.items()}
        for name in ("obs_id", "lake_id"):
            codes, used = pd.factorize(part[name])
            final = [names[own] for own in used] if name == "obs_id" else list(used)
            columns[name] = pd.Categorical.from_codes(codes, pd.Index(final, dtype="string"))
        yield columns


def rename_in_pixcvec(path: Path, names: Mapping[str, str]) -> None:
    changes = {old.encode(): new.encode() for old, new in names.items() if old != new}
    if not changes:
        return
    with writing_netcdf(path, "a") as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        letters = np.ascontiguousarray(dataset["obs_id"][:])
        stored = letters.view(f"S{letters.shape[1]}")[:, 0]
        points = np.flatnonzero(np.isin(stored, list(changes)))
        old, which = np.unique(stored[points], return_inverse=True)
        stored[points] = np.array([changes[name] for name in old], stored.dtype)[which]
        dataset["obs_id"][:] = letters
