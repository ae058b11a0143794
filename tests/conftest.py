import os
from pathlib import Path

import pytest
from hypothesis import settings

from swot_pipeline import open_scene
from swot_pipeline.simulate import Reach, River, SceneSpec, simulate

ROOT = Path(__file__).resolve().parents[1]

STRAIGHT = River(centreline=[(0, 30_000), (12_000, 30_000)], reaches=[Reach(nodes=30)] * 2)
"""Along track, 200 m wide, rising 0.3 m/km from 100 m."""

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The app's long tests first, so that no process is left with one when the others have finished."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/swotviz", "tests/notebooks")))


@pytest.fixture(scope="session")
def unavailable():
    """Skip for want of something outside the project; in CI, where it must be present, fail."""

    def stop(reason):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return stop


@pytest.fixture(scope="session")
def shared(unavailable):
    """The folder of reference cases and real files, beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "reference").is_dir():
        unavailable("needs the reference cases and real files in ../shared")
    return folder


@pytest.fixture(scope="session")
def demo_files(tmp_path_factory):
    """The files of the simulated demo scene."""
    return simulate("demo", tmp_path_factory.mktemp("demo"))


def open_simulated(files):
    return open_scene(files.pixc, sword=files.sword, pld=files.pld)


@pytest.fixture
def simulated_files(tmp_path_factory):
    """Simulate a `SceneSpec` with these fields."""
    return lambda **spec: simulate(SceneSpec(**spec), tmp_path_factory.mktemp("scene"))


@pytest.fixture
def simulated(simulated_files):
    """Simulate a `SceneSpec` with these fields, and open it."""
    return lambda **spec: open_simulated(simulated_files(**spec))
