import subprocess
import sys

import mpmath
import numpy as np
import pytest
from marshmallow import ValidationError
from scipy import integrate, stats

from riskq.model.lifetimes import Constant, LifetimeField, from_moments
from riskq.schema.base import flatten

load = LifetimeField().deserialize

PEERS = [
    ({"distribution": "exponential", "mean": 4}, stats.expon(scale=4)),
    ({"distribution": "Exponential", "rate": 0.25, "cv": 1}, stats.expon(scale=4)),
    ({"distribution": "gamma", "mean": 3, "cv": 2}, stats.gamma(0.25, scale=12)),
    ({"distribution": "gamma", "shape": 7, "rate": 2}, stats.gamma(7, scale=0.5)),
    ({"distribution": "gamma", "shape": 2, "mean": 3}, stats.gamma(2, scale=1.5)),
    ({"distribution": "weibull", "shape": 0.6, "scale": 3}, stats.weibull_min(0.6, scale=3)),
    ({"distribution": "weibull", "shape": 0.5, "mean": 6}, stats.weibull_min(0.5, scale=3)),
    ({"distribution": "lognormal", "mu": 0, "sigma": 1.2}, stats.lognorm(1.2)),
    ({"distribution": "lognormal", "median": 5, "sigma": 0.4}, stats.lognorm(0.4, scale=5)),
]


@pytest.mark.parametrize(("given", "peer"), PEERS)
def test_agrees_with_scipy_far_into_both_tails(given, peer):
    lifetime = load(given)
    t = np.concatenate([peer.ppf([1e-30, 1e-9, 0.1, 0.5]), peer.isf([0.1, 1e-9, 1e-30])])
    z = np.array([-7.0, -1, 0, 2])
    np.testing.assert_allclose([lifetime.mean, lifetime.variance], peer.stats(), rtol=1e-12)
    np.testing.assert_allclose(lifetime.cdf(t), peer.cdf(t), rtol=1e-11)
    np.testing.assert_allclose(lifetime.sf(t), peer.sf(t), rtol=1e-11)
    np.testing.assert_allclose(lifetime.log_time_density(np.log(t)), t * peer.pdf(t), rtol=1e-11)
    quantiles = np.exp(lifetime.log_time_quantile(z))
    np.testing.assert_allclose(quantiles, peer.ppf(stats.norm.cdf(z)), rtol=1e-10)
    partial = integrate.quad(lambda x: x * peer.pdf(x), 0, 3)[0]
    assert lifetime.partial_mean(3) == pytest.approx(partial, rel=1e-8)
    assert lifetime.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert (lifetime.cdf(0), lifetime.sf(0), lifetime.sf(1e300)) == (0, 1, 0)
    assert stats.kstest(lifetime.sample(np.random.default_rng(1), 2000), peer.cdf).pvalue > 1e-3


@pytest.mark.parametrize("cv", [1e-6, 1e-3, 0.01, 0.5, 1.5, 30, 1000])
def test_weibull_has_the_cv_asked_for(cv):
    lifetime = load({"distribution": "weibull", "mean": 7, "cv": cv})
    with mpmath.workdps(50):
        first, second = (mpmath.gamma(1 + n / mpmath.mpf(lifetime.shape)) for n in (1, 2))
        assert float(mpmath.sqrt(second / first**2 - 1)) == pytest.approx(cv, rel=1e-9)
        assert float(first * lifetime.scale) == pytest.approx(7, rel=1e-12)


@pytest.mark.parametrize("cv", [4e-3, 3e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("z", [-6, 0.5, 6])
def test_a_narrow_gamma_keeps_its_tails(cv, z):
    lifetime = from_moments("gamma", 1, cv)
    with mpmath.workdps(40):
        a = mpmath.mpf(lifetime.shape)
        peak = a * mpmath.log(a) - mpmath.loggamma(a)
        tail = mpmath.quad(
            lambda t: mpmath.exp(peak + (a - 1) * mpmath.log(t) - a * t),
            [1 + cv * (z + step * np.sign(z)) for step in (0, 2, 12)],
            method="gauss-legendre",
        )
    found = lifetime.cdf(1 + z * cv) if z < 0 else lifetime.sf(1 + z * cv)
    assert found == pytest.approx(abs(float(tail)), rel=1e-8, abs=0)


def test_a_wide_gamma_has_mass_below_the_smallest_float():
    lifetime = from_moments("gamma", 100, 10)
    expected = mpmath.gammainc(0.01, 0, mpmath.exp(-2000) / 1e4, regularized=True)
    assert lifetime.log_time_tails(np.array([-2000.0]))[0] == pytest.approx(float(expected))


def test_a_constant_has_occurred_at_its_value():
    constant = load({"distribution": "constant", "value": 2})
    assert constant == load({"distribution": "constant", "mean": 2, "cv": 0}) == Constant(2)
    assert constant.cdf([1.9, 2]).tolist() == [0, 1]
    assert LifetimeField(plain_numbers=True).deserialize(0) == Constant(0)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (5000, "such as {distribution: exponential"),
        ({"mean": 1}, "distribution: Missing"),
        ({"distribution": "weibul", "mean": 1, "cv": 1}, "Did you mean 'weibull'"),
        ({"distribution": "Erlang", "phases": 3, "mean": 1}, "Write gamma, with the number of"),
        ({"distribution": "gamma", "mean": 1}, "takes mean and cv, or shape and scale"),
        ({"distribution": "gamma", "mean": 1, "cv": 1, "shape": 2}, "This has mean, cv, shape"),
        ({"distribution": "gamma", "mean": 1, "cv": 0}, "use the distribution constant"),
        ({"distribution": "gamma", "mean": 0, "cv": 1}, "mean: Must be above 0"),
        ({"distribution": "exponential", "mean": 1, "cv": 0.5}, "has a cv of 1, not 0.5"),
        ({"distribution": "weibull", "shape": 1e-5, "scale": 1}, "too large to hold"),
        ({"distribution": "weibull", "shape": 1e300, "scale": 1}, "Has a cv of 0"),
        ({"distribution": "lognormal", "mu": 400, "sigma": 1}, "Has a mean of"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(ValidationError) as refusal:
        load(given)
    assert words in "\n".join(map(str, flatten(refusal.value.messages)))


def test_validation_does_not_load_scipy():
    code = (
        "import sys; from riskq.model.lifetimes import LifetimeField;"
        "LifetimeField().deserialize({'distribution': 'weibull', 'mean': 1, 'cv': 2});"
        "sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
