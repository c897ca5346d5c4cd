"""The demo's results, against the truth of its simulated fleet."""

import numpy as np

from support import select


def test_the_demo_log_meets_the_cleaning_rules(demo):
    assert {rule for (rule,) in select(demo, "select distinct rule from core.anomalies")} >= {
        *("unknown_repair", "retest", "functional", "same_day", "duplicate", "reissued", "pending", "history_break"),
        *("before_change", "no_identity", "impossible_date", "unknown_result"),
    }


def test_the_demo_moves_no_interval_the_wrong_way_and_finds_the_true_ones(demo):
    rows = select(
        demo,
        "select decision, r.current_days, recommended_days, true_days, estimate_days, n_spans, n_failures "
        "from results.recommendations r join read_csv(?) t on t.region = r.region and t.model = r.group_name",
        str(demo / "simulated-truth.csv"),
    )
    assert {row[0] for row in rows} == {"shorten", "keep", "lengthen"}
    for decision, current, recommended, truth, _, n_spans, _ in rows:
        assert decision != "lengthen" or recommended <= truth
        # A model with a handful of spans is shortened where its class makes a miss likely, which can be needless.
        assert decision != "shorten" or truth < current * (1 if n_spans >= 10 else 1.25)
    errors = [np.log(estimate / truth) for *_, truth, estimate, _, failures in rows if failures >= 100]
    assert len(errors) >= 9
    assert np.abs(errors).max() < 0.2
