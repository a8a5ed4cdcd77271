"""Valid plants that upset textbook formulas."""

import numpy as np
import pytest
import scipy.linalg as sl
from support import inside, measure, verified_design

import mixedhh as mh

A, BU, BW = np.array([[0.9, 0.5, 0], [0, 1.1, 0.4], [0.2, 0, 0.3]]), np.array([0, 0.3, 1]), np.array([1, 0.2, -0.5])
CHAIN, LAST = np.eye(3, k=1), [0, 0, 1]
HARD = {
    "nilpotent": {"A": CHAIN, "Bu": LAST},
    "defective": {"A": 0.8 * np.eye(3) + CHAIN, "Bu": LAST},
    "singular": {"A": np.outer([1, 2, 1], [0.3, 0.4, 0.1])},
    "zero": {"A": np.zeros((3, 3))},
    "integrators": {"A": np.eye(3) + 0.1 * CHAIN, "Bu": LAST},
    "oscillator": {"A": [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, -1]]},
    "singular Q": {"Q": np.outer([1, 1, 0], [1, 1, 0])},
    "zero Q": {"Q": 0},
    "singular weight": {"Q": np.diag([1, 1, 0]) + np.outer(BW, BW), "N": 2 * BW, "R": 4},
    "free control": {"R": 0},
    "repeated actuators": {"Bu": np.c_[BU, BU]},
    "repeated free actuators": {"Bu": np.c_[BU, 2 * BU], "R": 0},
    "idle actuator": {"Bu": np.c_[BU, 0 * BU]},
    "more controls than states": {"Bu": np.c_[np.eye(3), BU], "R": 5},
    "dependent disturbances": {"Bw": np.c_[BW, BU, BW - BU, 0 * BW]},
    "more disturbances than states": {"Bw": np.c_[np.eye(3), BW]},
    "stable and out of reach": {"A": sl.block_diag(A[:2, :2], 0.99), "Bu": [0, 1, 0]},
    "stable and unseen": {"A": sl.block_diag(A[:2, :2], 0.99), "Q": [1, 1, 0]},
    "cheap control": {"R": 1e-12},
    "dear control": {"R": 1e12},
}


@pytest.mark.parametrize("feedback", ["full", "state"])
@pytest.mark.parametrize("name", HARD)
def test_a_hard_plant_gets_a_verified_design(name, feedback):
    plant = mh.Plant(**{"A": A, "Bu": BU, "Bw": BW} | HARD[name], feedback=feedback)
    K = verified_design(plant)
    np.testing.assert_allclose(mh.solve(plant, K.gamma).h2, K.h2, rtol=1e-4)
    np.testing.assert_allclose(measure(plant, mh.hinf_controller(plant))[1], mh.gamma_range(plant)[0], rtol=2e-6)


@pytest.mark.parametrize("feedback", ["full", "state"])
def test_repeats_act_as_one_stronger_input(feedback):
    single = mh.Plant(A, 5 * BU, 13 * BW, feedback=feedback)
    double = mh.Plant(A, np.outer(BU, [3, 4]), np.outer(BW, [5, 12]), feedback=feedback)
    np.testing.assert_allclose(mh.solve(double, inside(single)).h2, mh.solve(single, inside(single)).h2, rtol=1e-9)


@pytest.mark.parametrize("feedback", ["full", "state"])
def test_no_disturbance(feedback):
    plant = mh.Plant(A, BU, 0 * BW, feedback=feedback)
    assert mh.gamma_range(plant) == (0, 0)
    for gamma in (0, 1):
        K = mh.design(plant, gamma)
        assert K.h2 == K.hinf == K.gap == mh.solve(plant, gamma).h2 == 0
        assert abs(K.closed_loop.poles).max() < 1
    assert mh.hinf_controller(plant).hinf == 0


def test_a_range_that_is_one_point():
    plant = mh.Plant(0, 1, 1)  # the best is u = -w/2, at every frequency
    low, high = mh.gamma_range(plant)
    np.testing.assert_allclose([low, high, mh.design(plant, high).h2, mh.hinf_controller(plant).hinf], 0.5**0.5)
    assert low == high and len(mh.tradeoff(plant).gamma) == 1


def test_a_disturbance_that_can_be_cancelled_for_free():
    plant = mh.Plant(A, BU, BU, R=0)
    assert mh.gamma_range(plant).gamma_2 < 1e-14 and mh.design(plant, 1).h2 < 1e-14


@pytest.mark.parametrize("seed", range(10))
def test_a_loop_that_is_only_rounding(seed):
    rng = np.random.default_rng(seed)
    plant = mh.Plant(
        0.5, [1, 2], [3, 1], Cz=[0.1, 0.2], Du=rng.normal(size=(2, 2)) + 3 * np.eye(2), Dw=rng.normal(size=(2, 2))
    )
    low, high = mh.gamma_range(plant)
    assert low == high < 1e-14 and mh.hinf_controller(plant).hinf < 1e-14


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("feedback", ["full", "state"])
def test_a_useless_control_leaves_no_headroom(feedback, seed):
    rng = np.random.default_rng(seed)
    plant = mh.Plant(0.5, 0, rng.normal(), Cz=rng.normal(size=2), Du=rng.normal(size=2), feedback=feedback)
    np.testing.assert_allclose(mh.solve(plant, mh.gamma_range(plant)[1]).h2, mh.h2_controller(plant).h2, rtol=1e-9)


@pytest.mark.parametrize("a", [1.5, 2, 3, 10])
def test_gamma_inf_of_a_scalar_plant(a):
    np.testing.assert_allclose(mh.gamma_range(mh.Plant(a, 1, 1, feedback="state"))[0], np.hypot(1, a), rtol=1e-9)


def test_state_feedback_does_not_lean_on_a_state_that_w_barely_moves():
    plant = mh.Plant.from_continuous(np.eye(6, k=1), np.eye(6)[5], np.eye(6)[:, 4:], dt=0.02, feedback="state")
    assert abs(verified_design(plant).D).max() < 1e4


def test_poles_a_millionth_from_the_circle():
    """Sampled fast enough, the cost per unit of time is that of the continuous plant, whatever the period."""
    plants = [mh.examples.ac17(sample=dt) for dt in (1e-5, 2e-6)]
    costs = [mh.solve(plant, 2.85).h2 / plant.dt**0.5 for plant in plants]
    np.testing.assert_allclose(*costs, rtol=1e-4)
    np.testing.assert_allclose(mh.design(plants[1], 2.85).h2 / 2e-6**0.5, costs[1], rtol=1e-4)
