"""Listing the passes in some files, so that each can be opened only when it is wanted."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from swot_pipeline.io.passes import Pass, sort_into_passes
from swot_pipeline.node_scene import open_node_pass, refuse_priors
from swot_pipeline.scene import Scene, open_scene, refuse_one_time, shared_out


def pass_openers(paths: Sequence[Path], priors: Mapping[str, Any]) -> dict[str, Callable[[], Scene]]:
    """For each pass in these pixel clouds or files of nodes, by its name, a function that opens it.

    `priors` are the keyword arguments of `open_scene`. Unlike a batch, this stops at the first file that is refused.
    """
    # Some of the named columns may be those of the hypsometry table.
    columns, _ = shared_out(priors.get("columns"), priors.get("hypsometry"))
    inputs = sort_into_passes(paths, columns=columns)
    if inputs.refused:
        raise inputs.refused[0]
    refuse_one_time(priors.get("time"), len(inputs.passes))
    return {found.name: partial(_open_pass, found, priors) for found in inputs.passes}


def _open_pass(found: Pass, priors: Mapping[str, Any]) -> Scene:
    if found.node_pass is None:
        return open_scene(found.paths, **priors, pass_index=found.pass_index)
    # A table of nodes takes the names of its columns, and no prior.
    others = dict(priors)
    columns = others.pop("columns", None)
    refuse_priors(others)
    return open_node_pass(found.paths, found.node_pass, columns=columns)
