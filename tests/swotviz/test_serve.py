import socket
import subprocess
import sys
import time

import pytest

from benchmarks.serving import PATIENCE, swotviz_app
from swot_pipeline import Settings, SwotError
from swotviz.serve import serve
from swotviz.server.scene_cache import PassLoader, SceneCache
from swotviz.state.sources import PassList, PassSource


def test_a_port_in_use_is_one_clear_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SwotError, match=f"Port {port} is in use.*--port"):
            serve(SceneCache(None, Settings()), print, port=port, address="127.0.0.1", open_browser=False)


def test_a_bad_file_ends_the_command_with_one_line(tmp_path):
    (tmp_path / "pixc.nc").write_text("not a pixel cloud")
    command = [sys.executable, "-m", "swotviz", "app", tmp_path / "pixc.nc", "--port", "0", "--no-browser"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith("error: ") and "pixc.nc" in line


def test_a_bad_truth_folder_fails_the_loading(demo, tmp_path):
    loading = PassLoader(
        PassList("Reading", lambda: [PassSource("demo", lambda: (demo.scene, tmp_path))]), None, Settings()
    )
    loading.start()
    with pytest.raises(SwotError, match=r"truth_nodes\.csv: there is no such file"):
        loading.outcome.result(PATIENCE)


def test_notices_reach_the_terminal_with_no_tab_open_and_nothing_is_left_behind(passes_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with swotviz_app(*passes_folder.glob("cycle*.nc"), "--folder", passes_folder) as server:
        (uploads,) = tmp_path.glob("swotviz-*/uploads")
        deadline = time.monotonic() + PATIENCE
        while "notice: No lake database was given" not in "".join(server.output):
            assert time.monotonic() < deadline, server.output
            time.sleep(0.1)
    assert not uploads.parent.exists()
