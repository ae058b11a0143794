import os
import signal
import subprocess
import sys

import pytest

USE = """
import os, signal
for number in (signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)
from swotviz.state.scratch import scratch_folder
(scratch_folder() / "upload").touch()
"""
pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")


def exit_code(code, temporary):
    environment = os.environ | {"TMPDIR": str(temporary)}
    return subprocess.run([sys.executable, "-c", USE + code], env=environment, capture_output=True).returncode


@pytest.mark.parametrize("name", [None, "SIGINT", "SIGTERM", "SIGHUP"])
def test_the_folder_goes_however_the_process_ends(tmp_path, name):
    wanted = -getattr(signal, name) if name else 0
    assert exit_code(f"signal.raise_signal(signal.{name})" if name else "", tmp_path) == wanted
    assert list(tmp_path.iterdir()) == []


def test_a_terminated_child_leaves_the_folder_to_its_parent(tmp_path):
    code = "os.wait() if os.fork() else signal.raise_signal(signal.SIGTERM)\nassert scratch_folder().exists()"
    assert exit_code(code, tmp_path) == 0
