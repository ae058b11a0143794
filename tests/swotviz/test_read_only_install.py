"""An installation in which neither the packages' folders nor the home folder can be written."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows finds the home folder without the environment")

USE_THE_LOOPS = """
import numpy as np
from swot_pipeline.numerics import ellipsoid
print(ellipsoid.__file__, ellipsoid.to_cartesian(np.zeros(1), np.zeros(1))[0, 0])
"""
USE_DATASHADER = """
import numba, swotviz, datashader.composite
print(datashader.__file__, datashader.composite.extract_scaled(255)[0])
"""


@pytest.mark.parametrize(
    ("package", "code", "answer"),
    [("swot_pipeline", USE_THE_LOOPS, "6378137.0"), ("datashader", USE_DATASHADER, "1.0")],
    ids=["our loops", "datashader"],
)
def test_compiled_code_runs_and_leaves_nothing(tmp_path, package, code, answer):
    # Root ignores permissions, so a file stands wherever a folder would have to be made.
    installed = tmp_path / "site" / package
    shutil.copytree(Path(find_spec(package).origin).parent, installed, ignore=shutil.ignore_patterns("__pycache__"))
    for module in installed.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "temporary").mkdir()
    env = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "temporary")}

    done = subprocess.run([sys.executable, "-c", code], cwd=installed.parent, env=env, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(installed.resolve()))
    assert done.stdout.split()[-1] == answer
    assert not list((tmp_path / "temporary").iterdir())
