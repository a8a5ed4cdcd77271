"""Several convex requirements at once: the optimum, its certificate, its prices and its conflicts."""

import dataclasses
import itertools
import re

import control
import numpy as np
import pytest
from loop_maps import Fir, assert_true_of, cost, loop_maps, loop_plant, peak, rms, s, step

import mixedhh as mh

DT = 0.25
LAGS = 3 / ((s + 1) * (s + 2))
LIST = [mh.Peak(1.3, "S"), mh.Peak(1.3, "T"), mh.Rms(3, "KS"), mh.Step("GS", upper=0.46)]


@pytest.fixture(scope="module")
def plant():
    return loop_plant(LAGS, DT)


@pytest.fixture(scope="module")
def fir():
    return Fir(LAGS, DT)


def test_the_optimum_and_its_prices_are_those_of_an_fir_program(plant, fir):
    least, multipliers = fir.optimum(LIST)
    prices = [each.limit * multiplier / least for each, multiplier in zip(LIST[:3], multipliers)]
    assert min(prices[0], prices[2], multipliers[3]) > 0.01  # a requirement of each kind binds
    solution, K = mh.solve(plant, require=LIST), mh.design(plant, require=LIST, tol=1e-2)
    np.testing.assert_allclose([solution.h2, solution.lower_bound], least, rtol=1e-3)
    np.testing.assert_allclose(solution.prices[:3], prices, rtol=0.1, atol=1e-3)
    assert_true_of(K, [LAGS], LIST)
    assert K.lower_bound <= solution.h2 and K.gap <= 1e-2


def random_job(seed, dt):
    """A model, and limits that a detuned controller only just meets, with that controller's cost."""
    rng = np.random.default_rng(seed)
    G = control.ss(rng.normal(size=(3, 3)) - np.eye(3), rng.normal(size=(3, 1)), rng.normal(size=(1, 3)), 0)
    witness = mh.h2_controller(mh.Plant.from_loop(G, R=0.1, sensor_noise=0.2, sample=dt or None))
    maps = loop_maps(G, witness)
    response = step(maps["GS"])[1]
    require = [
        mh.Peak(1.02 * peak(maps["S"]), "S"),
        mh.Rms(1.02 * rms(maps["KS"]), "KS"),
        mh.Step("GS", lower=-1.02 * abs(response).max(), upper=1.02 * abs(response).max()),
    ]
    return G, require, cost(maps)


@pytest.mark.parametrize("dt", [0, DT])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_rises_with_each_requirement_and_stays_below_a_controller_that_meets_them(seed, dt):
    G, require, witness = random_job(seed, dt)
    plant = loop_plant(G, dt)
    solutions = [mh.solve(plant, require=require[:count]) for count in range(len(require) + 1)]
    for fewer, more in itertools.pairwise(solutions):
        assert more.lower_bound >= fewer.lower_bound * (1 - 1e-4)  # the accuracy that solve states
    np.testing.assert_allclose(solutions[0].h2, cost(loop_maps(G, mh.h2_controller(plant))), rtol=1e-6)
    assert solutions[0].h2 * 1.001 < solutions[-1].lower_bound <= witness
    K = mh.design(plant, require=require, tol=0.02, solution=solutions[-1])
    assert_true_of(K, [G], require)
    assert solutions[-1].lower_bound <= K.h2 * (1 + 1e-8)


def eased(requirement, factor):
    if isinstance(requirement, mh.Step):
        return mh.Step(requirement.on, upper=factor * requirement.upper[0][1])
    return dataclasses.replace(requirement, limit=factor * requirement.limit)


@pytest.mark.parametrize(
    "require, places",
    [
        ([mh.Peak(2, "T"), mh.Rms(1.5, "KS"), mh.Peak(2.5, "S"), mh.Step("GS", upper=0.45)], (1, 3)),
        ([mh.Peak(1.1, "S"), mh.Rms(50, "KS"), mh.Peak(0.45, "GS")], (0, 2)),
        ([mh.Peak(1.5, "T"), mh.Peak(0.8, "S")], (1,)),
    ],
    ids=["rms and step", "two peaks", "one peak"],
)
def test_a_conflict_is_a_smallest_set_and_its_advice_works(plant, fir, require, places):
    with pytest.raises(mh.InfeasibleError) as error:
        mh.solve(plant, require=require)
    conflict = error.value.conflict
    assert conflict == tuple(require[place] for place in places)
    factor = 1 + float(re.search(r"([\d.]+)%", str(error.value))[1]) / 100
    np.testing.assert_allclose(factor, fir.least_factor(conflict), rtol=0.02)
    assert len(conflict) == 1 or all(fir.least_factor([each]) < 1 for each in conflict)
    assert mh.solve(plant, require=[eased(each, factor) for each in conflict]).h2 < np.inf


def test_gamma_sweeps_while_the_other_requirements_stay(plant, fir):
    require = LIST[2:]
    curve = mh.tradeoff(plant, gammas=[1.3, 1.4], require=require)
    expected = [fir.optimum([mh.Peak(gamma, "S"), *require])[0] for gamma in curve.gamma]
    np.testing.assert_allclose(curve.h2, expected, rtol=1e-3)
    low, high = mh.gamma_range(plant, require=require)
    assert (low, high) == (curve.gamma_inf, curve.gamma_2) and mh.gamma_range(plant).gamma_inf < 0.95 * low
    np.testing.assert_allclose(low, fir.least_factor([mh.Peak(1, "S")], require), rtol=5e-3)
    fir.optimum(require)
    np.testing.assert_allclose(high, abs(fir.fourier @ fir.maps["S"].value).max(), rtol=5e-3)


COUPLED = control.ss(np.diag([-1, -0.5, -2]), [[1, 0.3], [0.2, 0.5], [1, -1]], [[1, 0, 0.5], [0.4, 1, 0]], 0)


@pytest.mark.parametrize("dt", [0, DT])
def test_a_load_on_either_input_leaves_no_offset(dt):
    require = [mh.Peak(1.3, "S"), mh.Rms(5, "KS")]
    K = mh.design(loop_plant(COUPLED, dt, process_noise=0, load_step=2), require=require, tol=0.02)
    assert_true_of(K, [COUPLED], require, process_noise=0, load_step=2)
    response = step(loop_maps(COUPLED, K)["GS"])[1]
    assert abs(response).max(axis=(0, 2)).min() > 0.05 and abs(response[..., -1]).max() < 1e-8
    assert np.sum(abs(np.linalg.eigvals(K.A) - bool(dt)) < 1e-12) == 2


@pytest.mark.parametrize("dt", [0, DT])
def test_a_weight_with_a_pole_at_rest_gives_an_exact_integrator(dt):
    weight = (s / 1.5 + 1.2) / s
    weight = weight.sample(dt, "tustin") if dt else weight
    K = mh.design(loop_plant(LAGS, dt), require=[mh.Peak(1, "S", weight)], tol=0.02)
    assert_true_of(K, [LAGS])
    assert abs(np.linalg.eigvals(K.A) - bool(dt)).min() < 1e-12
    omega = np.geomspace(1e-4, np.pi / DT, 3000)
    points = np.exp(1j * omega * dt) if dt else 1j * omega
    gain = abs(weight(points) * loop_maps(LAGS, K)["S"](points)).max()
    assert 0.99 < gain <= 1 + 1e-8
    np.testing.assert_allclose(K.checks[0].value, gain, rtol=1e-4)


@pytest.mark.parametrize("dt", [0, DT])
@pytest.mark.parametrize("feedback", ["state", "full"])
def test_requirements_with_the_whole_state(feedback, dt):
    A, B = np.array([[0, 1], [-1, -0.2]]), np.array([[0], [1]])
    plant = mh.Plant(A, B, [[0.5], [1]], Cz=np.eye(3, 2), Du=np.eye(3, 1, -2), feedback=feedback, dt=0)
    plant = plant.sample(dt) if dt else plant

    def figures(K):
        loop = plant.to_control().lft(K.to_control(), nu=1, ny=K.D.shape[1])
        return np.array([peak(loop[0, 0]), rms(loop[2, 0]), rms(loop)])

    free = figures(mh.h2_controller(plant))
    limits = free[:2] * [0.8, 1.2]
    K = mh.design(plant, require=[mh.Peak(limits[0], {"z": [0]}), mh.Rms(limits[1], {"z": [2]})], tol=1e-2)
    found = figures(K)
    np.testing.assert_allclose([*(check.value for check in K.checks), K.h2], found, rtol=1e-6)
    assert (found[:2] <= limits * (1 + 1e-8)).all() and free[2] < K.lower_bound <= K.h2 and K.gap <= 1e-2
    assert K.feedback == feedback


@pytest.mark.parametrize("feedback", ["state", "full"])
def test_the_convex_solver_agrees_with_the_papers_method(feedback):
    plant = mh.examples.ac17(feedback=feedback)
    low, high = mh.gamma_range(plant)
    gamma = (low + high) / 2
    general = mh.solve(plant, require=[mh.Peak(gamma, plant.hinf), mh.Rms(1e6, plant.hinf)])
    exact = mh.solve(plant, gamma).h2
    assert general.lower_bound <= exact * (1 + 1e-8)
    np.testing.assert_allclose(general.h2, exact, rtol=1e-4)


def test_a_large_plant_gets_a_small_controller():
    cells = 80  # of a rod that is heated at one end, with its sensor a fifth of the way along
    A = 0.2 * cells**2 * (np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells))
    rod = control.ss(A, 0.2 * cells**2 * np.eye(cells, 1), np.eye(1, cells, cells // 5), 0)
    require = [mh.Peak(1.2, "S")]
    K = mh.design(loop_plant(rod), require=require, tol=1e-2)
    assert K.order <= 10 and len(K.closed_loop.A) >= cells + K.order
    assert_true_of(K, [rod], require)
    assert K.gap <= 1e-2 and K.checks[0].price > 0
