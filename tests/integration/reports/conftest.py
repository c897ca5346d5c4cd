"""The workspaces that these tests share. Each is made once for all workers, and tests only read it."""

import logging
import pickle
import subprocess
import sys
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from types import SimpleNamespace

import pytest
from filelock import FileLock

from metrospan.reports.pdf.engine import LOGO_URL
from support import around, readings, run, two_visit_rows
from support.reports import LAB_AS_OF, LAB_FILES, evidence_of, remember_slow_steps, render, translucent_logo
from support.sampling import annex_g, on, small
from support.store import analysed

NAMES = ["<b>x</b> {{ 7*7 }} {0} & '; --", "../../escape", "Манометр Қазақ Łódź 压力表 a·b•c", "W" * 3000, "ก😀"]
SERIAL = "../<b>x</b> {{ 7*7 }} & '; --"
OWN_TEMPLATES = {
    "cover.html.jinja": '<img src="{{ logo }}" style="opacity: 0.5"><h1>{{ title }}</h1>',
    "closing.html.jinja": '<p style="height: 2cm; background: url({{ logo }})">{{ number }}</p>',
    "style.css": f"img {{ image-rendering: auto !important }} .cover h1::before {{ content: url({LOGO_URL}) }}",
}
COMMAND_THAT_LISTS_ITS_IMPORTS = """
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


@pytest.fixture(autouse=True)
def _remembering(monkeypatch):
    remember_slow_steps(monkeypatch)


@pytest.fixture(scope="session")
def once(shared_folder):
    """Calls `make(folder)` in the first worker that asks, and gives every worker the folder and what it returned."""

    def made(name, make):
        folder, result = shared_folder / f"reports-{name}", shared_folder / f"reports-{name}.pickle"
        with FileLock(f"{folder}.lock"):
            if not result.exists():
                folder.mkdir(exist_ok=True)
                result.write_bytes(pickle.dumps(make(folder)))
        return SimpleNamespace(folder=folder, **pickle.loads(result.read_bytes()))

    return made


@contextmanager
def logged_warnings():
    handler, messages = BufferingHandler(capacity=10**6), []
    handler.setLevel(logging.WARNING)
    logging.root.addHandler(handler)
    try:
        yield messages
    finally:
        logging.root.removeHandler(handler)
        messages += [record.getMessage() for record in handler.buffer]


@pytest.fixture(scope="session")
def lab(once):
    """North's interval report and one passport. North has too few gauges of its own, and borrows from South."""

    def make(folder):
        options = {"regions": ("North",), "languages": ("en",), "sheet_languages": ("en",)}
        job = run(folder, LAB_FILES, {"interval_months": 12}, LAB_AS_OF, **options)
        return {"report": job.reports[0], "passport": job.passports[0]}

    return once("lab", make)


@pytest.fixture(scope="session")
def awkward(once):
    """Each kind of interval report and a passport, with a logo, on names that hold markup, paths and rare letters."""

    def make(parent):
        folder, region = parent / "lab", NAMES[1] + NAMES[0]
        folder.mkdir()
        translucent_logo().save(folder / "logo.png")
        places = zip(NAMES, [region, region, *NAMES[2:]], strict=True)
        log = [row for name, place in places for row in two_visit_rows(18, 2, model=name, region=place)]
        measured = [
            *readings(SERIAL, 0, around(0), point=SERIAL, unit="mg", region=region),
            *readings(SERIAL, 365, around(0.6), point=SERIAL, unit="mg", region=region),
            *readings("no-limit", 0, [1e-9], ""),
            *readings("only-left", 0, [0, 0, 0], stage="as_left"),
        ]
        settings = {"interval_months": 12, "report": {"logo": "logo.png"}}
        analysed(folder, {"log.csv": log, "readings.csv": measured}, settings)
        with logged_warnings() as warnings:
            job = run(folder, settings=settings, regions=(region,), languages=("en",))
            everywhere = render(evidence_of(folder), folder / "reports/all-regions.en.pdf", workspace=folder)
        arguments = ["report", NAMES[1], "--region", region, "--language", "ru", "--workspace", folder]
        command = [sys.executable, "-c", COMMAND_THAT_LISTS_ITS_IMPORTS, *arguments]
        finished = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
        assert finished.returncode == 0, finished.stderr
        (of_group,) = set(parent.rglob("*.pdf")) - {*job.reports, *job.passports, everywhere}
        return {
            "workspace": folder,
            "names": NAMES,
            "serial": SERIAL,
            "regional": job.reports,
            "passports": job.passports,
            "everywhere": everywhere,
            "of_group": of_group,
            "warnings": warnings,
            "imported_for_group": finished.stdout.splitlines()[-1].split(),
        }

    return once("awkward", make)


@pytest.fixture(scope="session")
def campaigns(once):
    """A first plan, and the campaign of RSE-STD-2828, annex G: in Chinese, with a CMYK logo and own templates."""

    def make(folder):
        translucent_logo().convert("CMYK").save(folder / "logo.jpg")
        (folder / "own").mkdir()
        for name, text in OWN_TEMPLATES.items():
            (folder / "own" / name).write_text(text)
        small({"A": 70, "B": 90}, {"A": 1, "B": 2}).write(folder / "sampling/new")
        annex_g(horizon_days=307).write(folder / "sampling/filters")
        settings = {"report": {"logo": "logo.jpg", "templates": "own"}}
        run(folder, {}, settings, on(210), languages=("zh",))
        return {"settings": settings}

    return once("campaigns", make)
