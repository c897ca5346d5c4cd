"""The manifest names every library that is imported."""

import re
from functools import cache
from importlib.metadata import packages_distributions

from packaging.utils import canonicalize_name

from metrospan.reports.pdf.software import UNRECORDED, libraries
from support import ROOT

# What typer and rich bring with them.
TERMINAL = {"annotated-doc", "click", "colorama", "markdown-it-py", "mdurl", "pygments", "shellingham"}
# NumPy's Fortran wrapper and pyarrow's pickling import these if they happen to be installed. Reports use neither.
INCIDENTAL = {"charset-normalizer", "cloudpickle"}
owners_by_module = cache(packages_distributions)


def distributions_of(modules):
    owners = owners_by_module()
    return {canonicalize_name(name) for module in modules for name in owners.get(module.partition(".")[0], ())}


def test_all_that_is_imported_to_write_a_report_is_recorded(awkward):
    imported = distributions_of(awkward.imported_for_group)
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
