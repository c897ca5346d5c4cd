import numpy as np
import pytest

from support import AS_OF, counted, day, results, row


def earlier(*arguments, **options):
    return counted(*arguments, **options).with_columns(ended_on=day(0))


@pytest.mark.parametrize(("failures", "status"), [(52, "as_predicted"), (80, "more_failures"), (25, "fewer_failures")])
def test_the_latest_year_is_predicted_from_the_years_before_alone(failures, status):
    test = row(results(earlier(1800, 200), counted(500 - failures, failures))["backtests"])
    assert (test["n_fitted_spans"], test["n_spans"], test["n_failures"], test["status"]) == (
        2000,
        500,
        failures,
        status,
    )
    assert test["cutoff_on"] == AS_OF.replace(year=2025)
    assert test["expected_failures"] == pytest.approx(50)
    margin = 1.96 * np.sqrt(500 * 0.09 + 500**2 * 0.09 / 2000)
    assert (test["expected_lower"], test["expected_upper"]) == pytest.approx((50 - margin, 50 + margin), abs=1.5)


def test_the_prediction_allows_for_the_lengths_of_the_latest_spans():
    parts = [earlier(9000, 1000), earlier(8100, 1900, 730), counted(80, 20, 730)]
    assert row(results(*parts)["backtests"])["expected_failures"] == pytest.approx(19, abs=0.01)


def test_one_year_of_data_gives_no_prediction():
    test = row(results(counted(900, 100))["backtests"])
    assert (test["expected_failures"], test["status"]) == (None, "no_spans")
