"""`swotviz simulate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scene: Annotated[str, typer.Argument(help="A built-in scene, such as demo.")],
    out: Annotated[Path, typer.Option(help="The folder to write in.", metavar="DIR")],
    seed: Annotated[int, typer.Option(help="Seed of the noise.", min=0, metavar="N")] = 0,
) -> None:
    """Write a simulated pixel cloud, with its priors and its truth."""
    from swot_pipeline import simulate as simulator

    if scene == "suite":
        scenes = simulator.simulate_suite(out, seed)
        typer.echo(f"Wrote {len(scenes)} simulated scenes to {out}.")
        return
    files = simulator.simulate(scene, out, seed)
    inputs = shlex.join(map(str, [*files.pixc, "--sword", files.sword, "--pld", files.pld, "--truth", out]))
    typer.echo(f"Wrote the simulated scene to {out}. Open it with:\nswotviz app {inputs}")
