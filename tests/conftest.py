import os

import pytest
from filelock import FileLock

from metrospan.progress import Progress
from support import metrospan


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's workspace, made once for all workers. Tests only read it."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with FileLock(folder / "demo.lock"):
        if not (folder / "demo.done").exists():
            finished = metrospan("demo", "--language", "en", cwd=folder)
            assert finished.returncode == 0, finished.stderr
            assert "Open demo/reports/2026-06-30/all-regions.en.pdf" in finished.stdout
            (folder / "demo.done").touch()
    return folder / "demo"


class Said(Progress):
    def __init__(self):
        self.lines, self.notes = [], []
        self.problem, self.note = self.lines.append, self.notes.append


@pytest.fixture
def problems():
    """A run's progress, which keeps its problems in `lines`, and its `notes`."""
    return Said()
