"""Plants with loads, dead times and stacked bounds, against transfer functions and continuous step responses."""

import pickle

import control
import numpy as np
import pytest
from process_loop import process, s

import mixedhh as mh

G = control.ss([[-1, 0.5], [0, -3]], [[1, 0], [1, 2]], [[1, 1], [0, 1]], [[0.1, 0], [0.2, 0.3]])
K = control.ss([[-2.0]], [[1, 0.5]], [[-0.4], [0.2]], [[-0.2, 0.1], [0, -0.3]])
OMEGA = np.array([0.05, 0.7, 3, 40])


def at(system):
    return np.moveaxis(system(1j * OMEGA, squeeze=False), -1, 0)


def maps(delay):
    g, k = at(G) * np.exp(-1j * OMEGA[:, None, None] * np.array(delay)), at(K)
    S, So = np.linalg.inv(np.eye(2) - k @ g), np.linalg.inv(np.eye(2) - g @ k)
    return {"S": S, "T": S - np.eye(2), "GS": g @ S, "So": So, "KS": k @ So, "To": np.eye(2) - So}


@pytest.mark.parametrize("delay", [0, [0.3, 1.1], [0, 0.5]])
@pytest.mark.parametrize("names", [["GS"], ["To"], ["S", "GS", "T"], ["So", "KS", "To"]])
def test_a_stacked_bound_is_the_weighted_maps(names, delay):
    weights = [(s + 2) / (s + 0.1), 0.5, None][: len(names)]
    factors = [at(weights[0]), 0.5, 1]
    expected = np.concatenate([factor * maps(delay)[name] for factor, name in zip(factors, names)], axis=1)
    direct = mh.Plant.from_loop(G, names, weights, process_noise=0, delay=delay)
    for plant in (direct, mh.Plant.from_loop(G, "KS", 3, process_noise=0, delay=delay).with_bound(names, weights)):
        found = mh.evaluate(plant, K, mh.Peak(1, names, weights))
        np.testing.assert_allclose(found.singular_values(OMEGA), np.linalg.svd(expected, compute_uv=False), 1e-9)
        np.testing.assert_allclose(found.checks[0].value, found.hinf, 1e-8)


def step_of(plant, count):
    """The response of [z; y] to each of [w; u]."""
    system, rows = plant.to_scipy(), []
    x = np.zeros_like(system.B)
    for _ in range(count):
        rows.append(system.C @ x + system.D)
        x = system.A @ x + system.B
    return np.array(rows)


@pytest.mark.parametrize("delay", [[0.3, 0.3], [0.04, 0.57], [0, 0.25]])
def test_a_sampled_delay_is_exact_behind_any_weights(delay):
    """A step is held, so its samples lie on the continuous response. At 0.01 every delay is a plain shift."""
    weights = {"w": {"d": (s + 3) / (s**2 + s + 4)}, "z": {"output": 2 / (s + 2)}}
    sampled = mh.Plant.from_loop(G, "GS", delay=delay).weighted(**weights).sample(0.1)
    fine = step_of(mh.Plant.from_loop(G, "GS").weighted(**weights).sample(0.01), 150)
    through_G = [0, 1, 4, 5, 6, 7]  # the output, GS and y
    for columns, time in zip([(0, 6), (1, 7)], delay):  # d and u of each control
        shifted = np.pad(fine, [(round(100 * time), 0), (0, 0), (0, 0)])[:150:10]
        pick = np.ix_(range(15), through_G, columns)
        np.testing.assert_allclose(step_of(sampled, 15)[pick], shifted[pick], atol=1e-12)


def test_a_discrete_model_takes_whole_samples_only():
    plant = mh.Plant.from_loop(G.sample(0.1), delay=[0.3, 0.1])
    np.testing.assert_allclose(
        step_of(plant, 9), step_of(mh.Plant.from_loop(G, delay=[0.3, 0.1], sample=0.1), 9), 0, 1e-13
    )
    with pytest.raises(mh.PlantError, match=r"2\.5 samples.*sample=period"):
        mh.Plant.from_loop(G.sample(0.1), delay=0.25)


VARIANTS = {
    "plain": lambda plant: plant,
    "weighted": lambda plant: plant.weighted(w={"v": 1 / (s + 1)}, z={"effort": (s + 1) / (s + 5)}),
    "bound": lambda plant: plant.with_bound(["So", "KS"], [(s + 1) / s, 0.1]),
    "state": lambda plant: plant.with_feedback("state"),
    "sampled": lambda plant: plant.with_bound("S", (s + 1) / s).sample(0.3),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_the_load_and_the_delay_survive(tmp_path, variant, suffix):
    plant = VARIANTS[variant](process(load_step=-2))
    law = control.ss(-(0.3 + 0.3 / s) / (0.1 * s + 1))
    law = law.sample(0.3, "bilinear") if plant.dt else law
    plant.save(tmp_path / f"plant.{suffix}")
    first = mh.evaluate(plant, law)
    assert np.isfinite([first.h2, first.hinf]).all() and plant.to_variables()["format_version"] == 3
    for again in (mh.Plant.load(tmp_path / f"plant.{suffix}"), pickle.loads(pickle.dumps(plant))):
        assert (again.load_step, again.delay, repr(again)) == (-2, 0.8, repr(plant))
        np.testing.assert_allclose(
            [mh.evaluate(again, law).h2, mh.evaluate(again, law).hinf], [first.h2, first.hinf], 1e-12
        )


def test_what_matrices_cannot_hold_is_never_dropped_in_silence():
    assert process(load_step=0, delay=0).to_variables()["format_version"] == 2
    for convert in (process().to_control, process().to_scipy):
        with pytest.warns(UserWarning, match="delay"):
            convert()
    with pytest.warns(UserWarning, match="integrator"):
        process(delay=0, weight=1 / s).to_control()
    with pytest.raises(mh.PlantError, match="A cannot be replaced"):
        mh.Plant.from_variables(process().to_variables(), A=-2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delay": -1}, "delay must not be negative"),
        ({"delay": [1, 2]}, "delay must be a number"),
        ({"delay": np.inf}, "delay has a NaN or infinite"),
        ({"load_step": "big"}, "load_step"),
        ({"load_step": True}, "load_step"),
        ({"bound": ["S", "KS"]}, "cannot be stacked"),
        ({"bound": ["S", "S"]}, "twice"),
        ({"bound": []}, "bound must be"),
        ({"bound": ["S", "T"], "weight": [1, 2, 3]}, "list of 2 weight"),
        ({"bound": ["S", "T"], "weight": [1, 1 / (s - 1)]}, r"weight\[1\] is unstable"),
    ],
)
def test_bad_loops_are_refused(options, words):
    with pytest.raises(mh.PlantError, match=words):
        process(**options)
