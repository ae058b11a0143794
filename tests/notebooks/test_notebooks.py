import re
from importlib import import_module

import pytest

import swot_pipeline
import swotviz
from tests.notebooks.jupyter import NOTEBOOKS, kernel_in, read_notebook, run_notebook

TOOLKITS = ("compare", "icesat2", "layover")
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with kernel_in(tmp_path_factory.mktemp("notebooks")) as client:
        yield client


@each_notebook
def test_a_notebook_runs_and_draws_without_a_warning(path, kernel):
    outputs = run_notebook(path, kernel)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("image/png" in output.get("data", ()) for output in outputs)
    # A panel that fails says so in its card, and raises nothing.
    assert not any("This panel could not be drawn" in str(output) for output in outputs)


@each_notebook
def test_a_notebook_is_stored_without_outputs_and_uses_only_public_names(path):
    cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    code = "\n".join(cell.source for cell in cells)
    for module, names in re.findall(r"^from (swot\S*) import (.*)", code, re.M):
        for name in names.split(", "):
            if module == "swot_pipeline" and name in TOOLKITS:
                assert set(re.findall(rf"\b{name}\.(\w+)", code)) <= set(import_module(f"{module}.{name}").__all__)
            else:
                assert module.removeprefix("swot_pipeline.") in TOOLKITS and name in import_module(module).__all__
    assert set(re.findall(r"^import swot.*", code, re.M)) <= {"import swot_pipeline as sp", "import swotviz"}
    assert set(re.findall(r"\bsp\.(\w+)", code)) <= set(swot_pipeline.__all__)
    assert set(re.findall(r"\bswotviz\.(\w+)", code)) <= set(swotviz.__all__)
