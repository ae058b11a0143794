import os
import shutil
from itertools import count
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.output.folder import read_record, replacing, save_table_set, write_record
from swot_pipeline.io.output.staging import check_writable, clear_abandoned, staging
from swot_pipeline.io.output.tables import write_layer
from tests.disks import contents, files_up_to

POINTS = gpd.GeoDataFrame(geometry=shapely.points(np.random.default_rng(0).random((1000, 2))), crs=4326)


def write(folder, **files):
    with replacing(folder) as new:
        for name, text in files.items():
            (new / name).write_text(text)
        write_record(new, {})


def test_a_run_killed_at_any_step_leaves_the_earlier_files_or_the_new(tmp_path, monkeypatch):
    folder, moments = tmp_path / "live/out", count()
    write(folder, a="old", gone="old")
    (folder / "notes").write_text("mine")
    before = contents(folder)

    def photographed(step):
        def take(*arguments, **options):
            shutil.copytree(folder.parent, tmp_path / f"moment{next(moments)}")
            return step(*arguments, **options)

        return take

    with monkeypatch.context() as patch:
        for owner, name in ((Path, "rename"), (Path, "replace"), (os, "unlink"), (os, "rmdir")):
            patch.setattr(owner, name, photographed(getattr(owner, name)))
        write(folder, a="new", b="new")
    after, found = contents(folder), []
    assert set(map(str, after)) == {"a", "b", "notes", "run.json"}
    for moment in tmp_path.glob("moment*/out"):
        if read_record(moment) is not None:
            assert {name: text for name, text in contents(moment).items() if name.parts[0][0] != "."} in (before, after)
        clear_abandoned(moment)
        found.append([before, after].index(contents(moment)))
    assert set(found) == {0, 1}


def test_only_abandoned_scratch_folders_are_cleared(tmp_path):
    with staging(tmp_path / "a") as living:
        (tmp_path / ".a.partial-killed/new").mkdir(parents=True)
        clear_abandoned(tmp_path / "a")
        assert living.exists()
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_the_current_folder_and_a_link_stay_what_they_are(tmp_path, monkeypatch):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    monkeypatch.chdir(tmp_path / "real")
    write(Path(), a="first")
    write(tmp_path / "link", b="second")
    assert {path.name for path in Path().iterdir()} == {"b", "run.json"} and (tmp_path / "link").is_symlink()


def test_a_failure_leaves_no_folder_that_was_made_for_it(tmp_path):
    with pytest.raises(KeyboardInterrupt), staging(tmp_path / "a/b/c"):
        raise KeyboardInterrupt
    assert not contents(tmp_path)


def test_a_users_folder_is_not_replaced_by_a_file(tmp_path):
    write(tmp_path, z="old")
    (tmp_path / "a").mkdir()
    before = contents(tmp_path)
    with pytest.raises(FileError, match="a: it is a folder, where a file is to go"):
        write(tmp_path, a="new")
    assert contents(tmp_path) == before


def test_a_folder_without_permission_is_refused(tmp_path):
    tmp_path.chmod(0o500)
    user = os.geteuid()
    try:
        os.seteuid(user or 65534)  # Root may write anywhere.
        with pytest.raises(FileError, match="out: it cannot be written: Permission denied"):
            check_writable(tmp_path / "out")
    finally:
        os.seteuid(user)
        tmp_path.chmod(0o700)


@pytest.mark.parametrize(("name", "short_by"), [("a.shp", 1), ("a.gpkg", 8192)])
def test_what_gdal_loses_as_it_closes_a_file_is_noticed(tmp_path, name, short_by):
    write_layer(tmp_path / name, POINTS, "Point")
    with files_up_to((tmp_path / name).stat().st_size - short_by), pytest.raises(OSError, match="GDAL"):
        write_layer(tmp_path / f"short_{name}", POINTS, "Point")


def test_a_path_that_gdal_would_misread_is_refused(tmp_path):
    with pytest.raises(FileError, match="GDAL takes the !"), staging(tmp_path / "done!") as new:
        write_layer(new / "a.gpkg", POINTS, "Point")


def test_a_set_of_tables_replaces_the_earlier_set_but_no_input(tmp_path):
    table, record = pd.DataFrame({"name": ["=1+1"]}), tmp_path / "run.csv"
    save_table_set(record, dict.fromkeys(("a.csv", "stale.csv", "read.csv"), table), {}, [])
    save_table_set(record, {"a.csv": table}, {"source": "=2+2"}, [tmp_path / "read.csv"])
    assert set(map(str, contents(tmp_path))) == {"a.csv", "read.csv", "run.csv"}
    assert "'=1+1" in (tmp_path / "a.csv").read_text() and "'=2+2" in record.read_text()
    record.write_text(record.read_text().replace("format_version,1", "format_version,2"))
    with pytest.raises(FileError, match=r"run\.csv: its format_version is 2.*Upgrade"):
        save_table_set(record, {"a.csv": table}, {}, [])
