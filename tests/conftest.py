import pytest

from support import metrospan


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's workspace. Tests only read it."""
    folder = tmp_path_factory.mktemp("demo")
    finished = metrospan("demo", cwd=folder)
    assert finished.returncode == 0, finished.stderr
    assert "Open demo/reports/2026-06-30/all-regions.en.pdf" in finished.stdout
    return folder / "demo"
