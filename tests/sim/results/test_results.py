import numpy as np
import pandas
import pytest
from IPython.core.formatters import DisplayFormatter

from outvote.netlist import InputError
from outvote.sim import inject, run
from outvote.sim.records.common import Interval
from outvote.sim.results.formatting import figure, interval, number, percent

QUICK = {"cycles": 16, "trials": 500}


@pytest.fixture(scope="module")
def textbook():
    return run("example:counter", scheme=["tmr", "nmr"], faults="module", perfect_voter=True, **QUICK)


@pytest.mark.parametrize("shape", [1, 0.5, 3])
def test_the_plotted_curves_are_the_textbooks(textbook, shape):
    curves = pandas.DataFrame(textbook.under(weibull=shape).table("curves")).query("scheme == 'tmr'")
    lost = -np.expm1(-((1e-4 * curves.hours) ** shape))
    exact = lost**2 * (3 - 2 * lost)
    assert np.allclose(curves.formula, exact, rtol=0.01, atol=0)
    assert np.all((curves.low <= 1.01 * exact) & (exact <= 1.01 * curves.high))


def test_the_figure_shows_the_stored_numbers(textbook):
    linear, log = textbook.plot().axes
    assert (linear.get_yscale(), log.get_xscale(), log.get_yscale()) == ("linear", "log", "log")
    solid = [line for line in log.lines if line.get_linestyle() == "-"]
    for line, system in zip(solid, textbook.systems, strict=False):
        assert np.interp(1000, *line.get_data()) == pytest.approx(system.unreliability.measured, rel=1e-9)

    formula = next(line for line in textbook.plot("crossover").axes[0].lines if line.get_linestyle() == "--")
    module, system = formula.get_data()
    assert np.interp(0.5, module[::-1], system[::-1]) == pytest.approx(0.5, abs=0.002)


def test_the_waterfall_leads_from_the_formula_to_the_measurement():
    result = run("example:counter", **QUICK)
    first, *terms, last = result.plot("ledger").axes[0].patches
    ends = [bar.get_x() + bar.get_width() for bar in (first, *terms)]
    assert len(terms) > 2 and [bar.get_x() for bar in terms] == pytest.approx(ends[:-1])
    quantity = result.systems[0].unreliability
    assert (ends[0], ends[-1], last.get_width()) == pytest.approx(
        (quantity.formula, quantity.measured, quantity.measured)
    )


def test_a_notebook_shows_results_and_figures(textbook):
    upsets = inject("example:counter", faults="seu", cycles=16)
    for result, text in ((textbook, "nmr"), (upsets, "silent")):
        shown = DisplayFormatter().format(result)[0]
        assert f"<td>{text}</td>" in shown["text/html"] and "<svg" in shown["text/html"]
        assert text in shown["text/plain"]
        assert DisplayFormatter().format(result.plot())[0]["image/svg+xml"].startswith("<svg")
    assert pandas.DataFrame(upsets.table()).faults.sum() == upsets.faults
    assert pandas.DataFrame(textbook.table()).unreliability_high[1] == textbook.systems[1].unreliability.high


def test_a_wrong_name_is_answered_with_the_right_ones(textbook):
    with pytest.raises(InputError, match="Choose one"):
        textbook.plot("ledger")
    with pytest.raises(InputError, match="Did you mean 'ledger'"):
        textbook.plot("leger", scheme="nmr")
    with pytest.raises(InputError, match="Did you mean 'curves'"):
        textbook.plot("curve")
    with pytest.raises(InputError, match="Did you mean 'systems'"):
        textbook.table("system")


@pytest.mark.parametrize(
    ("measured", "low", "high", "point", "span"),
    [
        (0.25, 0.2, 0.3, "0.25", "0.2 to 0.3"),
        (1e4, 1e4 * (1 - 1e-10), 1e4 * (1 + 1e-10), "10,000", "exact"),
        (0.25, 0.2499999, 0.2500001, "0.25", "within rounding"),
        (0.0, 0.0, 1.234511e-9, "at most 1.24e-09", "0 to 1.24e-09"),
        (1 - 4e-14, 0.988, 1.0, "nearly 1", "0.988 to 1"),
        (0.99999, 0.99998, 0.999995, "0.99999", "0.99998 to 0.999995"),
        (None, 3617.9, None, "at least 3,610", "at least 3,610"),
    ],
)
def test_bounds_read_as_bounds(measured, low, high, point, span):
    quantity = Interval(measured, low, high)
    assert (figure(quantity), interval(quantity)) == (point, span)


def test_nearly_all_is_not_rounded_to_all():
    assert number(1 - 1.23e-9) == "0.99999999877"
    assert percent(1 - 1 / 3e6) == "99.9999667%" and percent(1) == "100%"
    assert (percent(0.9987), percent(0.996, 2), number(1_541_928.0), number(1234)) == (
        "99.87%",
        "99.6%",
        "1,540,000",
        "1,234",
    )
