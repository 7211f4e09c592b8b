import math

import numpy as np
import pytest
from scipy.special import lambertw

from epiderive.analysis.delay.crossings import MOST_SWITCHES, switches_along
from epiderive.analysis.delay.spectrum import LinearDelay


def equation(present, *terms):
    return LinearDelay(
        np.array(present, float), np.array([m for m, _ in terms], float), np.array([d for _, d in terms], float)
    )


def unstable_roots(linear):
    """By the argument principle, around a half disc that holds them all."""
    radius = 1.1 * (np.linalg.norm(linear.present, 2) + sum(np.linalg.norm(matrix, 2) for matrix in linear.past))
    path = radius * np.r_[np.exp(1j * np.linspace(-math.pi / 2, math.pi / 2, 300)), 1j * np.linspace(1, -1, 6001)]
    delayed = sum(matrix * np.exp(-path * delay)[:, None, None] for matrix, delay in zip(linear.past, linear.delays))
    values = np.linalg.det(path[:, None, None] * np.eye(len(linear.present)) - linear.present - delayed)
    return round(np.angle(values[1:] / values[:-1]).sum() / (2 * math.pi))


@pytest.mark.parametrize("a, b", [(0, -1), (-1, -2), (-1, 0.5), (0.3, -1), (-0.05, 0.2), (-30, -1)])
@pytest.mark.parametrize("delay", [1e-7, 0.01, 1, 7, 20])
def test_the_leading_root_of_a_scalar_equation_is_lamberts(a, b, delay):
    root = a + lambertw(b * delay * math.exp(-a * delay)) / delay
    assert equation([[a]], ([[b]], delay)).roots[0] == pytest.approx(complex(root.real, abs(root.imag)), rel=1e-8)


@pytest.mark.parametrize("gain, verdict", [(0.021, "unstable"), (0.019, "stable")])
def test_a_resonance_is_found_under_a_delay_too_long_to_collocate(gain, verdict):
    # y'' + 0.02 y' + y = gain y(t - delay): the gain at frequency 1 is gain/0.02
    linear = equation([[0, 1], [-1, -0.02]], ([[0, 0], [gain, 0]], 20_000))
    assert linear.stability == verdict
    assert linear.roots[0].imag == pytest.approx(1, abs=2e-3)


def test_a_delay_that_only_links_blocks_has_no_bearing():
    linear = equation([[-1, 0], [0, -2]], ([[0, 0], [5, 0]], 3))
    assert list(linear.roots) == [-1, -2]
    assert not linear.held.any()


def test_a_root_on_the_axis_is_marginal():
    assert equation([[0]], ([[-1]], math.pi / 2)).stability == "marginal"
    assert equation([[-1]], ([[1]], 2)).stability == "marginal"


def random_equation(seed):
    chance = np.random.default_rng(seed)
    size, count = chance.integers(1, 5), chance.integers(1, 4)
    present = chance.normal(size=(size, size)) * 1.5
    present -= np.eye(size) * (np.linalg.eigvals(present).real.max() + chance.uniform(0, 1))
    past = chance.normal(size=(count, size, size)) * (chance.random((count, size, size)) < 0.6) * 0.6
    return LinearDelay(present, past, chance.uniform(0.1, 6, count))


@pytest.mark.parametrize("seed", range(30))
def test_unstable_roots_and_switches_agree_with_the_argument_principle(seed):
    linear = random_equation(seed)
    assert (linear.roots.real > 0).sum() == unstable_roots(linear)
    switches, _ = switches_along(linear, 0)
    at_zero = unstable_roots(linear.with_delay(0, 0)) == 0
    for delay in (0.4, 1.7, 4.1, 9.3):
        passed = sum(switch.delay < delay for switch in switches)
        assert (unstable_roots(linear.with_delay(0, delay)) == 0) == (at_zero != passed % 2)


def test_two_crossing_frequencies_are_told_apart_however_close():
    damping = 0.02
    least = damping * math.sqrt(1 - damping**2 / 4)  # of |1 - w^2 + i damping w|
    below, above = (equation([[0, 1], [-1, -damping]], ([[0, 0], [least * k, 0]], 1)) for k in (0.99999, 1.00001))
    assert switches_along(below, 0) == ((), None)
    switches, end = switches_along(above, 0)
    assert len(switches) == MOST_SWITCHES
    assert end == switches[-1].delay


def test_a_centre_that_a_short_delay_stabilises():
    # y'' + 2 y = y(t - delay) has the roots +-i without delay, and crosses at frequencies 1 and sqrt(3)
    switches, _ = switches_along(equation([[0, 1], [-2, 0]], ([[0, 0], [1, 0]], 1)), 0)
    assert (switches[0].delay, switches[0].becomes) == (pytest.approx(math.pi / math.sqrt(3)), "unstable")


def test_a_triple_root_is_not_lost():
    # x^2 - 2 x + 2 - 2 exp(-x) = x^3/3 + ..., here shifted to the right by 0.1
    linear = equation([[0.1, 1], [-2, 2.1]], ([[0, 0], [2 * math.exp(0.1), 0]], 1))
    assert linear.roots[:3] == pytest.approx([0.1] * 3, abs=1e-3)
