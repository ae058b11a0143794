"""Groups made from other groups."""

import numpy as np

from swot_pipeline.radar.groups import Groups


def chosen(groups: Groups, which: np.ndarray) -> Groups:
    """Only the groups with these ascending numbers, renumbered from 0.

    >>> chosen(Groups.from_labels(np.array([2, 0, 1, 2]), 3), np.array([0, 2])).members
    array([1, 0, 3], dtype=int32)
    """
    wanted = np.zeros(len(groups), bool)
    wanted[which] = True
    return Groups(groups.members[groups.spread(wanted)], np.append(0, np.cumsum(groups.count[wanted])))


def labels_of(groups: Groups, rows: int) -> np.ndarray:
    """For each of `rows` rows, its group or −1: the inverse of `Groups.from_labels`."""
    labels = np.full(rows, -1, np.int32)
    labels[groups.members] = groups.spread(np.arange(len(groups), dtype=np.int32))
    return labels
