"""Costs, peaks, steps and poles of given loops, against closed forms, dense grids and simulation."""

import control
import numpy as np
import pytest
import scipy.signal
from process_loop import PID, process, s
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

import mixedhh as mh


def value(plant, law, requirement):
    return mh.evaluate(plant, law, requirement).checks[0].value


def highest(gain, omega):
    top = gain(omega).argmax()
    bounds = omega[max(top - 1, 0)], omega[min(top + 1, len(omega) - 1)]
    return -minimize_scalar(lambda at: -gain(np.array([at]))[0], bounds=bounds, options={"xatol": 1e-12}).fun


@pytest.mark.parametrize("delay", [0, 0.8])
def test_the_cost_of_a_load_is_the_energy_of_its_response(delay):
    points = 1j * np.geomspace(1e-7, 1e4, 100_000)
    G, K = np.exp(-delay * points) / (points + 1), PID(points)
    density = (abs(G) ** 2 + 0.01) * (abs(2 / points) ** 2 + abs(0.01 * K) ** 2) / abs(1 - K * G) ** 2
    expected = np.sqrt((np.trapezoid(density, points.imag) + 0.01 * 4 / 1e4) / np.pi)  # with the tail of u + load
    plant = process(load_step=2, delay=delay)
    found = mh.evaluate(plant, PID)
    np.testing.assert_allclose(found.h2, expected, 1e-6)
    np.testing.assert_allclose(found.sample(0.02).h2 / 0.02**0.5, expected, 1e-2)
    for law in (-0.5, -(0.5 * s + 0.4) / (s + 1e-7) / (0.1 * s + 1)):
        offset = mh.evaluate(plant, law)
        assert offset.stable and offset.h2 == np.inf and "integral action" in str(offset)


@pytest.mark.parametrize("dt", [0, 0.1, 1e-4])
def test_an_integrator_in_a_weight_cancels_exactly(dt):
    """S = s / (s + 2) in Tustin's variable, so the weighted map is (s + 1)(s + 6) / ((s + 2)(s + 3))."""

    def timed(system):
        return control.ss(system).sample(dt, "bilinear") if dt else system

    W, G, K = timed((s + 1) * (s + 6) / (s * (s + 3))), timed(1 / (s + 1)), timed(-2 * (s + 1) / s)
    expected = mh.hinf_norm((s + 1) * (s + 6) / ((s + 2) * (s + 3)))
    found = mh.evaluate(mh.Plant.from_loop(G, "S", W), K, [mh.Peak(1, "So", W), mh.Peak(1, "T", W)])
    np.testing.assert_allclose([found.hinf, found.checks[0].value, mh.hinf_norm(found.bounded_loop)], expected, 1e-7)
    assert found.stable and found.checks[1].value == np.inf


@pytest.mark.parametrize("seed", range(6))
def test_steps_beside_a_dense_simulation(seed):
    rng, dt = np.random.default_rng(seed), [0, 0.02][seed % 2]
    A = rng.normal(size=(4, 4)) * 2
    A -= (np.linalg.eigvals(A).real.max() + 0.3) * np.eye(4)
    B, C, D = rng.normal(size=(4, 2)), rng.normal(size=(2, 4)), rng.normal(size=(2, 2))
    period = dt or 0.002
    held = scipy.signal.cont2discrete((A, B, C, D), period)[:2]
    plant = mh.Plant(held[0] if dt else A, np.ones(4), held[1] if dt else B, Cz=C, Dw=D, Cy=np.ones(4), dt=dt)
    poles, vectors = np.linalg.eig(A)
    times = period * np.arange(round(90 / period))
    modes = np.expm1(np.outer(times, poles)) / poles
    response = (np.einsum("ik,tk,kj->tij", C @ vectors, modes, np.linalg.solve(vectors, B)) + D).real
    for start, end in [(0, 0.5), (0.3, 4), (5, 1e9)]:
        inside = response[(times >= start - 1e-9) & (times < end + (-1e-9 if dt else 1e-9))]
        upper, lower = [(start, 1), (end, np.inf)], [(start, 1), (end, -np.inf)]
        require = [mh.Step({}, upper=upper), mh.Step({}, lower, entry=(1, 0))]
        found = [check.value for check in mh.evaluate(plant, 0, require).checks]
        np.testing.assert_allclose(found, [inside.max() - 1, 1 - inside[:, 1, 0].min()], 0, 1e-9 if dt else 2e-5)


@pytest.mark.parametrize("dt", [0, 1e-3])
def test_a_violation_far_out_in_the_tail_of_a_stiff_loop(dt):
    """exp(-t / 2T) - exp(-t / T) peaks at a quarter, after a million time constants of the fastest mode."""
    rates = np.array([-1e3, -0.5e-3, -1e-3])
    A, B = (np.exp(rates * dt), np.expm1(rates * dt)) if dt else (rates, rates)
    plant = mh.Plant(np.diag(A), np.ones(3), B, Cz=[1e-9, 1, -1], Du=1, dt=dt, feedback="state")
    np.testing.assert_allclose(value(plant, np.zeros(3), mh.Step({}, upper=0.2)), 0.05, 1e-5)


def test_a_delayed_step_beside_a_simulation():
    plant, require = (
        process(),
        [mh.Step("To", lower=0), mh.Step("To", upper=1), mh.Step("GS", upper=[(0, 0), (0.8, 0.3)])],
    )
    K = 2 * PID
    fine = control.ss(K).sample(0.001, "bilinear")
    y, u = np.zeros((2, 15_000)), np.zeros((2, 15_800))
    for case, (reference, load) in enumerate([(1, 0), (0, 1)]):
        x = np.zeros(3)
        for k in range(14_999):
            error = y[case, k] - reference
            u[case, k + 800], x = fine.C[0] @ x + fine.D[0, 0] * error + load, fine.A @ x + fine.B[:, 0] * error
            y[case, k + 1] = np.exp(-0.001) * y[case, k] - np.expm1(-0.001) * u[case, k]
    found = [check.value for check in mh.evaluate(plant, K, require).checks]
    np.testing.assert_allclose(found, [0, y[0].max() - 1, y[1].max() - 0.3], 0, 1e-3)
    assert found[0] <= 0


def test_a_step_that_jumps_after_its_delay():
    plant = mh.Plant.from_loop((s + 2) / (s + 1), process_noise=0, delay=1)
    u, y, x, filtered = np.zeros(80_000), np.zeros(70_000), 0.0, 0.0
    for k in range(len(y)):
        y[k], u[k + 10_000] = x + u[k], 1 - 0.1 * filtered
        x, filtered = x + (u[k] - x) * -np.expm1(-1e-4), filtered + (y[k] - filtered) * -np.expm1(-1e-4)
    K = mh.evaluate(plant, -0.1 / (s + 1), mh.Step("GS", upper=3))
    np.testing.assert_allclose(K.checks[0].value, y.max() - 3, atol=2e-5)


def test_a_step_that_jumps_at_every_echo_is_flagged():
    plant = mh.Plant.from_loop((s + 2) / (s + 1), process_noise=0, sensor_noise=0, delay=1)
    assert "at each echo" in str(mh.evaluate(plant, -0.4, mh.Step("GS", upper=3)))


@pytest.mark.parametrize(("gain", "delay"), [(0.3, 1), (1.5707, 1), (1.5709, 1), (8, 1), (1e-3, 1e3), (2e3, 1e-3)])
def test_an_integrator_with_a_delay_has_lamberts_pole(gain, delay):
    found = mh.evaluate(mh.Plant.from_loop(1 / s, delay=delay), -gain, mh.Poles(decay=1 / delay))
    assert found.stable == (gain * delay < np.pi / 2)
    np.testing.assert_allclose(found.checks[0].value, 1 + lambertw(-gain * delay).real, 1e-7)


@pytest.mark.parametrize("gain", [0.5, 0.99, 1.01])
def test_a_loop_gain_that_never_rolls_off(gain):
    """|L| rises towards `gain`, so the peak of S is approached only at infinity."""
    found = mh.evaluate(mh.Plant.from_loop((s + 1) / (s + 2), process_noise=0, delay=2), -gain)
    np.testing.assert_allclose(found.hinf, 1 / (1 - gain) if gain < 1 else np.inf, 1e-8)


def test_a_fast_resonance_behind_a_long_delay():
    """No Padé model of a usual order reaches it. The loop is stable if its top is below 1, and otherwise not."""
    G = 1 / (s + 1) + 4 * s / (s**2 + 2 * s + 400)
    plant = mh.Plant.from_loop(G, delay=40, process_noise=0, sensor_noise=0)
    gain = lambda omega: 1 / abs(1 + 0.4 * G(1j * omega) * np.exp(-40j * omega))  # noqa: E731
    np.testing.assert_allclose(mh.evaluate(plant, -0.4).hinf, highest(gain, np.linspace(0, 30, 200_000)), 1e-8)
    assert not mh.evaluate(plant, -0.55).stable and not mh.evaluate(plant, -1e7).stable


@pytest.mark.parametrize("seed", range(3))
def test_several_delays_beside_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    G = mh.System(
        -np.diag(rng.uniform(0.3, 3, 3)), rng.normal(size=(3, 2)), rng.normal(size=(2, 3)), np.zeros((2, 2)), 0
    )
    K, delay = rng.normal(size=(2, 2)), rng.uniform(0.2, 3, 2)
    K *= 0.9 / mh.hinf_norm(G) / np.linalg.norm(K, 2)  # stable by the small-gain theorem

    def gain(omega):
        So = np.linalg.inv(np.eye(2) - G.response(omega) * np.exp(-1j * omega[:, None, None] * delay) @ K)
        return np.linalg.norm(np.concatenate([So, K @ So], axis=1), 2, axis=(1, 2))

    found = value(mh.Plant.from_loop(G, delay=delay), K, mh.Peak(1, ["So", "KS"]))
    np.testing.assert_allclose(found, highest(gain, np.linspace(0, 30, 6000)), 1e-7)


@pytest.mark.parametrize("dt", [0, 0.05])
def test_the_poles_of_weights_do_not_count(dt):
    """The loop's poles are -1 ± 2j, and those of both weights are slow."""
    plant = mh.Plant.from_loop(1 / (s * (s + 2)), "S", 1 / (s + 0.01)).weighted(w={"d": 1 / (s + 0.02)})
    poles = np.array([-1 + 2j])
    if dt:
        plant, poles = plant.sample(dt), np.log(control.feedback(5 * (1 / (s * (s + 2))).sample(dt)).poles()[:1]) / dt
    require = [mh.Poles(decay=0.5), mh.Poles(damping=0.7), mh.Poles(speed=2)]
    found = [check.value for check in mh.evaluate(plant, -5, require).checks]
    np.testing.assert_allclose(found, np.r_[1 + poles.real / 0.5, 0.7 + poles.real / abs(poles), abs(poles) / 2 - 1])


def test_poles_at_the_origin_are_exempt():
    deadbeat = mh.Plant([[1, 1], [0, 1]], [0.5, 1], [0, 1], feedback="state")
    assert mh.evaluate(deadbeat, [-1, -1.5], mh.Poles(decay=5, damping=1, speed=6)).keeps_bound


def test_only_the_loads_integrator_is_exempt():
    assert value(process(), PID, mh.Stable()) < 0 < value(process(load_step=0), PID, mh.Stable())
    assert value(process(), PID / s, mh.Stable()) > 0 and value(process(), PID / (s - 1), mh.Stable()) > 0
