import shutil

import pytest
from support import ROOT

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytestmark = pytest.mark.filterwarnings("ignore:Proactor event loop")  # of Jupyter, on Windows


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A copy, so that what the notebooks write stays out of the project."""
    top = tmp_path_factory.mktemp("project")
    for name in ("sample_runs", "examples"):
        shutil.copytree(ROOT / name, top / name)
    (top / "notebooks").mkdir()
    return top / "notebooks"


@pytest.mark.parametrize(
    ("name", "pictures", "expected"),
    [
        ("1-one-run", 1, "route speed_density"),
        ("2-campaign", 2, "234.54"),  # the mean NO when moving, in the paper's Table 2
        ("3-inventory", 0, "Wheel loaders"),
        ("4-your-own-table", 1, "route speed_density"),
    ],
)
def test_notebook_runs_and_is_stored_without_outputs(folder, monkeypatch, name, pictures, expected):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": folder}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == pictures
    assert expected in str(outputs)
    assert not [output for output in outputs if output.get("name") == "stderr"]
