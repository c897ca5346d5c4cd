"""The margins and trends of `metrospan calc`, and the arguments of their functions."""

import doctest
import json
import re

import pytest
from pytest import approx

from metrospan import margins
from metrospan.errors import MetrospanError
from metrospan.reports.language.wording import catalogue
from support import ROOT
from support.calculator import calc

PAGE = ROOT / "docs/margins.md"


def answer(*arguments):
    finished = calc(*arguments, "--json")
    assert finished.exit_code == 0, finished.stderr
    return json.loads(finished.stdout)


def test_the_manual_runs_and_names_every_function_and_finding():
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 0) == (0, True)
    assert {*margins.__all__, *catalogue("en")["finding"]} <= set(
        re.findall(r"`(\w+)", PAGE.read_text(encoding="utf-8"))
    )


def test_program_mi_6_from_readings():
    options = ("--reference", 480, "--limit", 48, "--interval", 12, "--elapsed", 11.5, "--z-lower", 3, "--k", 1)
    finished = calc("forecast", "--as-found", "498,17; 499,29; 500,37; 503,08; 510,79", "--z-upper", 7.065, *options)
    assert "Decision: adjust" in finished.stdout
    assert "Residual life: 2.85" in finished.stdout


def test_margin_and_norms():
    assert answer("margin", "--errors", "-0.1,0.1,0.3", "--limit", 1)["margin_z"] == approx(4.5)
    variants = answer("norms", "--errors", "-0.1,0.1,0.3", "--limit", 1, "--interval", 12)["variants"]
    assert [variant["upper_limit"] for variant in variants] == approx([1, 1.2, 0.4])


def test_trend_and_pooling_from_a_table(tmp_path):
    rows = [
        f"{serial};{age};{0.2 * age + start:.2f}".replace(".", ",")
        for serial, start in (("01", 0), ("1", 0))
        for age in range(4)
    ]
    (path := tmp_path / "drift.csv").write_text(
        "Заводской номер;Время;Погрешность\n" + "\n".join(rows), encoding="cp1251"
    )
    found = answer("trend", path, "--limit", 1)
    assert (found["n_instruments"], found["slope"], found["interval"]) == (2, approx(0.2), approx((1 - 2 / 12) / 0.2))
    assert answer("pooling", path, "--limit", 1)["biases_p_value"] == approx(1)


def test_readings_do_not_pass_for_errors(tmp_path):
    (path := tmp_path / "drift.csv").write_text("time,reading\n0,10\n1,10.1\n2,10.2\n")
    with pytest.raises(MetrospanError, match="needs a column `error`"):
        calc("trend", path)
    assert answer("trend", path, "--reference", 10)["slope"] == approx(0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: margins.margin([], 1), "errors must hold at least 1"),
        (lambda: margins.margin([1, float("nan")], 1), r"errors\[1\] must be finite"),
        (lambda: margins.margin([1], 0), "limit must be above 0"),
        (lambda: margins.margin([1], None), "limit must be a number"),
        (lambda: margins.margin(margins.Summary(0, -1, 5), 1), "errors.sd must be 0 or more"),
        (lambda: margins.forecast([1], 1, 12, z_lower=7), "z_lower must be between 0 and 6"),
        (lambda: margins.pooling_check([[1, 2], [1]], 1), "number 2 has 1"),
        (lambda: margins.trend([1, 1], [1, 2]), "two ages"),
        (lambda: margins.trend([1, 2], [1]), "differ in length"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
