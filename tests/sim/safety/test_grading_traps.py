"""Small designs on which the figures of release 114ee04 flattered, or took an alarm for a wrong output."""

import re
from collections import Counter

import pytest

from outvote.cli import main
from outvote.sim import inject
from support import DESIGNS, rows_of

NUMBERS = DESIGNS / "traps" / "numbers"


def test_false_alarms_are_no_detections():
    result = inject(NUMBERS / "cnt.v", scheme="tmr")
    assert result.outcomes["corrected"] == 291 and result.outcomes["silent"] == 32
    assert result.diagnostic_coverage.measured == pytest.approx((291 - 45) / (291 - 45 + 32))


def test_a_mixture_is_weighted_by_rate(capsys):
    words = ["inject", str(NUMBERS / "cnt.v"), "--scheme", "tmr", "--cycles", "600"]
    assert main([*words, "--faults", "stuck-at:share=99+seu:share=1"]) == 0
    stuck, upsets = 0.99 / 82, 3 * 0.01  # one of a module's 82 faults; all upsets of three modules
    coverage = (246 * stuck + upsets) / (278 * stuck + upsets)
    printed = capsys.readouterr().out
    assert (
        re.search(rf"diagnostic coverage .* {coverage:.1%}\n", printed) and "14,352 of the 14,800" in printed
    )


def test_the_coverage_of_module_faults_is_weighted_too():
    def coverage(faults):
        options = {"scheme": "standby:detect=parity", "cycles": 40, "effort": 1e-6}
        return inject(NUMBERS / "cnt.v", faults=faults, **options).data["parameters"]["coverage"]["measured"]

    stuck, upsets = coverage("stuck-at"), coverage("seu")
    assert abs(stuck - upsets) > 0.02
    assert coverage("stuck-at:share=9999+seu:share=1") == pytest.approx(stuck, abs=1e-3)


def test_a_broken_voter_is_latent(tmp_path):
    result = inject(NUMBERS / "x.bench", scheme="tmr", stimulus="exhaustive", out=tmp_path / "o")
    latent = [row for row in rows_of(tmp_path / "o" / "classes.csv") if row["latent"] == "1"]
    assert Counter(row["effect"] for row in latent) == {"wrong": 4, "unflagged": 3}
    assert all(("dissent" in row["site"]) == (row["effect"] == "unflagged") for row in latent)
    assert (result.spfm.measured, result.lfm.measured) == pytest.approx((28 / 32, 21 / 28))


@pytest.mark.parametrize(("design", "alarm", "shown"), [("dcls.v", "alarm", 64), ("sparse.sv", "err", 70)])
def test_an_alarm_is_no_wrong_output(design, alarm, shown):
    options = {"faults": "seu", "cycles": 16}
    assert inject(NUMBERS / design, **options).outcomes["silent"] == shown
    result = inject(NUMBERS / design, alarm=alarm, **options)
    assert (result.outcomes["silent"], result.outcomes["stopped"]) == (0, shown)
    assert result.diagnostic_coverage.low == result.spfm.low == 1


def test_faults_that_the_workload_never_reaches_count_against_the_design(capsys):
    """Every upset of this timer gives a wrong output, but only after 2^21 cycles."""
    result = inject(NUMBERS / "timer.v", faults="seu", rate="1FIT/bit", cycles=32)
    assert result.spfm.measured < 0.1 and result.spfm.high > 0.5
    assert result.dangerous_fit.measured > 0.9 * result.data["flip_flops"]
    words = ["inject", str(NUMBERS / "timer.v"), "--faults", "seu", "--cycles", "32"]
    assert main([*words, "--require", "spfm>50%"]) == 1
    assert "spfm>50% is not shown" in capsys.readouterr().err


def test_an_ideal_detector_meets_no_requirement(capsys):
    words = ["inject", str(NUMBERS / "cnt.v"), "--scheme", "standby", "--cycles", "16"]
    assert main([*words, "--require", "permanent.spfm>1%"]) == 1
    assert "assumed, not measured" in capsys.readouterr().err
