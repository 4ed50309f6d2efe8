import numpy as np
import pytest
from scipy import stats

from outvote.analysis import ModelError, evaluate


def censored(lives, rng):
    withdrawn = rng.uniform(0.5, 3, len(lives)) * np.median(lives)
    return {"failures": lives[lives <= withdrawn], "survivors": withdrawn[lives > withdrawn]}


def test_the_binomial_interval_has_its_tails():
    solution = evaluate("binomial", failures=3, trials=1000, confidence="90%")
    assert stats.binom.sf(2, 1000, solution["low"]) == pytest.approx(0.05)
    assert stats.binom.cdf(3, 1000, solution["high"]) == pytest.approx(0.05)
    assert stats.binom.cdf(3, 1000, solution["high_one_sided"]) == pytest.approx(0.1)


def test_the_trials_needed_give_the_precision():
    solution = evaluate("trials-needed", p=0.01, precision=0.1)
    enough = -(-solution["trials_needed"] // 100)
    highs = [stats.binomtest(hits, 100 * hits).proportion_ci().high for hits in (enough, enough - 1)]
    assert highs[0] <= 0.011 < highs[1]
    assert (
        0.99 ** solution["trials_without_failure"] <= 0.05 < 0.99 ** (solution["trials_without_failure"] - 1)
    )


def test_fits_match_scipys_optimiser():
    rng = np.random.default_rng(1)
    data = censored(500 * rng.weibull(1.7, 60), rng)
    theirs = stats.CensoredData(data["failures"], right=data["survivors"])
    shape, _, scale = stats.weibull_min.fit(theirs, floc=0)
    ours = evaluate("weibull-fit", **data)
    assert (ours["beta"], ours["eta"]) == pytest.approx((shape, scale), rel=1e-4)
    assert ours["beta_low"] < 1.7 < ours["beta_high"] and ours["constant_rate_p_value"] < 0.01
    mean = evaluate("exponential-fit", only="mttf", **data)["mttf"]
    assert mean == pytest.approx(stats.expon.fit(theirs, floc=0)[1], rel=1e-4)


def test_intervals_cover_the_truth():
    rng, rates, shapes = np.random.default_rng(2), [], []
    for _ in range(150):
        data = censored(rng.exponential(100, 30), rng)
        low, high = evaluate("exponential-fit", only=["lambda_low", "lambda_high"], **data).values()
        rates.append(low < 0.01 < high)
        low, high = evaluate("weibull-fit", only=["beta_low", "beta_high"], **data).values()
        shapes.append(low < 1 < high)
    assert 0.9 < np.mean(rates) < 1 and 0.9 < np.mean(shapes) < 1


def test_the_test_of_fit_passes_the_right_law_and_rejects_a_wrong_one():
    rng = np.random.default_rng(3)

    def p_value(model, lives):
        return evaluate(model, only="fit_p_value", **censored(lives, rng))["fit_p_value"]

    right = [p_value("exponential-fit", rng.exponential(9, 40)) for _ in range(20)]
    assert stats.kstest(right, "uniform").pvalue > 0.05
    assert p_value("exponential-fit", rng.weibull(3, 60)) < 0.01
    assert p_value("weibull-fit", rng.weibull(3, 60)) > 0.05
    assert p_value("weibull-fit", np.append(rng.weibull(5, 25), 30 * rng.weibull(5, 45))) < 0.01


def test_data_too_thin_to_fit():
    unfailing = evaluate("exponential-fit", failures=[], survivors=[500, 500])
    assert "lambda" not in unfailing and unfailing["lambda_high"] == pytest.approx(-np.log(0.025) / 1000)
    with pytest.raises(ModelError, match="times that differ"):
        evaluate("weibull-fit", failures=[5, 5])
