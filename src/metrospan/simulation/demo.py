"""The demo's workspace. Each model of its fleet is there to show one kind of answer."""

from datetime import date
from functools import partial

import polars as pl

from metrospan.errors import MetrospanError
from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.demo_campaign import write_demo_campaign
from metrospan.simulation.drift import DriftingModel
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel
from metrospan.transforms.policy import Policy
from metrospan.workspace import Workspace

_SETTINGS = """\
# Written by `metrospan demo`. This key puts a notice on every page of the reports.
simulated = true
max_passports = 1

[[groups]]
match_class = "Pressure gauges"
verification_cost = 40
out_of_tolerance_cost_per_day = 3
"""

_gauge = partial(SimulatedModel, instrument_class="Pressure gauges", similar_group="Bourdon gauges")
_meter = partial(SimulatedModel, instrument_class="Electricity meters")
_balance = partial(SimulatedModel, instrument_class="Balances")

DEMO_FLEET = SimulatedFleet(
    models=(
        _gauge("PG-100", FailureLaw("weibull", 260, 2), 365, 150, span_range=(0.6, 1.3)),
        _gauge("PG-250", FailureLaw("exponential", 480), 365, 200, adjusted_share=0.3, n_faulty=1),
        _meter("EM-3", FailureLaw("lognormal", 1700, 0.9), 730, 400, span_range=(0.8, 1.6)),
        _meter("EM-5", FailureLaw("exponential", 9000), 365, 250),
        _balance("BL-20", FailureLaw("weibull", 480, 2.2), 365, 120, adjusted_share=0),
        _balance("BL-60", FailureLaw("exponential", 6000), 365, 200, repair_share=0.12),
        _balance("BL-900", FailureLaw("gamma", 800, 2), 730, 2),
    ),
    regions={"Coast": 1.6, "North": 1.0, "Plain": 1.0},
    last_day=date(2026, 6, 30),
    technicians={f"T-{number:02}": 0.8 if number == 7 else 0.0 for number in range(1, 21)},
)
# No log covers these. They seldom fail, but their drift leaves too little margin for a longer interval.
DEMO_THERMOMETERS = DriftingModel(
    "DT-4",
    drift=0.38,
    drift_sd=0.14,
    visit_sd=0.03,
    n_instruments=40,
    n_visits=6,
    n_repeats=5,
    adjust_above=0.25,
    limit=0.2,
    unit="°C",
    points={"0 °C": -0.4, "100 °C": 1.0},
    instrument_class="Thermometers",
)


def write_demo_inputs(workspace: Workspace, seed: int = 1) -> None:
    """Write the demo's files. A folder that holds anything else is refused, so no real store gets simulated rows."""
    settings = workspace.settings_file
    is_demo = settings.is_file() and settings.read_bytes().startswith(_SETTINGS.splitlines()[0].encode())
    if workspace.root.exists() and any(workspace.root.iterdir()) and not is_demo:
        raise MetrospanError(f"{workspace.root} is not empty and is not a demo. Choose another with --workspace.")
    workspace.inbox.mkdir(parents=True, exist_ok=True)
    if not is_demo:
        settings.write_text(_SETTINGS, encoding="utf-8")
    log, later = add_anomalies(DEMO_FLEET.log(seed), seed)
    log.write_csv(workspace.inbox / "simulated-1-history.csv")
    later.write_csv(workspace.inbox / "simulated-2-recent.csv")
    pl.concat(
        DEMO_THERMOMETERS.readings(DEMO_FLEET.last_day, seed + number, region)
        for number, region in enumerate(DEMO_FLEET.regions)
    ).write_csv(workspace.inbox / "simulated-3-readings.csv")
    write_demo_campaign(workspace.sampling / "transmitters", seed)
    policy = Policy()
    truth = DEMO_FLEET.truth(policy.reliability_target, policy.service_life_days)
    truth.write_csv(workspace.root / "simulated-truth.csv", float_precision=3)
