"""The software that a report's manifest names, and the advice when Pango is missing."""

import hashlib
import re
import sys
import tomllib
from importlib.metadata import distribution, version

import pytest

from metrospan.errors import MetrospanError
from metrospan.reports.pdf.engine import require_pango
from metrospan.reports.pdf.software import UNRECORDED, fonts, libraries, system
from support import ROOT


def test_libraries_are_as_installed_and_leave_out_tools():
    recorded = libraries()
    assert list(recorded.items()) == [(name, version(name)) for name in sorted(recorded)]
    assert {"metrospan", "duckdb", "numpy", "polars", "scipy", "weasyprint"} <= set(recorded)
    assert not set(recorded) & {*UNRECORDED, "dask", "grpcio", "pytest"}


def test_requirements_are_followed_by_their_markers_and_extras(tmp_path, monkeypatch):
    requirements = {
        "metrospan": ["New_One[fast]", "rich", "absent", "old; python_version < '3'", "dask; extra == 'cluster'"],
        "new-one": ["quick; extra == 'fast'", "slow; extra == 'other'", "filelock"],
        "quick": ["new.one"],
    } | dict.fromkeys(("dask", "filelock", "old", "rich", "slow"), ())
    for name, required in requirements.items():
        folder = tmp_path / f"{name.replace('-', '_')}-1.dist-info"
        folder.mkdir()
        lines = [f"Name: {name}", "Version: 1", *(f"Requires-Dist: {each}" for each in required)]
        (folder / "METADATA").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    assert libraries.__wrapped__() == dict.fromkeys(("filelock", "metrospan", "new-one", "quick"), "1")


def test_the_system_is_named_by_versions_alone():
    found = system()
    from weasyprint.text.ffi import harfbuzz, pango

    assert list(found) == sorted(found)
    assert {"architecture", "fontconfig", "harfbuzz", "os", "pango", "python", "zlib"} <= set(found)
    assert sys.platform != "linux" or {"freetype", "glib"} <= set(found)
    for name in set(found) - {"architecture", "os"}:
        assert re.fullmatch(r"[1-9]\d*\.\d[\w.+-]*", found[name]), name
    assert found["pango"] == "{}.{}.{}".format(*map(int, re.findall("..", f"{pango.pango_version():06}")))
    major, minor, micro = map(int, found["harfbuzz"].split("."))
    assert harfbuzz.hb_version_atleast(major, minor, micro)
    assert not harfbuzz.hb_version_atleast(major, minor, micro + 1)


def test_each_font_of_the_style_sheet_has_its_hash():
    packages = ("fontpkg-noto-sans", "fontpkg-noto-serif", "pylopdf-fonts-zh-cn")
    shipped = {file.name: file for name in packages for file in distribution(name).files}
    assert list(fonts().items()) == [
        (name, hashlib.sha256(shipped[name].read_binary()).hexdigest()) for name in sorted(fonts())
    ]
    style = (ROOT / "report_templates/print.css").read_text("utf-8")
    assert len(fonts()) == len(set(re.findall(r"font:[a-z-]+(?=\"?\))", style)))


def test_the_font_packages_are_pinned_exactly():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    names = ("fontpkg-noto-sans", "fontpkg-noto-serif", "pylopdf-fonts-zh-cn")
    assert [each for each in required if "font" in each] == [f"{name}=={version(name)}" for name in names]


PANGO_ADVICE = {
    "linux": ["sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0", "sudo dnf install pango"],
    "darwin": ["brew install pango", 'DYLD_FALLBACK_LIBRARY_PATH="$(brew --prefix)/lib:$DYLD_FALLBACK_LIBRARY_PATH"'],
    "win32": ["pacman -S mingw-w64-ucrt-x86_64-pango", "WEASYPRINT_DLL_DIRECTORIES", r"C:\msys64", r"ucrt64\bin"],
}


@pytest.mark.parametrize("platform", PANGO_ADVICE)
def test_without_pango_the_error_and_this_systems_advice_are_shown(platform, tmp_path, monkeypatch, capsys):
    cause = "cannot load library 'libgobject-2.0-0': error 0x7e"
    (tmp_path / "weasyprint.py").write_text(f"print('other advice')\nraise OSError({cause!r})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    with monkeypatch.context() as system, pytest.raises(MetrospanError) as raised:
        system.setattr(sys, "platform", platform)
        require_pango()
    message, manual = str(raised.value), (ROOT / "docs/getting-started.md").read_text("utf-8")
    assert (cause in message, "--no-reports" in message, capsys.readouterr().out) == (True, True, "")
    every = [advice for each in PANGO_ADVICE.values() for advice in each]
    assert [advice for advice in every if advice in message] == PANGO_ADVICE[platform]
    assert [advice for advice in every if advice not in manual] == []
