"""The example notebook runs, and its charts show themselves."""

import nbformat
from nbclient import NotebookClient

from tests.conftest import ROOT
from tests.support.pages import report_extra  # noqa: F401


def test_the_notebook_runs_and_draws(monkeypatch, tmp_path):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    without_widgets = "import sys; sys.modules['ipywidgets'] = None"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(without_widgets))
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "docs"}}).execute()
    drawing = [cell for cell in cells if "rconsql.plot(" in cell.source]
    assert len(drawing) >= 3
    for cell in drawing:
        [output] = cell.outputs
        assert "<title>" in output.data["image/svg+xml"]
