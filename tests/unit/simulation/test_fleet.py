from datetime import date

import polars as pl
import pytest

from metrospan.simulation.anomalies import add_anomalies
from metrospan.simulation.laws import FailureLaw
from metrospan.simulation.logs import SimulatedFleet, SimulatedModel

LAWS = [("exponential", 1), ("weibull", 2), ("lognormal", 0.8), ("gamma", 3)]


def fleet(law, adjusted_share, count=4000, years=8):
    model = SimulatedModel("M", law, 365, count, adjusted_share, span_range=(1, 1))
    return SimulatedFleet([model], {"R": 1.0}, date(2026, 6, 30), years)


@pytest.mark.parametrize(("name", "shape"), LAWS)
def test_nine_in_ten_last_the_stated_life(name, shape):
    log = fleet(FailureLaw(name, 365, shape), 1.0).log(seed=1).filter(kind="periodic")
    assert (log["result"] == "pass").mean() == pytest.approx(0.9, abs=0.006)


def test_an_unadjusted_wearing_fleet_settles_at_its_true_long_run_share():
    wearing = fleet(FailureLaw("weibull", 365, 2), 0.0, years=30)
    settled = wearing.log(seed=1).filter(pl.col("date") > date(2015, 1, 1))
    assert (settled["result"] == "pass").mean() == pytest.approx(0.690, abs=0.006)
    truth = wearing.truth(0.9, 15 * 365.25).row(0, named=True)
    assert (truth["true_share"], truth["true_days"]) == pytest.approx((0.690, 104.9), rel=1e-3)


def test_a_seed_fixes_the_log_and_its_faults():
    def logs(seed):
        return pl.concat(add_anomalies(fleet(FailureLaw("exponential", 365), 0.5, 100).log(seed), seed))

    assert logs(1).equals(logs(1))
    assert not logs(1).equals(logs(2))
