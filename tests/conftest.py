import os
import shutil

import pytest
from filelock import FileLock

from metrospan.progress import Progress
from support import metrospan, run
from support.operations import NORTH, SETTINGS, SOUTH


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


@pytest.fixture(scope="session")
def _two_regions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-regions")
    run(folder, {"north.csv": NORTH, "south.csv": SOUTH}, SETTINGS, languages=("en",), sheet_languages=("en",))
    return folder


@pytest.fixture
def two_regions(_two_regions, tmp_path):
    """A test's own copy of a workspace that has issued its reports."""
    return shutil.copytree(_two_regions, tmp_path / "workspace")
