"""Every example in the manual is run, page by page, in a folder with simulated files under the names that it uses."""

import inspect
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import geopandas as gpd
import pytest
import typer.main
import xarray as xr

import swot_pipeline as sp
from docs.generate import pages
from swot_pipeline import icesat2
from swot_pipeline.io.priors.lake_tables import read_curve_points
from swot_pipeline.rivers.reaches import quality
from swot_pipeline.settings.catalogue import CATALOGUE
from swotviz.cli import command
from swotviz.state.address import Address
from tests.commands import swotviz
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUN_ELSEWHERE = {
    "panel serve app.py": "test_browser.py::test_panel_serve_shows_the_panels",
    "jupyter lab notebooks": "test_jupyter_lab.py::test_a_slider_redraws_the_inline_dashboard",
    "pip install '.[notebooks]'": "test_installed.py::test_the_notebooks_extra_adds_jupyter_lab",
}
OF_OTHER_PROGRAMS = {"--nthreads", "--tile", "--suite"}


def text_of(page):
    return page.read_text("utf-8")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, simulation = tmp_path_factory.mktemp("files"), sp.simulate_scene("small")
    (folder / "downloads").mkdir()
    copies = {"PIXC.nc": "pixc.nc", "eu_sword_v17.nc": "sword.nc", "lakes.gpkg": "pld.gpkg"}
    for name, source in (copies | {"downloads/SWOT_L2_HR_PIXC_001_033_100R.nc": "pixc.nc"}).items():
        shutil.copy(simulation.truth / source, folder / name)
    shutil.copytree(ROOT / "data", folder / "data")
    result = simulation.scene.run()
    result.nodes.drop(columns="geometry").to_csv(folder / "nodes.csv", index=False)
    renamed = result.nodes.drop(columns="geometry").rename(columns={"wse": "level", "time_str": "date"})
    renamed.to_csv(folder / "mine.csv", index=False)
    result.reaches[["geometry"]].to_file(folder / "river.kml", driver="KML")
    points = xr.load_dataset(folder / "PIXC.nc", group="pixel_cloud")[
        ["height", "classification", "longitude", "latitude"]
    ]
    table = points.to_dataframe().reset_index(drop=True)
    gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.longitude, table.latitude), crs=4326).to_file(
        folder / "extract.geojson"
    )
    own_names = table.rename(columns={"height": "height_raw"}).assign(level=table["height"])
    own_names.to_csv(folder / "pixels.csv", index=False)
    icesat2.simulate_points(simulation.scene, simulation.truth).table.to_csv(folder / "atl13.csv", index=False)
    inputs = (folder / "PIXC.nc", "--sword", folder / "eu_sword_v17.nc", "--pld", folder / "lakes.gpkg")
    swotviz("process", *inputs, "--format", "official", "--out", folder / "results")
    shutil.copytree(*folder.glob("results/*"), folder / "granules", ignore=shutil.ignore_patterns("run.json"))
    return folder


def open_without_serving(library, *_, **__):
    """The browser tests do the serving."""
    assert library.loading(Address()).outcome.result().scene.run().reaches["wse"].count()


def run_line(line, stack):
    line = line.partition(" #")[0].strip()
    if line in RUN_ELSEWHERE:
        file, test = RUN_ELSEWHERE[line].split("::")
        assert f"def {test}" in text_of(Path(__file__).with_name(file))
        return
    if line.startswith("make "):
        # CI itself runs the set-up and `make test`.
        assert subprocess.run(["make", "-n", *line.split()[1:]], cwd=ROOT, capture_output=True).returncode == 0
        return
    if "tcp://HOST:8786" in line:
        from distributed import LocalCluster

        options = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
        cluster = stack.enter_context(LocalCluster(dashboard_address="127.0.0.1:0", **options))
        line = line.replace("tcp://HOST:8786", cluster.scheduler_address)
    line, _, target = line.partition(" > ")
    program, *words = shlex.split(line)
    assert program == "swotviz", f"no test runs {line!r}"
    bare = set(line.split())
    expanded = [each for word in words for each in (Path().glob(word) if "*" in word and word in bare else [word])]
    assert len(expanded) >= len(words), f"a pattern in {line!r} matches nothing"
    printed = swotviz(*expanded).out
    if target:
        Path(target).write_text(printed, "utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if FENCED.search(text_of(page))], ids=lambda page: page.stem)
def test_the_examples_run(page, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "home"))
    monkeypatch.setattr("swotviz.serve.serve", open_without_serving)
    for language, code in FENCED.findall(text_of(page)):
        Path("block").write_text(code, "utf-8")
        if language == "sh":
            with ExitStack() as stack:
                for line in code.splitlines():
                    run_line(line, stack)
        elif language == "toml":
            assert sp.Settings.load("block") != sp.Settings()
        elif language == "csv":
            assert len(read_curve_points(Path("block")))
        elif code.startswith("def "):
            assert code.removesuffix(" ...\n") in inspect.getsource(quality)
        else:
            assert language == "python"
            exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_the_commands_options_and_settings_in_the_prose_exist(page):
    options = {
        name: {"--help", *(spelling for option in one.params for spelling in (*option.opts, *option.secondary_opts))}
        for name, one in typer.main.get_command(command).commands.items()
    }
    options["COMMAND"] = set().union(*options.values(), OF_OTHER_PROGRAMS)
    for span in re.findall(r"`([^`]+)`", FENCED.sub("", text_of(page))):
        named = re.match(r"swotviz (\w+)", span)
        assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", span)) <= options[named[1] if named else "COMMAND"], span
        assert set(re.findall(r"(?<![\w.])(?:rivers|lakes)\.(?!gpkg|py\b|ipynb)[a-z_0-9]+\b", span)) <= set(
            CATALOGUE
        ), span
        for target in re.findall(r"^make (\w+)", span):
            assert f"\n{target}: " in text_of(ROOT / "Makefile")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_leads_to_every_page():
    manual = [page.relative_to(ROOT).as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [page for page in manual if f"({page})" not in text_of(PAGES[0])] == []


def test_the_generated_pages_are_current():
    for name, text in pages().items():
        assert text_of(ROOT / "docs/reference" / name) == text, "run make docs"
