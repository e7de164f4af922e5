from dataclasses import replace

from daq.storage.run.stored_results import Tolerance, compare, results_record
from processing.peak import Peak
from processing.results import ClassTotal, RunResult, SignalBalance

META = Peak(1, "m-xylene", t1_s=334.3, t2_s=2.7, lri=871.0, area=2.0)
PARA = Peak(2, "p-xylene", t1_s=334.4, t2_s=2.7, lri=871.2, area=1.0)
OTHER = Peak(3, t1_s=400.0, t2_s=1.0, area=0.5, snr=float("nan"))


def record(*peaks, amount_ng=10.0):
    return results_record(
        RunResult(peaks, 100, 0, classes=(ClassTotal("aromatic", amount_ng, 100),))
    )


def summary(differences):
    return [(each.where.split(" (")[0], each.figure, each.allowed) for each in differences]


def test_the_last_bit_counts_unless_a_tolerance_is_given():
    stored, found = record(META, OTHER), record(replace(META, area=2.0000000000000004), OTHER)
    assert compare(stored, stored, Tolerance()) == []
    assert summary(compare(stored, found, Tolerance())) == [("peak 1", "area", False)]
    assert summary(compare(stored, found, Tolerance(0.01))) == [("peak 1", "area", True)]


def test_an_allowance_serves_its_own_figure_and_never_a_name():
    found = record(replace(META, lri=871.5, t2_s=2.71, name="o-xylene"), amount_ng=11.0)
    assert summary(compare(record(META), found, Tolerance(absolute={"lri": 1}))) == [
        ("peak 1", "name", False),
        ("peak 1", "t2_s", False),
        ("peak 1", "lri", True),
        ("class aromatic", "amount_ng", False),
    ]


def test_a_peak_more_or_less_does_not_shift_the_others():
    new = Peak(1, t1_s=100.0, t2_s=1.0)
    found = record(new, replace(PARA, t1_s=334.3), replace(META, id=3, t1_s=334.4))
    assert summary(compare(record(META, PARA, OTHER), found, Tolerance(0.1))) == [
        ("peak 1", "id", True),
        ("peak 1", "t1_s", True),
        ("peak 2", "t1_s", True),
        ("peak 3", "present", False),
        ("peak 1", "present", False),
    ]


def test_the_balance_is_stored_and_compared_unless_it_is_new():
    stored, found, unknown = (
        results_record(RunResult((), 100, 0, balance=balance))
        for balance in (SignalBalance(4, 1, 2, 0), SignalBalance(4, 1, 3, 0), None)
    )
    assert stored["balance"] == {"named": 4, "unnamed": 1, "unresolved": 2, "background": 0}
    assert summary(compare(stored, found, Tolerance())) == [("signal balance", "unresolved", False)]
    assert summary(compare(stored, unknown, Tolerance())) == [("signal balance", "present", False)]
    assert compare(unknown, found, Tolerance()) == []
    del unknown["balance"]
    assert compare(unknown, found, Tolerance()) == []
