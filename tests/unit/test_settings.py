import re
import tomllib

import pytest

from metrospan.config.loading import load_settings
from metrospan.config.settings import (
    Analysis,
    Cleaning,
    GroupRule,
    OverrideRule,
    ReadingRule,
    Report,
    Schedule,
    Settings,
    StartingInterval,
)
from metrospan.errors import MetrospanError
from metrospan.transforms.policy import Policy
from support import ROOT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reliability_target = 90", "reliability_target: should be less than 1, not 90"),
        ('reliability_target = "0.9"', "reliability_target: should be a valid number"),
        ("reliabilty_target = 0.9", "unknown key 'reliabilty_target'; did you mean 'reliability_target'"),
        ('renewal = "sometimes"', "renewal: should be 'if_failed' or 'always', not 'sometimes'"),
        ('encoding = "rot13"', "'rot13' is not an encoding"),
        ('[columns]\nreslt = "x"', "columns: unknown key 'reslt'; did you mean 'result'"),
        ('[values.result]\npass = ["OK"]\nfail = ["ok"]', "values.result: 'ok' is listed under both pass and fail"),
        ("[cleaning]\nretest_days = -1", "cleaning.retest_days: should be greater than or equal to 0"),
        ('[[groups]]\nmatch_model = "X"', "groups[1]: a rule needs a match_ key and something to set"),
        ('[[overrides]]\ngroup = "X"\ninterval_months = 6', "overrides[1].reason"),
        ('[[overrides]]\ngroup = "X"\ninterval_months = 6\nreason = " "', "overrides[1].reason: must not be blank"),
        ('[[readings]]\nlimit = "class 1.6"', "readings[1].limit: 'class 1.6' is not understood"),
        ('[[readings]]\nlimit = "1,250"', "may have decimals or thousands"),
        ("[[readings]]\nz_lower = 5\nz_upper = 4", "z_lower must be below z_upper"),
        ("cleaning = 3", "cleaning: should be a section"),
        ("\nlanguage = en", "line 2"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, text, message):
    path = tmp_path / "metrospan.toml"
    path.write_text(text)
    with pytest.raises(MetrospanError, match=f"^{re.escape(str(path))}: .*{re.escape(message)}"):
        load_settings(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad(tmp_path, encoding):
    path = tmp_path / "metrospan.toml"
    path.write_bytes('[columns]\r\nresult = "判定"\r\n'.encode(encoding))
    assert load_settings(path).columns == {"result": ["判定"]}


def test_the_default_settings_give_the_default_policy():
    assert Settings().policy() == Policy()


def test_every_line_of_the_starter_file_is_valid_once_uncommented():
    text = (ROOT / "src/metrospan/config/starter.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text) == {}
    settings = Settings.model_validate(tomllib.loads(re.sub(r"(?m)^#(?! )", "", text)))
    assert settings.groups[0].similar_group == "Bourdon gauges"
    # A run's record has all but the schedule, which bears on no result.
    assert settings.schedule != Schedule()
    unscheduled = settings.model_copy(update={"schedule": Schedule()})
    assert Settings.recorded(settings.model_dump_json(by_alias=True)) == unscheduled


@pytest.mark.parametrize(
    "section", [Settings, Report, Cleaning, Analysis, GroupRule, ReadingRule, StartingInterval, OverrideRule]
)
def test_every_key_is_documented(section):
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    assert [key for key in section.model_fields if not re.search(rf"`\[*{key}\b", page)] == []
