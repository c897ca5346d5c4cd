"""How a campaign's weights and risks are shown."""

import re

import pytest

from metrospan.cli.sampling.status import show_weights
from metrospan.errors import MetrospanError
from metrospan.reports.language.sampling_sentences import describe_risk
from metrospan.reports.language.wording import Wording, catalogue
from metrospan.workspace import Workspace
from support import ROOT
from support.sampling import small


def test_the_feedback_is_shown_even_when_the_weights_are_refused(tmp_path, capsys):
    files = small({}, {1: 0})
    files.sections += '[indices]\na = {}\nb = {}\nc = {}\n[[comparisons]]\nitems = ["a", "b", "c"]\n'
    files.sections += 'experts.Z = [[1, 5, "1/5"], ["1/5", 1, 5], [5, "1/5", 1]]'
    files.write(tmp_path / "sampling/x")
    with pytest.raises(MetrospanError, match="is inconsistent"):
        show_weights(Workspace(tmp_path), "x")
    assert "1 a c 1 1/5 1/5 1/5" in " ".join(capsys.readouterr().out.split())


def test_every_status_of_a_risk_has_a_message():
    statuses = re.search(r'"status@risk" = .*', (ROOT / "sql/catalog/columns.toml").read_text(encoding="utf-8"))[0]
    assert set(re.findall(r"`(\w+)`", statuses)) - {"ok"} == set(catalogue("en")["risk_status"])


def test_a_risk_is_not_rounded_into_another_level_or_to_certainty():
    shown = [describe_risk(Wording("en"), risk, [0.05, 0.3]) for risk in (0.299996, 0.3, 1e-9, 0.999999, 1.0)]
    assert shown == ["29.9996%", "30.00%", "<0.01%", ">99.99%", "100.00%"]
