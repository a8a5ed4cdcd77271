"""What must hold on every plant."""

import numpy as np
import pytest
from support import KINDS, in_units, inside, measure, random_plant, verified_design

import mixedhh as mh

SHAPES = [(1, 1, "full"), (2, 1, "state"), (1, 2, "state"), (2, 3, "full")]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("du", "dw", "feedback"), SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_design_lies_between_its_bound_and_the_central_controller(kind, du, dw, feedback, seed):
    plant = random_plant(kind, seed, du, dw, feedback)
    gamma = inside(plant, (0.05, 0.3, 0.7)[seed])
    K, central = verified_design(plant, gamma, tol=1e-3), mh.hinf_controller(plant, gamma)
    np.testing.assert_allclose([central.h2, central.hinf], measure(plant, central), rtol=1e-6)
    assert central.hinf <= gamma * (1 + 1e-9)
    assert mh.h2_controller(plant).h2 * (1 - 1e-9) <= K.lower_bound <= K.h2 <= central.h2 * (1 + 1e-9)
    assert K.B.shape[1] == K.D.shape[1] == len(plant.A) + dw * (feedback == "full")


@pytest.mark.parametrize(("du", "dw", "feedback"), SHAPES)
@pytest.mark.parametrize("kind", KINDS[:3])
def test_units_do_not_matter(kind, du, dw, feedback):
    plant = random_plant(kind, 7, du, dw, feedback)
    other = in_units(plant, np.logspace(6, -6, len(plant.A)), np.logspace(-4, 3, du), 1e7)
    np.testing.assert_allclose(mh.gamma_range(other), 1e7 * np.array(mh.gamma_range(plant)), rtol=1e-7)
    gamma = inside(plant)
    expected = 1e7 * mh.solve(plant, gamma).h2
    np.testing.assert_allclose(mh.solve(other, 1e7 * gamma).h2, expected, rtol=1e-8 if dw == 1 else 1e-4)
    np.testing.assert_allclose(mh.design(other, 1e7 * gamma, tol=1e-3).h2, expected, rtol=1e-3)


@pytest.mark.parametrize(("du", "dw", "feedback"), SHAPES)
def test_the_optimal_response_produces_the_optimal_gain(du, dw, feedback):
    plant = random_plant("unstable", 11, du, dw, feedback)
    solution, omega = mh.solve(plant, inside(plant)), (np.arange(2048) + 0.5) * np.pi / 1024
    u = solution.response(omega)
    x = np.linalg.solve(np.exp(1j * omega)[:, None, None] * np.eye(len(plant.A)) - plant.A, plant.Bu @ u + plant.Bw)
    values = np.linalg.svd(np.concatenate([x, u], axis=1), compute_uv=False)
    np.testing.assert_allclose(values, solution.singular_values(omega), rtol=1e-6)
    np.testing.assert_allclose(np.sqrt((values**2).sum(1).mean()), solution.h2, rtol=1e-6 if dw == 1 else 1e-3)
    assert values.max() <= solution.gamma * (1 + 1e-9)
    impulse = abs(np.fft.ifft(u, axis=0))
    assert impulse[-500:].max() < 2e-3 * impulse.max()  # causal


@pytest.mark.parametrize("kind", KINDS)
def test_the_tradeoff_falls_and_agrees_with_cold_solves(kind):
    plant = random_plant(kind, 5)
    plant = in_units(plant, np.ones(len(plant.A)), w=1e-20)
    curve = mh.tradeoff(plant, 8)
    np.testing.assert_allclose(curve.h2, [mh.solve(plant, gamma).h2 for gamma in curve.gamma], rtol=1e-8)
    assert (np.diff(curve.h2) <= 0).all() and (curve.h2 <= curve.central_h2).all()
    np.testing.assert_allclose(curve.least_gamma(mh.solve(plant, inside(plant)).h2), inside(plant), rtol=1e-7)


def test_the_tradeoff_for_several_disturbances():
    plant = mh.examples.building(2, gusts=2, feedback="state")
    curve = mh.tradeoff(plant, 6)
    np.testing.assert_allclose(curve.h2, [mh.solve(plant, gamma).h2 for gamma in curve.gamma], rtol=1e-4)
    np.testing.assert_allclose(curve.least_gamma(curve.h2[2] * 1.00001), curve.gamma[2], rtol=1e-3)
    assert curve.least_gamma(np.inf) <= curve.gamma[0]
    with pytest.raises(mh.InfeasibleError, match="out of reach"):
        curve.least_gamma(curve.h2[-1] / 2)


@pytest.mark.parametrize("order", [0, 1, 2, 5])
@pytest.mark.parametrize("feedback", ["full", "state"])
def test_every_order_keeps_the_bound(order, feedback):
    assert verified_design(mh.examples.rea4(feedback=feedback), order=order, tol=1).order == order


def test_a_missed_tolerance_is_stated(ac17):
    with pytest.warns(mh.AccuracyWarning) as caught:
        K = mh.design(ac17, 60, 0)
    assert f"{K.gap:.2e}" in str(caught[0].message) and K.hinf <= 60


@pytest.mark.parametrize("seed", [11, 31, 114])
def test_the_search_escapes_a_local_minimum(seed):
    rng = np.random.default_rng(seed)
    A, Bu, Bw, Cz, Du, Dw = (rng.normal(size=(5, columns)) for columns in (5, 3, 5, 5, 3, 5))
    plant = mh.Plant(A, Bu, Bw, Cz=Cz, Du=Du, Dw=Dw)
    assert verified_design(plant, inside(plant, 0.02)).gap <= 1e-4
