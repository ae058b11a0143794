"""`swotviz simulate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scene: Annotated[str, typer.Argument(help="demo, small, suite, a scene in TOML, or a file of polygons.")],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write in; by default, the scene's name.", metavar="DIR")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the noise, and of the suite's ground.", min=0, metavar="N")] = 0,
) -> None:
    """Write a simulated pixel cloud, with its priors and its truth."""
    from swot_pipeline import simulate as simulator
    from swot_pipeline.io.staging import check_writable, spare_inputs

    out = out or Path(Path(scene).stem)
    check_writable(out)
    ours = simulator.SimulatedFiles.in_folder(out, [])
    spare_inputs([ours.pld, ours.truth_water], [Path(scene)])
    if scene == "suite":
        scenes = simulator.simulate_suite(out, seed)
        typer.echo(f"Wrote {len(scenes)} simulated scenes to {out}.")
        return
    files = simulator.simulate(scene, out, seed)
    inputs = shlex.join(map(str, [*files.pixc, "--sword", files.sword, "--pld", files.pld, "--truth", out]))
    typer.echo(f"Wrote the simulated scene to {out}. Open it with:\nswotviz app {inputs}")
