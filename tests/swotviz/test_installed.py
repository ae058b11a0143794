"""The product as a stranger gets it: installed into a clean environment, and run far from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import pytest

from benchmarks.serving import serving
from tests.conftest import ROOT
from tests.swotviz.browsing import Tab


def run(*command, cwd=None):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments):
    run(sys.executable, "-m", "uv", "--quiet", *arguments)


@pytest.fixture(scope="module")
def repository(tmp_path_factory, unavailable):
    """The checkout as it stands, committed, so that what is tested is not the last commit."""
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        unavailable("needs git, and a git checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    run("git", "init", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "--no-gpg-sign", "-m", "All", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built by way of the source archive, which is so checked too."""
    built = tmp_path_factory.mktemp("dist")
    uv("build", repository, "--python", sys.executable, "--out-dir", built)
    (wheel,) = built.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def scripts(wheel, tmp_path_factory):
    """Of an environment that holds the wheel and what it declares, and none of the tools of development."""
    environment = tmp_path_factory.mktemp("environment")
    uv("venv", environment, "--python", sys.executable)
    uv("pip", "install", "--python", environment, "--constraint", ROOT / "constraints.txt", wheel)
    return environment / ("Scripts" if os.name == "nt" else "bin")


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, with a module that would shadow a package named `pipeline`."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (tmp_path / "pipeline.py").write_text("raise SystemExit('pipeline.py was imported')")
    return tmp_path


def test_the_wheel_simulates_and_processes(scripts, home):
    run(scripts / "swotviz", "simulate", "small", "--out", "small", cwd=home)
    priors = ("--sword", "small/sword.nc", "--pld", "small/pld.gpkg")
    run(scripts / "swotviz", "process", "small/pixc.nc", *priors, "--out", "results", cwd=home)
    (products,) = home.glob("results/*/products.gpkg")
    # The lake was simulated at 103 m, with about 9 cm of error that its pixels share.
    assert gpd.read_file(products, layer="lakes_prior")["wse"].tolist() == pytest.approx([103], abs=0.3)
    assert gpd.read_file(products, layer="nodes")["wse"].count() == 30


def test_the_wheel_serves_the_demo(scripts, home, browser):
    # With -m, Python puts the working folder first on its path.
    arguments = ("-m", "swotviz", "app", "--port", 0, "--no-browser")
    with serving(*arguments, python=scripts / "python", cwd=home) as server, Tab(browser, server.url) as tab:
        assert tab.page.get_by_text("Simulated scene").is_visible()
        assert all(tab.layers().values())


def test_every_import_in_the_wheel_is_among_its_dependencies(scripts, home):
    """Imports inside functions too, which no short run would reach."""
    check = """
import ast, importlib.util, pathlib, swot_pipeline, swotviz
for package in (swot_pipeline, swotviz):
    print(package.__file__)
    for path in pathlib.Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                name = node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
                assert importlib.util.find_spec(name.partition(".")[0]), (path, name)
"""
    homes = run(scripts / "python", "-c", check, cwd=home).splitlines()
    assert [Path(path).is_relative_to(scripts.parent) for path in homes] == [True, True]


def test_a_git_url_installs_the_same_files_as_the_wheel(repository, wheel, tmp_path):
    uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", tmp_path, f"git+{repository.as_uri()}")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        assert {name.split("/")[0].split("-")[0] for name in names} == {"swot_pipeline", "swotviz"}
        assert [n for n in names if not n.endswith("RECORD") and archive.read(n) != (tmp_path / n).read_bytes()] == []


def test_the_notebooks_extra_adds_jupyter_lab(wheel, scripts):
    options = ("--python", scripts.parent, "--constraint", ROOT / "constraints.txt", "--dry-run")
    planned = subprocess.run(
        [sys.executable, "-m", "uv", "pip", "install", *options, f"{wheel}[notebooks]"], capture_output=True, text=True
    )
    assert planned.returncode == 0 and "+ jupyterlab==" in planned.stderr
