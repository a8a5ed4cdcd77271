"""Ordinary loops get their PI or PID: Åström and Hägglund's kinds of process, with any cost, delay and units."""

import pickle

import control
import numpy as np
import pytest
import scipy.optimize

import mixedhh as mh
from mixedhh._tuning import bound

s = control.tf("s")
ERROR_ALONE = {"load_step": 1, "R": 0, "process_noise": 0, "sensor_noise": 0}
WEIGHTED = {"load_step": 10, "R": 0.01, "process_noise": 0, "sensor_noise": 0.05}
OVEN = 2 / (120 * s + 1)
LIMITS = [mh.Peak(1.4, "S"), mh.Peak(20, "KS")]
OMEGA = np.geomspace(1e-6, 1e5, 60_001)


def process(rng):
    """A model and its dead time, of one of the kinds in Åström and Hägglund's batch."""
    T, L, a = 10 ** rng.uniform(-1.5, 2), rng.uniform(0.05, 0.95), rng.uniform(0.2, 1)
    kinds = [
        (1 / (T * s + 1), 1),
        (1 / (T * s + 1) ** 2, 1),
        (1 / (s + 1) ** int(rng.integers(3, 9)), 0),
        (1 / ((s + 1) * (a * s + 1) * (a**2 * s + 1) * (a**3 * s + 1)), 0),
        (1 / (s * ((1 - L) * s + 1)), L),
        (1 / ((10 * a * s + 1) * ((1 - L) * s + 1)), L),
        ((1 - a * s) / (s + 1) ** 3, 0),
        (1 / ((s + 1) * ((a * s) ** 2 + 1.4 * a * s + 1)), 0),
    ]
    return kinds[rng.integers(len(kinds))]


def on_a_grid(G, omega, kp, ki, Tf, kd=None, R=0.0, noise=0.0):
    """The cost of a unit load, and the larger of the peaks of S and T, from the plant's response G."""
    p = 1j * omega
    C = (kp + ki / p) / (1 + Tf * p) if kd is None else (kp + ki / p + kd * p) / (1 + Tf * p + (Tf * p) ** 2 / 2)
    S = abs(1 / (1 + G * C))
    density = S**2 * (abs(G) ** 2 + R) * (1 / omega**2 + noise**2 * abs(C) ** 2)
    square = np.trapezoid(density * omega, np.log(omega)) + density[0] * omega[0]
    return np.sqrt(square / np.pi), max(S.max(), (S * abs(G * C)).max())


@pytest.mark.parametrize("seed", range(24))
def test_a_sample_of_the_batch(seed):
    rng = np.random.default_rng(seed)
    (G, delay), (R, noise) = process(rng), [(0, 0), (1e-4, 1e-3), (0.01, 0.01)][seed % 3]
    gain, time = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-3, 3)
    R, noise = (R, noise) if delay else (R or 1e-4, noise or 1e-3)  # or nothing might limit the gain
    num, den = (p * time ** np.arange(len(p))[::-1] for p in (G.num[0][0], G.den[0][0]))
    options = {"R": R * gain**2, "sensor_noise": noise * abs(gain) * time, "delay": delay * time}
    plant = mh.Plant.from_loop(control.tf(gain * num, den), **ERROR_ALONE | options)
    K = mh.design(plant, require=[mh.Peak(1.4, "S"), mh.Peak(1.4, "T")], structure=["PI", "PID"][seed % 2])

    units = {"kp": gain, "ki": gain * time, "kd": gain / time, "Tf": 1 / time}
    gains = {name: value * units[name] for name, value in K.parameters.items()}
    response = G(1j * OMEGA) * np.exp(-1j * OMEGA * delay)
    cost, peak = on_a_grid(response, OMEGA, **gains, R=R, noise=noise)
    assert peak <= 1.4 * (1 + 1e-7) and 0 <= K.lower_bound <= K.h2
    np.testing.assert_allclose(K.h2, cost * abs(gain) * time**0.5, rtol=1e-4)

    def figures(logs):
        moved = {name: value * np.exp(log) for (name, value), log in zip(gains.items(), logs)}
        return on_a_grid(response[::4], OMEGA[::4], **moved, R=R, noise=noise)

    start, limit = np.zeros(len(gains)), {"type": "ineq", "fun": lambda logs: 1.4 - figures(logs)[1]}
    polished = scipy.optimize.minimize(
        lambda logs: np.log(figures(logs)[0]),
        start,
        bounds=[(-0.3, 0.3)] * len(start),
        constraints=limit,
        options={"maxiter": 8},
    )
    assert figures(polished.x)[1] > 1.4001 or figures(polished.x)[0] > cost * (1 - 2e-3)


def test_a_formula_solves_no_riccati_equation():
    plant = mh.Plant.from_loop(OVEN, delay=15, **ERROR_ALONE)
    K = mh.design(plant, require=LIMITS, structure="PID", certify=False)
    assert K.keeps_bound and K.lower_bound is None and K.gap is None and "_route" not in vars(plant)
    assert mh.design(plant, require=LIMITS, structure="PID").parameters == K.parameters
    with pytest.raises(TypeError, match="certify"):
        mh.design(plant, structure="PID", certify="no")


@pytest.mark.parametrize("broken", ["convex_optimum", "unconstrained"])
def test_a_bound_that_fails_does_not_fail_the_design(monkeypatch, broken):
    def fail(*arguments):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(bound, broken, fail)
    plant = mh.Plant.from_loop(OVEN, delay=15, **WEIGHTED)
    K = mh.design(plant, require=LIMITS, structure="PID")
    assert K.keeps_bound and "broke down" in " ".join(K.notes) and "SVD" not in str(K)
    assert (K.lower_bound > 0) == (broken == "convex_optimum")


def test_a_controller_overrules_a_conflict():
    plant = mh.Plant.from_loop(OVEN, delay=15, **ERROR_ALONE)
    pid, free = (mh.design(plant, require=LIMITS, **kind) for kind in ({"structure": "PID"}, {"order": 3}))
    assert free.keeps_bound and free.lower_bound <= free.h2 <= pid.h2


def test_a_failure_names_the_limits_and_an_easing_that_is_enough():
    plant = mh.Plant.from_loop(3.5 / ((40 * s + 1) * (6 * s + 1)), delay=4, **WEIGHTED)
    limits = {"S": 1.4, "KS": 200, "GS": 0.5}
    with pytest.raises(mh.ConvergenceError, match=r"'GS'.*eased by [\d.]+%.*'KS'\) alone would hardly help") as error:
        mh.design(plant, require=[mh.Peak(limit, on) for on, limit in limits.items()], structure="PID")
    factor = 1 + float(str(error.value).split("eased by ")[1].split("%")[0]) / 100
    eased = [mh.Peak(factor * limit, on) for on, limit in limits.items()]
    assert mh.design(plant, require=eased, structure="PID", certify=False).keeps_bound


def test_the_best_pi_on_a_resonance_has_a_slow_filter():
    plant = mh.Plant.from_loop(25 / (s**2 + 0.5 * s + 25), **WEIGHTED)
    witness = mh.evaluate(plant, -(0.0004 + 0.875 / s) / (0.793 * s + 1), LIMITS[0])
    assert witness.keeps_bound and mh.design(plant, require=LIMITS[0], structure="PI").h2 <= witness.h2 * 1.001


@pytest.mark.parametrize("step", [mh.Step.settling(200, overshoot=0.1), mh.Step("To", lower=0, upper=1)])
def test_an_envelope_behind_a_dead_time_holds_in_a_simulation(step):
    plant = mh.Plant.from_loop(OVEN, delay=15, **WEIGHTED)
    K, h = mh.design(plant, require=[*LIMITS, step], structure="PID", certify=False), 0.05
    law, u, y = control.ss(K.A, K.B, K.C, K.D).sample(h, "tustin"), np.zeros(16_300), np.zeros(16_000)
    x = np.zeros(K.order)
    for k in range(len(y) - 1):
        u[k + 300], x = law.C[0] @ x + law.D[0, 0] * (y[k] - 1), law.A @ x + law.B[:, 0] * (y[k] - 1)
        y[k + 1] = y[k] + (2 * u[k] - y[k]) * -np.expm1(-h / 120)
    t = h * np.arange(len(y))
    assert all(y[t >= start].max() <= level + 2e-3 for start, level in step.upper)
    assert all(y[t >= start].min() >= level - 2e-3 for start, level in step.lower)


@pytest.mark.parametrize("gain", [0.02, 2, 200])
@pytest.mark.parametrize("structure", ["PI", "PID"])
def test_a_load_response_that_may_not_cross_zero(gain, structure):
    plant = mh.Plant.from_loop(gain / 2 * OVEN, delay=15, **WEIGHTED | {"R": 0.01 * gain**2, "sensor_noise": gain / 40})
    require = [LIMITS[0], mh.Step("GS", lower=0)]
    witness = mh.evaluate(plant, -(120 + 1 / s) / (50 * gain) / (1 + 0.3 * s), require)
    assert witness.keeps_bound and mh.design(plant, require=require, structure=structure, certify=False).h2 < witness.h2


def test_a_sampled_delay_of_any_length(tmp_path):
    limit = mh.design(mh.Plant.from_loop(OVEN, delay=15, **WEIGHTED), require=LIMITS, structure="PID")
    plant = mh.Plant.from_loop(OVEN, delay=15, sample=0.001, **WEIGHTED)
    K = mh.design(plant, require=LIMITS, structure="PID")
    np.testing.assert_allclose([K.h2, K.lower_bound], np.array([limit.h2, limit.lower_bound]) * 0.001**0.5, rtol=1e-3)

    for name in ("plant.npz", "plant.mat"):
        plant.save(tmp_path / name)
        assert mh.evaluate(mh.Plant.load(tmp_path / name), K).h2 == pytest.approx(K.h2, rel=1e-9)
    K.save(tmp_path / "K.npz")
    for copy in (mh.Controller.load(tmp_path / "K.npz"), pickle.loads(pickle.dumps(K))):
        assert mh.evaluate(copy.plant, copy).h2 == pytest.approx(K.h2, rel=1e-9)


def test_two_loops_whose_pairing_has_a_negative_relative_gain():
    G = control.tf([[[1], [2]], [[1.5], [1]]], [[[5, 1], [8, 1]], [[7, 1], [3, 1]]])
    plant = mh.Plant.from_loop(G, delay=0.3, **WEIGHTED)
    K = mh.design(plant, require=[mh.Peak(4, "S")], structure="PI", certify=False)
    assert K.keeps_bound and K.parameters["ki"].prod() < 0


def test_an_unfiltered_pid_has_its_margins():
    G, C = 3.2 / ((95 * s + 1) * (4.5 * s + 1)), 5 + 0.3 / s + 20 * s
    K = mh.evaluate(mh.Plant.from_loop(G, delay=1.8), -C)
    distance = abs(1 + (G * C)(1j * OMEGA) * np.exp(-1.8j * OMEGA)).min()
    assert K.margins.modulus == pytest.approx(distance, rel=1e-5) and "pure derivative" in K.notes[0]


def test_notes_say_what_the_cost_leaves_open():
    assert "load_step" in str(mh.design(mh.Plant.from_loop(OVEN, delay=15), require=LIMITS[0], structure="PID"))
    plant = mh.Plant.from_loop(OVEN, delay=15, **ERROR_ALONE)
    assert "nothing limits the gain" in str(mh.design(plant, require=LIMITS[0], structure="PID"))
    assert "white noise" in str(mh.evaluate(mh.Plant.from_loop(OVEN), -1))


def test_slow_poles_below_the_first_node_are_counted():
    G, weight = 2e4 / ((s + 900) * (s + 12)), (s + 30) ** 2 / (s + 1e-7) ** 2
    plant = mh.Plant.from_loop(control.ss(G), "S", weight, delay=1e-3)
    assert mh.evaluate(plant, -0.1 / (s / 1000 + 1)).stable
