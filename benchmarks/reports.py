"""Time of a Chinese regional report against WeasyPrint's on its finished HTML, and its length with many models."""

import argparse
import gc
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from pypdf import PdfReader
from weasyprint import HTML
from weasyprint.text.fonts import FontConfiguration
from weasyprint.urls import URLFetcher, URLFetcherResponse

from metrospan.config.settings import Settings
from metrospan.pipelines.run import run_assets
from metrospan.progress import Progress
from metrospan.report_format.reader import open_report
from metrospan.reports.document import Document, render_reports
from metrospan.reports.issue.revisions import issue as put_in_place
from metrospan.reports.issue.stored_evidence import interval_evidence
from metrospan.reports.pdf.fonts import fonts_for
from metrospan.reports.pdf.letterhead import Letterhead
from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel
from metrospan.verify.verdicts import verify
from metrospan.workspace import Workspace

_LAST_DAY, _REGION = date(2026, 6, 30), "华北"


def simulate(workspace: Workspace, n_models: int, n_instruments: int) -> None:
    models = [
        SimulatedModel(
            f"Y-{number}",
            FailureLaw("weibull", 700 + 700 * (number % 7), 1 + number % 3 / 2),
            365,
            n_instruments,
            adjusted_share=number % 5 / 4,
            repair_share=0.01,
            instrument_class=f"压力表 {number % 20}",
        )
        for number in range(n_models)
    ]
    workspace.inbox.mkdir()
    log, _ = add_anomalies(SimulatedFleet(models, {_REGION: 1.0}, _LAST_DAY).log(seed=1), seed=1)
    log.write_csv(workspace.inbox / "simulated.csv")
    run_assets(workspace, Settings(simulated=True), _LAST_DAY)


def issue(workspace: Workspace) -> Path:
    """From the database to the PDF and the workbook on disk."""
    evidence = interval_evidence(workspace.published_database, _REGION)
    (rendered,) = render_reports(evidence, ["zh"], Letterhead())
    return put_in_place(workspace, evidence.subject, Path("report.pdf"), rendered)


def bare_rendering(workspace: Workspace, report: Path) -> Callable[[], object]:
    """WeasyPrint alone, with the fonts already cut down."""
    with open_report(report) as issued:
        html = Document(interval_evidence(workspace.published_database, _REGION), "zh").html(
            issued.fingerprint, Letterhead()
        )
    fonts = fonts_for(html, is_chinese=True)

    class Fonts(URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: object = None) -> object:
            return URLFetcherResponse(url, fonts[url])

    return lambda: HTML(string=html, url_fetcher=Fonts()).write_pdf(font_config=FontConfiguration(), full_fonts=True)


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def measure(n_models: int, n_instruments: int, repeats: int) -> None:
    with TemporaryDirectory() as folder:
        simulate(workspace := Workspace(Path(folder)), n_models, n_instruments)
        report = issue(workspace)
        bare = bare_rendering(workspace, report)
        pairs = [(seconds(lambda: issue(workspace)), seconds(bare)) for _ in range(repeats)]
        ratios = [whole / part for whole, part in pairs]
        started, verdict = time.perf_counter(), verify(report, None, Progress())
        checked = "differs" if verdict.differences else f"{time.perf_counter() - started:.1f}"
        whole, part = map(median, zip(*pairs, strict=True))
        print(
            f"| {n_models:,} | {n_models * n_instruments:,} | {len(PdfReader(report).pages)} "
            f"| {report.stat().st_size / 1e6:.1f} | {whole:.1f} | {part:.1f} | {median(ratios):.2f} "
            f"| {min(ratios):.2f}-{max(ratios):.2f} | {checked} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    # As the command does.
    gc.set_threshold(200_000)
    print("| Models | Instruments | Pages | MB | Report, s | WeasyPrint, s | Ratio | Its range | Verify, s |")
    print("|---" * 9 + "|")
    for n_models, n_instruments in ((6, 200), (2_000, 20)):
        measure(n_models, n_instruments, repeats)


if __name__ == "__main__":
    main()
