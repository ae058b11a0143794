"""The folder, uploads, addresses and passes, without a browser."""

import shutil
from urllib.parse import parse_qs

import pytest

from benchmarks.serving import PATIENCE
from swot_pipeline import Settings, SwotError, open_scene
from swotviz.dashboard import Dashboard
from swotviz.pages.passes import PassesPage
from swotviz.server.browser_tab import BrowserTab
from swotviz.server.files import UPLOADED, DataFolder, Uploads, shared_uploads
from swotviz.server.scene_cache import KEPT_OPEN, SceneCache
from swotviz.state.address import PAGES, Address, AddressInputs, AddressSelection
from swotviz.state.time_series import PassValues, time_series, values_in_pass

PASSES = "pixc=cycle2.nc&pixc=cycle1.nc&sword=sword.nc&pld=pld.gpkg"


def parsed(query):
    return Address.parse(parse_qs(query.removeprefix("?")))


def visiting(library, query):
    address = parsed(query)
    visit = BrowserTab(library, address, library.loading(address).outcome.result(PATIENCE))
    visit.session.compute()
    return visit


@pytest.fixture(scope="module")
def library(passes_folder):
    return SceneCache(None, Settings(), DataFolder(passes_folder))


@pytest.fixture
def linked(tmp_path):
    root = tmp_path / "data"
    for name in ("data/a.nc", "data/deep/b.nc", "data/.hidden", "data/lakes.shp", "data-private/secret.nc"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("x")
    secret = tmp_path / "data-private/secret.nc"
    links = {"out.nc": secret, "door": secret.parent, "lakes.dbf": secret, "loop": "loop", "in.nc": "deep/b.nc"}
    for name, target in links.items():
        (root / name).symlink_to(target)
    return DataFolder(root)


@pytest.mark.parametrize("key", ["pixc", "sword", "centreline", "pld", "hypsometry", "geoid"])
def test_no_name_in_an_address_leaves_the_folder(linked, key):
    library, secret = SceneCache(None, Settings(), linked), linked.root.parent / "data-private/secret.nc"
    climbing = ["../data-private/secret.nc", "deep/../../data-private/secret.nc", r"..\data-private\secret.nc"]
    for name in [*climbing, str(secret), "out.nc", "door/secret.nc", "loop", "deep", ".hidden", "a.nc\0", "x" * 5000]:
        with pytest.raises(SwotError, match="the app's folder has no such file"):
            library.loading(Address.parse({"pixc": ["a.nc"], key: [name]}))
    for name in (f"{UPLOADED}{secret}", f"{UPLOADED}{'../' * 9}{secret}"):
        with pytest.raises(SwotError, match="Upload it again"):
            library.loading(Address.parse({"pixc": ["a.nc"], key: [name]}))


def test_the_picker_lists_only_what_lies_inside(linked):
    assert linked.names() == ["a.nc", "in.nc", "lakes.shp", "deep/b.nc"]
    assert linked.file("in.nc") == linked.root / "deep/b.nc"
    with pytest.raises(SwotError, match=r"lakes\.dbf, which may be read with it, is a link that leaves"):
        linked.file("lakes.shp")


@pytest.mark.parametrize("mark", ["zarr.json", ".zgroup", ".zcollection"])
def test_a_zarr_store_is_one_file_and_none_of_its_parts_may_lie_outside(linked, mark):
    store = linked.root / "deep/cloud.zarr"
    (store / "height").mkdir(parents=True)
    for name in (mark, "height/0"):
        (store / name).write_text("{}")
    assert [name for name in linked.names() if "zarr" in name] == ["deep/cloud.zarr"]
    assert linked.file("deep/cloud.zarr") == store
    (store / "height/1").symlink_to(linked.root.parent / "data-private/secret.nc")
    with pytest.raises(SwotError, match="1, which may be read with it, is a link that leaves"):
        linked.file("deep/cloud.zarr")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("pixc=pyproject.toml", "the app was given no folder"),
        ("scene=data/scenes/dammed-river.toml", "There is no built-in scene"),
        ("scene=small&pixc=a.nc", "Both a built-in scene and files"),
        ("sword=a.nc", "No pixel cloud was chosen"),
        ("v=2", "This link is of format '2'"),
    ],
)
def test_an_address_that_opens_nothing_says_why(query, message):
    with pytest.raises(SwotError, match=message):
        SceneCache(None, Settings()).loading(parsed(query))


def test_an_upload_is_not_stored_where_its_name_says_nor_beyond_the_limits(tmp_path, monkeypatch):
    uploads = Uploads(tmp_path / "uploads")
    for name in ("../../a.nc", str(tmp_path / "a.nc"), r"..\..\a.nc"):
        assert uploads.receive("batch", name, b"12", first=True, last=False) is None
        assert uploads.receive("batch", name, b"34", first=False, last=True) == f"{UPLOADED}batch/a.nc"
    for limit, message in (("TOTAL_LIMIT", "uploads have filled"), ("FILE_LIMIT", "over the limit")):
        monkeypatch.setattr(f"swotviz.server.files.{limit}", 5)
        with pytest.raises(SwotError, match=message):
            uploads.receive("batch", "b.nc", b"123456", first=True, last=True)
    stored = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert stored == {tmp_path / "uploads/batch/a.nc": b"1234"}


def test_an_address_reopens_its_view(library):
    visit = visiting(library, PASSES)
    one = visit.session
    one.preset = "robust"
    one.change("rivers.bayes_u", 0.1 + 0.2)
    one.param.update(node=3, pixel=17, page="Passes")
    again = visiting(library, visit.address.query())
    for name in ("scene", "settings", "preset", "reach", "node", "lake", "pixel", "page"):
        assert getattr(again.session, name) == getattr(one, name), name
    assert again.problems == [] and again.address == visit.address


def test_each_bad_value_in_an_address_has_its_message(library):
    visit = visiting(library, f"{PASSES}&preset=x&rivers.bayes_u=-1&nonsense=1&page=y&reach=5&lake=6&pixel=-7")
    expected = ["no preset 'x'", "bayes_u = '-1' is not valid", "Unknown setting 'nonsense'", "no page 'y'"]
    expected += ["no reach '5'; another is shown", "no lake '6'; another is shown", "no pixel '-7'"]
    assert all(part in problem for part, problem in zip(expected, visit.problems, strict=True))
    assert visit.session.run.settings == Settings()
    assert (visit.address.selection.reach, visit.address.selection.lake) == ("5", "6")  # The next pass may have them.


def test_a_step_keeps_the_settings_and_the_ids(library):
    first = visiting(library, f"{PASSES}&rivers.bayes_u=2&pixel=4")
    first.step_to(first.passes[1].name)
    second = visiting(library, first.destination.query())
    assert second.session.cloud.tiles[0].path.name == "cycle2.nc" and second.session.settings["rivers.bayes_u"] == 2
    before, after = first.address.selection, second.address.selection
    assert before.lake and (after.reach, after.lake, after.pixel) == (before.reach, before.lake, None)
    assert second.problems == []


def test_a_bad_file_leaves_the_tab_as_it_was(library):
    visit = visiting(library, PASSES)
    visit.open(parsed("pixc=cycle1.nc&pixc=empty.nc").inputs)
    assert visit.problems[0].startswith("empty.nc: the file is empty") and visit.destination is None


def test_an_upload_keeps_its_name_in_any_script_and_in_messages(library):
    uploads, visit = shared_uploads(), visiting(library, PASSES)
    batch = uploads.new_batch()
    for name in ("长江.nc", "Pô (1).nc"):
        visit.open(AddressInputs(pixc=(uploads.receive(batch, name, b"", first=True, last=True),)))
        assert visit.problems[0].startswith(f"{name}: the file is empty")


def test_links_of_the_first_format_keep_their_meaning():
    link = (
        "?v=1&pixc=a.nc&pixc=b.nc&sword=s&centreline=c&width=9&pld=p&hypsometry=h&geoid=3&pass=one&preset=robust"
        "&rivers.bayes_u=2&page=A/B&reach=1&node=2&lake=3&obs=4&pixel=5"
    )
    priors = {"sword": "s", "centreline": "c", "width": "9", "pld": "p", "hypsometry": "h", "geoid": "3"}
    inputs = AddressInputs(pixc=("a.nc", "b.nc"), priors=tuple(priors.items()))
    selection = AddressSelection(reach="1", node="2", lake="3", obs="4", pixel="5")
    assert parsed(link) == Address(inputs, "one", "robust", {"rivers.bayes_u": "2"}, "A/B", selection)
    assert parsed(link).query() == link
    pages = "Reach Lake Find Passes Settings A/B Score Compare ICESat-2 Layover Open Download"
    assert set(pages.split()) <= PAGES.keys()


def test_only_the_latest_scenes_stay_open(passes_folder, tmp_path):
    for number in range(KEPT_OPEN + 1):
        shutil.copy(passes_folder / "cycle1.nc", tmp_path / f"{number}.nc")
    library = SceneCache(None, Settings(), DataFolder(tmp_path))

    def scene(number):
        return library.loading(parsed(f"pixc={number}.nc")).outcome.result(PATIENCE).scene

    scenes = [scene(number) for number in range(KEPT_OPEN + 1)]
    assert scene(KEPT_OPEN) is scenes[-1] and scene(0) is not scenes[0]


def test_the_series_is_the_products_and_is_remembered(library, passes_folder, monkeypatch):
    visit = visiting(library, f"{PASSES}&rivers.bayes_u=2")
    page, priors = PassesPage(visit.session), {"sword": passes_folder / "sword.nc", "pld": passes_folder / "pld.gpkg"}
    results = [open_scene(passes_folder / f"cycle{n}.nc", **priors).run(visit.session.settings) for n in (1, 2)]

    def heights():
        marks = [page.heights.data(layer) for layer in ("good", "flagged")]
        return [y for _, y in sorted(pair for data in marks for pair in zip(data["x"], data["y"], strict=True))]

    assert heights() == [result.reaches["wse"].iloc[0] for result in results]
    monkeypatch.delattr("swot_pipeline.workflows.opening.open_scene")
    page.kind.value = "Lake"
    assert heights()[1] - heights()[0] == pytest.approx(1, abs=0.05)  # The noise of a 1 km² lake is about 1 cm.


def test_the_series_leaves_out_what_cannot_be_compared(library):
    visit = visiting(library, PASSES)
    here, reach = values_in_pass(visit.source, Settings()), visit.address.selection.reach
    table = here.tables["reach"]
    others = [
        PassValues("datum", "another datum", here.tables),
        PassValues("moved", here.datum, {"reach": table.assign(p_lat=table["p_lat"] + 0.1)}),
        PassValues("away", here.datum, {"reach": table.iloc[:0]}),
        PassValues("bad", failure="It is damaged"),
    ]
    series = time_series([here, *others], "reach", reach, here)
    assert series["wse"].notna().tolist() == [True, False, False, False, False]
    parts = ("another datum", "another stretch", "Not under", "damaged")
    assert all(part in remark for part, remark in zip(parts, series["remark"].iloc[1:], strict=True))


def test_a_page_that_cannot_be_built_says_so(library, monkeypatch):
    dashboard = Dashboard(visiting(library, PASSES).session)
    monkeypatch.setattr("swotviz.dashboard.build_page", lambda *_: int("<b>"))
    dashboard.session.page = "Passes"
    text = dashboard.cards["Passes"][0].object
    assert (
        "The Passes page could not be built. An unexpected fault stopped it (ValueError" in text and "<b>" not in text
    )
    dashboard.session.page = "Overview"
    assert dashboard.overview.visible
