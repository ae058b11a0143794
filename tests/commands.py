"""Runs the `swotviz` command in this process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pytest

from swotviz.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def errors(self):
        return [line for line in self.err.splitlines() if line.startswith("error: ")]


def swotviz(*arguments, code=0):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err, pytest.raises(SystemExit) as end:
        main([str(argument) for argument in arguments])
    outcome = Outcome(end.value.code, out.getvalue(), err.getvalue())
    assert outcome.code == code, outcome
    return outcome
