import pytest

from metrospan.config.settings import Settings
from metrospan.intake.values.verdicts import Verdicts
from metrospan.intake.values.vocabulary import Vocabulary


def verdicts(header="result", **settings):
    return Verdicts(Vocabulary(Settings.model_validate(settings)), header)


@pytest.mark.parametrize(
    ("header", "word", "result"),
    [
        *[("OOT", "1", "fail"), ("OOT", "0", "pass"), ("Out of tolerance?", "Yes", "fail"), ("是否超差", "否", "pass")],
        *[("Passed", "1", "pass"), ("Пригодность", "0.0", "fail"), ("检定结论", "√", "pass"), ("Result", "F", "fail")],
        *[
            ("Result", "1", None),
            ("Result", "0", None),
            ("Defective", "yes", None),
            ("OOT", "×", None),
            ("OOT", "2", None),
        ],
        *[("OOT", "In tol", "pass"), ("Result", "不合格（外观）", "functional"), ("Result", "Fail: drift", "fail")],
        *[("Result", "Pass (limited)", None), ("Result", "No, not yet", None), ("Result", "pass?", None)],
    ],
)
def test_a_result_under_its_header(header, word, result):
    assert verdicts(header).result(word) == result


@pytest.mark.parametrize(
    "word", ["示值超差，外观破损", "OOT (damaged)", "Out of tolerance - cracked lens", "调修后合格(外观)"]
)
def test_a_defect_does_not_hide_a_tolerance_failure(word):
    assert verdicts().result(word) == "fail"


def test_words_for_another_source_do_not_turn_oot_round():
    values = {"result": {"pass": [1], "fail": [0]}}
    assert [verdicts(header, values=values).result("1") for header in ("Result", "OOT")] == ["pass", "fail"]
    assert verdicts("OOT", values=values, columns={"result": "OOT"}).result("1") == "pass"


@pytest.mark.parametrize(
    "cause",
    [
        "Appearance",
        "dead display",
        "Cracked case; no power",
        "外观不合格",
        "无显示",
        "表盘破损、铅封缺失",
        "Не включается",
        "显示屏无显示",
        "不符合外观要求",
        "Несоответствие внешнего вида",
        "не работает дисплей",
        "Failed visual inspection",
        "a dead display",
        "functional",
        "显示屏坏",
        "не прошел внешний осмотр",
    ],
)
def test_functional_causes(cause):
    assert verdicts().cause(cause) == "functional"


@pytest.mark.parametrize(
    "cause",
    [
        *("Out of spec due to damage", "外观破损 重复性不合格", "Не соответствует классу точности из-за повреждения"),
        *("display reads high", "appearance OK", "no damage", "cracked, sticky at 5 bar", "see note", "-"),
        *(
            "外观合格示值超差",
            "外观不合格，回程大",
            "外观正常",
            "повреждений нет",
            "повреждение и погрешность выше допуска",
        ),
    ],
)
def test_any_other_cause_leaves_a_failure_of_tolerance(cause):
    assert verdicts().cause(cause) != "functional"


def test_the_users_causes_outrank_the_usual_ones():
    own = verdicts(values={"failure_cause": {"functional": "E3", "tolerance": "broken spring"}})
    assert [own.cause(text) for text in ("e3", "E3; no power", "Broken spring")] == [
        "functional",
        "functional",
        "tolerance",
    ]
