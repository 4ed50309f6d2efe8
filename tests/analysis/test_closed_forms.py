import numpy as np
import pytest
import sympy

from outvote.analysis import MODELS, ModelError

L, M, c, r, t = sympy.symbols("lambda mu c r t", positive=True)
s = sympy.Symbol("s")


@pytest.mark.parametrize(
    ("model", "values", "equation"),
    [
        ("dual-2-1", {"c": 1}, 3 / (2 * L) + M / (2 * L**2)),
        ("tmr-3-2", {}, 5 / (6 * L) + M / (6 * L**2)),
        ("tmr-3-2-1", {"c": 1}, 11 / (6 * L) + 2 * M / (3 * L**2) + M**2 / (6 * L**3)),
        ("dual-2-1", {}, (L * (1 + 2 * c) + M) / (2 * L * (L + M * (1 - c)))),
        ("tmr-3-2-1", {}, (M**2 + (6 - 2 * c) * L * M + (5 + 6 * c) * L**2) / (6 * L**2 * (L + M * (1 - c)))),
    ],
)
def test_toys_five_equations_come_out_of_the_chains(model, values, equation):
    assert sympy.cancel(MODELS[model].closed_forms(**values)["mttf"] - equation) == 0


def test_laplace_transforms_and_formulas_in_time():
    assert MODELS["two-state"].closed_forms()["laplace"] == [
        (s + M) / (s * (s + L + M)),
        L / (s * (s + L + M)),
    ]
    assert MODELS["tmr"].closed_forms() == {
        "reliability": 3 * r**2 - 2 * r**3,
        "reliability_at_t": 3 * sympy.exp(-2 * L * t) - 2 * sympy.exp(-3 * L * t),
        "mttf": 5 / (6 * L),
    }


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("weibull", {"beta": 1.5, "eta": 9, "t": 4}),
        ("hybrid", {"core": 5, "spares": 1, "lambda": 0.1, "lambda_voter": 0.01, "t": 2}),
        ("tmr-spares-b", {"n": 4, "a": 0.03, "lambda": 0.1, "t": 2}),
        ("standby-spares", {"spares": 3, "c": 0.8, "lambda": 0.1, "t": 2}),
        ("backup-coverage", {"n": 3, "c": 0.8, "lambda": 0.1, "t": 2}),
        ("birth-death", {"n": 4, "crews": 2, "k": 2, "lambda": 0.1, "mu": 0.7}),
    ],
)
def test_closed_forms_give_the_same_numbers(name, values):
    forms, numbers = MODELS[name].closed_forms(**values), MODELS[name].evaluate(**values)
    filled = {sympy.Symbol(key, positive=True): value for key, value in values.items()}
    shared = (forms.keys() & numbers.keys()) - {"states"}
    assert "mttf" in shared and len(shared) > 1
    for quantity in shared:
        worked_out = [float(form.subs(filled)) for form in np.atleast_1d(forms[quantity])]
        assert worked_out == pytest.approx(np.atleast_1d(numbers[quantity]), rel=1e-11)


def test_a_large_model_is_refused_rather_than_ground_through():
    for name, values in [("birth-death", {"n": 40, "crews": 1}), ("nmr", {"n": 999})]:
        with pytest.raises(ModelError, match=r"[Cc]losed form"):
            MODELS[name].closed_forms(**values)
