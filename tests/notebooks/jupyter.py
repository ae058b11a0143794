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


@contextmanager
def kernel_in(folder):
    """A client whose kernel serves one notebook after another, since starting and importing take most of the time."""
    client = NotebookClient(nbformat.v4.new_notebook(), timeout=PATIENCE, resources={"metadata": {"path": str(folder)}})
    with client.setup_kernel(env=os.environ | own_settings(folder)):
        yield client


def run_notebook(path, client):
    """The outputs of all its cells, run with no name left from another notebook. A cell that fails raises."""
    client.nb = read_notebook(path)
    client.nb.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    for index, cell in enumerate(client.nb.cells):
        client.execute_cell(cell, index)
    return [output for cell in client.nb.cells for output in cell.get("outputs", ())]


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
