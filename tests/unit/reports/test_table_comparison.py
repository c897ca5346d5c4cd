"""What `verify` counts as a difference between two tables."""

import polars as pl

from metrospan.verify.table_comparison import table_differences


def test_last_digits_and_the_order_of_rows_are_no_difference():
    def found(**columns):
        given = {"group_name": ["A", "B"], "days": [100.0, None], "parameters": ['{"a":1e-3}', None]}
        return table_differences({"t": pl.DataFrame(given | columns).reverse()}, {"t": pl.DataFrame(given)}, "r", "is")

    assert found(days=[100.00001, None], parameters=['{"a":0.001000000001}', None]) == []
    for other in ([100.01, None], [100.0, 0.0], [None, None], [float("nan"), None], ["100", None]):
        assert len(found(days=other)) == 1
    assert len(found(parameters=['{"a":2e-3}', None])) == 1


def test_a_code_is_compared_and_its_wording_is_not():
    def found(**columns):
        given = {"reason_code": ["on_target"], "reason": ["It meets the target."]}
        return table_differences({"t": pl.DataFrame(given | columns)}, {"t": pl.DataFrame(given)}, "r", "it is")

    assert found(reason=["The target is met."]) == []
    assert found(reason_code=["trial"]) == ["r.t.parquet: reason_code is trial, where it is on_target."]
