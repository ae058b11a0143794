"""The `swotviz` command. Each subcommand imports the science when it runs, so that `--help` is quick."""

import typer

from swotviz.cli.app import app
from swotviz.cli.compare import compare
from swotviz.cli.icesat2 import icesat2
from swotviz.cli.info import info, settings
from swotviz.cli.layover import layover
from swotviz.cli.process import average, process
from swotviz.cli.scoring import score, simulate, sweep
from swotviz.cli.terminal import ending_plainly, spell_out_unencodable

command = typer.Typer(
    help="SWOT pixel clouds to rivers and lakes, live behind sliders.",
    no_args_is_help=True,
    add_completion=False,
    # `ending_plainly` turns a fault into one line, in place of Typer's traceback.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# The help lists them in this order. A function's docstring is its help text.
for subcommand in (app, process, average, simulate, score, sweep, layover, compare, icesat2, info, settings):
    command.command()(subcommand)


def main(arguments: list[str] | None = None) -> None:
    """Run the command, with these arguments or else those of the process."""
    spell_out_unencodable()
    with ending_plainly():
        command(arguments, prog_name="swotviz")
