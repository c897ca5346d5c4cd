import pytest

from support import layouts


@pytest.fixture(autouse=True)
def _remembering_layouts(monkeypatch, shared_folder):
    monkeypatch.setattr(layouts, "folder", shared_folder / "layouts")
    layouts.remember_in(layouts.folder, monkeypatch.setattr)
