"""The results may change only together with the method's version."""

from frozen.method_reference import differences_from_reference, frozen_version
from metrospan.method import EARLIER_METHODS, METHOD_VERSION
from metrospan.verify.reference import changed_constants


def test_the_results_are_those_that_were_frozen_with_this_method_version(tmp_path):
    assert frozen_version() == METHOD_VERSION, "The method has a new version. Run scripts/freeze-method."
    assert differences_from_reference(tmp_path) == [], "Raise METHOD_VERSION if this is meant; see method.py."


def test_a_changed_threshold_is_noticed_although_the_fleet_never_meets_it(monkeypatch):
    monkeypatch.setattr("metrospan.transforms.margins.sets._FAR_FENCE", 6.0)
    assert changed_constants() == ["The constant _FAR_FENCE is [6.0], where it was [3.0]."]


def test_each_earlier_method_names_the_release_that_has_it():
    assert sorted(EARLIER_METHODS) == list(range(1, METHOD_VERSION))
