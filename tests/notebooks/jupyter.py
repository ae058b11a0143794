"""Running notebooks in a real kernel, and a JupyterLab that owes nothing to the user's own configuration."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
from nbclient import NotebookClient

from benchmarks.serving import PATIENCE, ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def read_notebook(path):
    return nbformat.read(path, as_version=4)


def own_settings(folder):
    """Environment variables that keep Jupyter's and IPython's files in this folder."""
    places = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    return {name: str(folder / name.lower()) for name in places}


def run_notebook(path, folder):
    """The outputs of all its cells, run with `folder` as the working directory. A cell that fails raises."""
    notebook = read_notebook(path)
    client = NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": str(folder)}})
    client.execute(env=os.environ | own_settings(folder))
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@contextmanager
def jupyter_lab(folder, notebook):
    """Serve `folder` on localhost, and give the address that opens one of its notebooks."""
    token, settings = secrets.token_hex(), own_settings(folder)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=localhost", "--port=0"]
    # Each of these would otherwise use the network.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    environment, log = os.environ | settings | {"JUPYTER_TOKEN": token}, folder / "lab.log"
    with log.open("w") as output, subprocess.Popen(command, cwd=folder, env=environment, stderr=output) as lab:
        try:
            deadline = time.monotonic() + PATIENCE
            while "is running at" not in log.read_text():
                assert lab.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            server = json.loads((folder / "jupyter_runtime_dir" / f"jpserver-{lab.pid}.json").read_text())
            yield f"http://localhost:{server['port']}/lab/tree/{notebook}?token={token}"
        finally:
            lab.terminate()
