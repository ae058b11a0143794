"""From the water levels of one region to its separate bodies (LakeSP ATBD §3.3)."""

from collections import Counter

import numpy as np

from swot_pipeline.radar.grid import label_regions

FEW_PIXELS = 5
"""A set of no more pixels than this is too small to stand alone, whatever its area."""


def separate_bodies(
    row: np.ndarray, column: np.ndarray, level: np.ndarray, area: np.ndarray, min_area: float
) -> np.ndarray:
    """Each pixel's body, numbered from 0 by decreasing pixel count. Pixels are sorted by row, then column.

    Levels are cut into connected pieces, and small pieces join a neighbour. If all are small there is one body.
    """
    row, column = row - row.min(), column - column.min()
    piece = _connected_pieces(row, column, level)
    small = (np.bincount(piece, np.nan_to_num(area)) < min_area) | (np.bincount(piece) <= FEW_PIXELS)
    if np.count_nonzero(~small) < 2:
        return np.zeros(len(piece), np.int32)
    piece = _owners(piece, small, _pixels_beside(row, column, piece, small))[piece]
    rank = np.argsort(np.argsort(-np.bincount(piece), kind="stable"))
    return rank.astype(np.int32)[piece]


def _connected_pieces(row: np.ndarray, column: np.ndarray, level: np.ndarray) -> np.ndarray:
    piece, total = np.empty(len(level), np.int32), 0
    for value in np.flatnonzero(np.bincount(level)):
        here = level == value
        cells = row[here], column[here]
        image = np.zeros((row[-1] + 1, column.max() + 1), bool)
        image[cells] = True
        labels, count = label_regions(image)
        piece[here] = labels[cells] + (total - 1)
        total += count
    return piece


def _pixels_beside(row: np.ndarray, column: np.ndarray, piece: np.ndarray, small: np.ndarray) -> dict[int, set[int]]:
    """For each small piece, the pixels of other pieces in the cells beside it or, on a ground grid, in its own."""
    stride = int(column.max()) + 2
    cell = row.astype(np.int64) * stride + column
    pixels = np.flatnonzero(small[piece])
    beside: dict[int, set[int]] = {label: set() for label in np.flatnonzero(small).tolist()}
    for step in (-stride, -1, 0, 1, stride):
        first = np.searchsorted(cell, cell[pixels] + step)
        count = np.searchsorted(cell, cell[pixels] + step, side="right") - first
        neighbours = np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)
        labels = np.repeat(piece[pixels], count)
        foreign = piece[neighbours] != labels
        for label, neighbour in zip(labels[foreign].tolist(), neighbours[foreign].tolist(), strict=True):
            beside[label].add(neighbour)
    return beside


def _owners(piece: np.ndarray, small: np.ndarray, beside: dict[int, set[int]]) -> np.ndarray:
    """The piece that each ends in, once every small one in turn has joined the owner of most pixels beside it."""
    joined = list(range(len(small)))

    def owner(label: int) -> int:
        while joined[label] != label:
            joined[label] = joined[joined[label]]
            label = joined[label]
        return label

    for label in np.flatnonzero(small).tolist():
        around = {pixel: other for pixel in beside.pop(label) if (other := owner(piece.item(pixel))) != label}
        votes = Counter(around.values())
        joined[label] = min(votes, key=lambda other: (-votes[other], other))
        if small[joined[label]]:
            beside[joined[label]].update(around)
    return np.array([owner(label) for label in range(len(small))])
