import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr

from covertpcs import BadInput, theory
from support import quadrature

RNG = np.random.default_rng(0)
LOPSIDED = RNG.normal(size=14).view(complex) / 2, RNG.dirichlet(np.ones(7))
QAM16 = theory.constellation("qam16"), np.full(16, 1 / 16)
FLASH = np.array([0, 2j, -2j]), np.array([0.998, 0.001, 0.001])
BPSK = theory.constellation("bpsk"), np.array([0.5, 0.5])


@pytest.mark.parametrize("source", [LOPSIDED, QAM16, FLASH], ids=["lopsided", "qam16", "flash"])
@pytest.mark.parametrize("snr", [1e-10, 1e-5, 0.02, 1, 20])
def test_they_match_another_quadrature(isa, source, snr):
    tolerance = 1e-7 if snr < 1 else 2e-3 if snr > 1 else 1e-5  # The other one's own error.
    assert theory.rate_bits(*source, snr) == approx(quadrature.rate(*source, snr), tolerance, 0)
    for which in ("d01", "d10"):
        expected = quadrature.divergence(*source, snr, which)
        assert theory.divergence_nats(*source, snr, which) == approx(expected, tolerance, 0)


@pytest.mark.parametrize("snr", [1e-20, 1e-6, 1, 8.9, 9.1, 30, 1e6])
@pytest.mark.parametrize("which", ["d01", "d10"])
def test_a_lone_point_costs_its_energy(snr, which):
    assert theory.divergence_nats([0.6 + 0.8j], [1], snr, which) == approx(snr, 1e-8, 0)


def test_the_limits_at_either_end():
    assert theory.divergence_nats(*QAM16, 1e-9, "d01") == approx(1e-18 / 2, 1e-6, 0)
    assert theory.rate_bits(*QAM16, 1e-14) == approx(1e-14 / np.log(2), 1e-6, 0)
    assert theory.rate_bits(*QAM16, 1e10) == approx(4, abs=1e-8)
    assert theory.divergence_nats(*QAM16, 1e6, "d10") == approx(1e6 - np.log(16), abs=1e-6)
    assert theory.rate_bits(*QAM16, 0) == theory.divergence_nats(*QAM16, 0) == 0


@pytest.mark.parametrize("snr", [1e-3, 0.3, 5, 1e4])
def test_the_bounds_are_the_formulas_and_do_bound(snr):
    x, p = LOPSIDED
    apart, energy = snr * abs(x[:, None] - x) ** 2, snr * abs(x) ** 2
    upper = -p @ np.log2(np.exp(-apart) @ p)
    lower = -p @ np.log2(np.exp(-apart / 2) @ p) + 1 - 1 / np.log(2)
    d01 = -np.logaddexp.reduce(np.log(p) - energy) / np.log(2)
    assert theory.rate_upper_bound_bits(x, p, snr) == approx(upper)
    assert theory.rate_lower_bound_bits(x, p, snr) == approx(lower)
    assert lower < theory.rate_bits(x, p, snr) < upper + 1e-9
    for which, bound in (("d01", d01), ("d10", p @ energy / np.log(2) - lower)):
        assert theory.divergence_bound_bits(x, p, snr, which) == approx(bound)
        assert theory.divergence_nats(x, p, snr, which) < bound * np.log(2) * (1 + 1e-9)


@pytest.mark.parametrize("s", [1e-5, 1e-3, 0.2, 50])
def test_the_gaussian_limit(s):
    assert theory.gaussian_limit_bits(7, 100, s - np.log1p(s)) == approx(np.log2(1 + 7 * s / 100))
    assert theory.gaussian_limit_bits(7, s / 2, s - np.log1p(s)) == approx(3)


@pytest.mark.parametrize("uses", [1, 2, 10, 40, 10_000, 10**12])
@pytest.mark.parametrize("total_snr", [1e-4, 0.03, 2, 100])
def test_the_error_sum_against_a_known_signal(uses, total_snr):
    variation = 1 - theory.best_error_sum([0.6 + 0.8j], [1], total_snr / uses, uses)
    assert variation == approx(1 - 2 * ndtr(-np.sqrt(total_snr / 2)), 1e-4)


@pytest.mark.parametrize("snr", [1e-4, 0.2, 3])
def test_the_error_sum_for_one_bpsk_symbol(snr):
    a = np.sqrt(snr)
    edge = np.arccosh(np.exp(snr)) / (2 * a)
    expected = 2 * ndtr(2**0.5 * edge) - ndtr(2**0.5 * (edge - a)) - ndtr(2**0.5 * (edge + a))
    assert 1 - theory.best_error_sum(*BPSK, snr, 1) == approx(expected, 4e-4)


@pytest.mark.parametrize(
    ("source", "snr", "uses"),
    [(QAM16, 0.3, 3), (FLASH, 9, 100), (FLASH, 1e6, 5), (LOPSIDED, 0.05, 30)],
)
def test_the_error_sum_against_monte_carlo(source, snr, uses):
    rng = np.random.default_rng(1)
    mean, error = quadrature.error_sum(*source, snr, uses, 400_000 // uses, rng)
    assert theory.best_error_sum(*source, snr, uses) == approx(mean, abs=4 * error + 1e-5)


@pytest.mark.parametrize("name", theory.CONSTELLATIONS)
def test_neighbours_differ_in_one_bit(name):
    points = theory.constellation(name)
    apart = abs(points[:, None] - points) + 9 * np.eye(len(points))
    assert np.mean(abs(points) ** 2) == approx(1)
    assert {int(a ^ b).bit_count() for a, b in np.argwhere(apart < apart.min() + 1e-9)} == {1}


@pytest.mark.parametrize(
    "arguments",
    [
        ([1, -1], [1], 1),
        ([1, -1], [0.7, 0.7], 1),
        ([1, -1], [1.5, -0.5], 1),
        ([1, np.nan], [0.5, 0.5], 1),
        ([], [], 1),
        (["a"], [1], 1),
        ([1], [1], -1),
        ([1], [np.nan], 1),
        ([1e200], [1], 1),
    ],
)
def test_bad_distributions_are_refused(arguments):
    with pytest.raises(BadInput):
        theory.rate_bits(*arguments)
