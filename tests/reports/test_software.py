import hashlib
import re
import subprocess
import sys
from importlib.metadata import distribution, packages_distributions, version

from packaging.utils import canonicalize_name

from metrospan.reports.pdf.software import UNRECORDED, fonts, libraries, system
from support import ROOT, run, two_visit_rows

# What typer and rich bring with them.
TERMINAL = {"annotated-doc", "click", "colorama", "markdown-it-py", "mdurl", "pygments", "shellingham"}
# NumPy's Fortran wrapper and pyarrow's pickling import these if they happen to be installed. Reports use neither.
INCIDENTAL = {"charset-normalizer", "cloudpickle"}
REPORT = """
import sys
at_start = set(sys.modules)
import metrospan.reports.pdf.software
assert "weasyprint" not in sys.modules
from metrospan.cli.main import main
try:
    main()
finally:
    print(*set(sys.modules) - at_start)
"""


def distributions_of(modules):
    owners = packages_distributions()
    return {canonicalize_name(name) for module in modules for name in owners.get(module.partition(".")[0], ())}


def test_all_that_is_imported_to_write_a_report_is_recorded(tmp_path):
    run(tmp_path, {"log.csv": two_visit_rows(2, 1, model="M")})
    command = [sys.executable, "-c", REPORT, "report", "M", "--workspace", tmp_path]
    finished = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert finished.returncode == 0, finished.stderr
    imported = distributions_of(finished.stdout.splitlines()[-1].split())
    assert {"fonttools", "pydyf", "xlsxwriter"} <= imported
    assert imported - set(libraries()) - UNRECORDED - TERMINAL - INCIDENTAL == set()


def test_all_that_the_source_imports_is_recorded():
    """This covers intake and analysis, which come before the report."""
    paths = (path for folder in ("src", "pipelines", "transforms") for path in (ROOT / folder).rglob("*.py"))
    imports = re.findall(
        r"(?m)^ *(?:from (\w+)[\w.]* import|import (\w+))", "".join(p.read_text("utf-8") for p in paths)
    )
    imported = distributions_of(map("".join, imports))
    assert {"python-calamine", "scipy"} <= imported
    # A cluster runs the same tasks elsewhere.
    assert imported - set(libraries()) - UNRECORDED <= {"distributed"}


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
