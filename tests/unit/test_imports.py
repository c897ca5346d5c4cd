"""Imports point one way. The source is parsed and not run, so imports inside functions count too."""

import ast
import tomllib
from importlib.util import resolve_name

import pytest

from support import ROOT

# Each layer may import those after it. The parts of one layer may import each other.
LAYERS = [
    ("__main__",),
    ("cli",),
    ("pipelines",),
    ("verify",),
    ("reports",),
    ("analysis",),
    ("store",),
    ("intake", "config"),
    ("transforms",),
]
PUBLIC = ("intervals", "margins", "life")
# Small modules that every layer above `transforms` may use, and the packages that hold only data files.
SHARED = ("__version__", "errors", "files", "fingerprint", "method", "progress", "workspace")
DATA = ("dagster_home", "report_templates", "sql")
SUBJECTS = ("intervals", "margins", "life", "sampling")
TRANSFORMS_SHARED = tuple(
    f"transforms.{name}" for name in ("fleet", "hierarchy", "ladder", "numerics", "policy", "splitting", "tasks")
)


def allowed_imports():
    """What each part may import besides itself. A module follows the rule of the innermost part that holds it."""
    allowed = {
        part: [*(other for layer in LAYERS[level:] for other in layer), *SHARED, *DATA]
        for level, parts in enumerate(LAYERS)
        for part in parts
    }
    allowed["analysis"] += ["reports.language"]
    allowed["cli"] += [*PUBLIC, "simulation"]
    for part in ("cli", "pipelines", "verify", "reports"):
        allowed[part] += ["report_format"]
    return allowed | {
        **dict.fromkeys(SHARED, SHARED),
        **dict.fromkeys(("__init__", *DATA), ()),
        **dict.fromkeys(PUBLIC, ("arguments", "transforms")),
        "arguments": ["transforms.numerics"],
        # The demo writes a workspace, with a campaign in the form that intake reads.
        "simulation": ["transforms", "config", "intake", "errors", "workspace"],
        # It must go on reading old reports however the rest changes.
        "report_format": ["errors", "intake.formats.capacity"],
        "transforms": [],
        **{f"transforms.{subject}": TRANSFORMS_SHARED for subject in SUBJECTS},
        **dict.fromkeys(TRANSFORMS_SHARED, TRANSFORMS_SHARED),
        "transforms.numerics": [],
    }


ALLOWED = allowed_imports()


def is_within(name, part):
    return f"{name}.".startswith(f"{part}.")


def imported_names(module, source):
    """Each line number with a full name. `from a import b` gives `a.b`, since b may be a module."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), f"metrospan.{module}".rpartition(".")[0])
            yield from ((node.lineno, f"{origin}.{alias.name}") for alias in node.names)


def may_import(part, name):
    library, _, rest = name.partition(".")
    if library == "metrospan":
        return any(is_within(rest, other) for other in (part, *ALLOWED[part]))
    if library.startswith("dagster") and "._" in name.replace(".__", "."):
        return False
    return part == "pipelines" or not library.startswith(("dagster", "dask", "distributed"))


def violations(module, source):
    """`module` is named from `metrospan`, and a package's own file ends in `__init__`."""
    part = max((part for part in ALLOWED if is_within(module, part)), key=len, default=None)
    if part is None:
        return [f"{module} has no place among the layers; give it one in {__name__}"]
    return [
        f"{module}, line {line}, imports {name}"
        for line, name in imported_names(module, source)
        if not may_import(part, name)
    ]


def sources():
    """Each module's text, under the name that it is installed with."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    for package, folder in settings["tool"]["setuptools"]["package-dir"].items():
        for path in sorted((ROOT / folder).rglob("*.py")):
            parts = [*package.split(".")[1:], *path.relative_to(ROOT / folder).with_suffix("").parts]
            yield ".".join(parts), path.read_text(encoding="utf-8")


def test_imports_point_one_way():
    modules = dict(sources())
    assert {part for layer in LAYERS for part in layer} <= {module.partition(".")[0] for module in modules}
    found = [violation for module, source in modules.items() for violation in violations(module, source)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("pipelines.run", "from metrospan.cli.main import app"),
        ("verify.pages", "import metrospan.pipelines.definitions"),
        ("reports.document", "from metrospan import verify"),
        ("analysis.analyses", "from metrospan.reports.pdf import fonts"),
        ("store.raw", "from metrospan.reports.language import wording"),
        ("store.raw", "def late():\n    from metrospan.analysis import workers"),
        ("store.raw", "if TYPE_CHECKING:\n    from metrospan.analysis import workers"),
        ("intake.logs.rows", "from ...store import raw"),
        ("config.__init__", "from .. import store"),
        ("report_format.reader", "from metrospan.intake.formats import detection"),
        ("report_format.reader", "from metrospan.workspace import Workspace"),
        ("workspace", "from metrospan.store import raw"),
        ("life.lives", "from metrospan.intake import calc"),
        ("simulation.demo", "from metrospan.store import raw"),
        ("transforms.policy", "from metrospan.errors import MetrospanError"),
        ("transforms.policy", "import metrospan"),
        ("transforms.ladder", "from metrospan.transforms.life import laws"),
        ("transforms.life.laws", "from metrospan.transforms.intervals.fit import families"),
        ("transforms.numerics.roots", "from metrospan.transforms.policy import Policy"),
        ("cli.run", "import dagster as dg"),
        ("cli.run", "from dagster_webserver import cli"),
        ("analysis.workers", "from distributed import Client"),
        ("analysis.workers", "import dask.distributed"),
        ("pipelines.run", "from dagster._core.errors import DagsterError"),
        ("pipelines.run", "from dagster import _core"),
        ("utilities", ""),
    ],
)
def test_an_import_the_wrong_way_is_found(module, source):
    assert len(violations(module, source)) == 1


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("analysis.analyses", "from metrospan.reports.language.wording import with_reasons"),
        ("config.settings", "from metrospan.intake.values import limits"),
        ("report_format.container", "from metrospan.intake.formats import capacity"),
        ("transforms.life.laws", "from ..numerics import roots"),
        ("pipelines.cluster", "import dagster, distributed\nfrom dagster import __version__"),
    ],
)
def test_an_import_the_right_way_passes(module, source):
    assert violations(module, source) == []
