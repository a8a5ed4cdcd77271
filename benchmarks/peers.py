"""Other routes to a mixed H2/H∞ controller. They share no synthesis code with mixedhh, so tests use them too."""

import warnings
from typing import Any, NamedTuple

import control
import cvxpy as cp
import numpy as np
import scipy.linalg as sl
import slycot
from numpy.typing import NDArray

import mixedhh as mh

Array = NDArray[Any]


class Regulator(NamedTuple):
    """u = -Kx x - Kw w + M v, with the Riccati solution P."""

    P: Array
    Kx: Array
    Kw: Array
    M: Array


def regulator(plant: mh.Plant) -> Regulator:
    P = sl.solve_discrete_are(plant.A, plant.Bu, plant.Q, plant.R, s=plant.N)
    M = np.linalg.inv(np.linalg.cholesky(plant.R + plant.Bu.T @ P @ plant.Bu)).T
    Kx = M @ M.T @ (plant.Bu.T @ P @ plant.A + plant.N.T)
    Kw = M @ M.T @ (plant.Bu.T @ P @ plant.Bw + plant.Du.T @ plant.Dw)
    return Regulator(P, Kx, Kw * (plant.feedback == "full"), M)


def close(plant: mh.Plant, K: Any) -> Any:
    """The loop of a controller that reads [x; w], closed by python-control."""
    return plant.with_feedback("full").to_control().lft(control.ss(K.A, K.B, K.C, K.D, plant.dt))


def _adjoint(X: Array) -> Array:
    return X.conj().swapaxes(1, 2)


def _solved(objective: Any, constraints: list[Any]) -> float:
    program = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings(action="ignore"):  # callers measure the answer, so "inaccurate" is no reason to stop
        program.solve(cp.CLARABEL)
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise cp.SolverError(f"Clarabel ended as {program.status}")
    return float(program.value)


def _unit_ball(real: Any, imaginary: Any, rows: int, columns: int) -> list[Any]:
    """No singular value above one, for complex matrices flattened one to a row."""
    if columns == 1:
        return [cp.SOC(np.ones(real.shape[0]), cp.hstack([real, imaginary]), axis=1)]
    size = 2 * (rows + columns)
    places = np.zeros((2, rows, columns, size, size))
    for i, j in np.ndindex(rows, columns):
        top, bottom, left, right = i, rows + i, 2 * rows + j, 2 * rows + columns + j
        places[0, i, j, [top, bottom], [left, right]] = 1
        places[1, i, j, [top, bottom], [right, left]] = -1, 1
    places = (places + places.swapaxes(-1, -2)).reshape(-1, size * size)
    flat = cp.hstack([real, imaginary]) @ places + np.eye(size).reshape(1, -1)
    return [cp.PSD(cp.reshape(flat, (real.shape[0], size, size), order="C"))]


def fir(plant: mh.Plant, gamma: float, taps: int = 256, points: int = 2048) -> tuple[float, mh.System]:
    """The cost and the controller of the best FIR Youla parameter that keeps the bound on a grid.

    The square is completed and γ scaled to one, which leaves the solver the smallest cones possible.
    """
    (_, Kx, Kw, M), (n, du), dw = regulator(plant), plant.Bu.shape, plant.Bw.shape[1]
    A, C, lag = plant.A - plant.Bu @ Kx, plant.Cz - plant.Du @ Kx, int(plant.feedback == "state")
    B, D, theta = plant.Bw - plant.Bu @ Kw, plant.Dw - plant.Du @ Kw, np.linspace(0, np.pi, points)
    out = C @ np.linalg.inv(np.exp(1j * theta)[:, None, None] * np.eye(n) - A)
    T2, U = (out @ B + D) / gamma, (out @ plant.Bu + plant.Du) @ M
    target = -_adjoint(U) @ T2
    headroom = np.eye(dw) - _adjoint(T2) @ T2 + _adjoint(target) @ target
    scale = _adjoint(np.linalg.inv(np.linalg.cholesky(headroom)))

    V, phase = cp.Variable((taps, du * dw)), np.outer(theta, lag + np.arange(taps))
    values = np.cos(phase) @ V, -np.sin(phase) @ V
    if dw == 1:
        parts = [cp.multiply(scale[:, 0].real, x - y[:, :, 0]) for x, y in zip(values, (target.real, target.imag))]
        constraints = _unit_ball(*parts, du, dw)
    else:
        samples = cp.Variable((points, du * dw)), cp.Variable((points, du * dw))  # keeps the cones sparse
        mix = sl.block_diag(*(np.kron(np.eye(du), S.T) for S in scale))
        x, y = (cp.vec(s, order="C") - t.ravel() for s, t in zip(samples, (target.real, target.imag)))
        parts = [mix.real @ x - mix.imag @ y, mix.imag @ x + mix.real @ y]
        constraints = _unit_ball(*(cp.reshape(p, (points, du * dw), order="C") for p in parts), du, dw)
        constraints += [s == v for s, v in zip(samples, values)]
    extra = _solved(cp.sum_squares(V), constraints)
    least = np.trace(B.T @ sl.solve_discrete_lyapunov(A.T, C.T @ C) @ B + D.T @ D)

    gains = M @ np.pad(gamma * V.value.reshape(taps, du, dw), [(lag, 0), (0, 0), (0, 0)])
    order = (len(gains) - 1) * dw
    into = np.hstack([np.zeros((order, n)), np.eye(order, dw)])
    K = mh.System(np.eye(order, k=-dw), into, np.hstack(list(gains[1:])), np.hstack([-Kx, gains[0] - Kw]))
    return float(np.sqrt(least + gamma**2 * extra)), K


def common_lyapunov(plant: mh.Plant, gamma: float) -> mh.System:
    """The static gain of the toolboxes' LMI, in which one Lyapunov matrix proves both bounds.

    The program is posed around the regulator, in states where its cost is the identity, with γ scaled to one.
    """
    (P, Kx, Kw, M), (n, du), (p, dw) = regulator(plant), plant.Bu.shape, plant.Dw.shape
    S = np.linalg.cholesky(P).T
    loop = np.vstack([S @ (plant.A - plant.Bu @ Kx), plant.Cz - plant.Du @ Kx]) @ np.linalg.inv(S)
    push, entry = np.vstack([S @ plant.Bu, plant.Du]), np.vstack([S @ plant.Bw, plant.Dw])
    X, W = cp.Variable((n, n), symmetric=True), cp.Variable((dw, dw), symmetric=True)
    Y, F = cp.Variable((du, n)), cp.Variable((du, dw)) if plant.feedback == "full" else cp.Constant(np.zeros((du, dw)))
    from_x, from_w = loop @ X + push @ M @ Y, (entry - push @ Kw) / gamma + push @ M @ F

    def beside_identity(size: int) -> Any:
        return cp.bmat([[X, np.zeros((n, size))], [np.zeros((size, n)), np.eye(size)]])

    step = cp.hstack([from_x, from_w])
    peak = cp.bmat([[beside_identity(dw), step.T], [step, beside_identity(p)]])
    _solved(cp.trace(W), [peak >> 0, cp.bmat([[W, from_w.T], [from_w, beside_identity(p)]]) >> 0])
    gain = np.hstack([M @ Y.value @ np.linalg.solve(X.value, S) - Kx, gamma * M @ F.value - Kw])
    return mh.System(np.zeros((0, 0)), np.zeros((0, n + dw)), np.zeros((du, 0)), gain)


def sb10dd(plant: mh.Plant, gamma: float) -> mh.System:
    """SLICOT's central controller, for full information.

    The routine wants noise on every measurement, so it is given y = G x + w with A - Bw G stable.
    That y determines x and w, so it tells as much as they do.
    """
    (n, du), (p, dw) = plant.Bu.shape, plant.Dw.shape
    G = control.dlqr(plant.A, plant.Bw, np.eye(n), np.eye(dw))[0]
    B, C = np.hstack([plant.Bw, plant.Bu]), np.vstack([plant.Cz, G])
    D = np.block([[plant.Dw, plant.Du], [np.eye(dw), np.zeros((dw, du))]])
    Ak, Bk, Ck, Dk = slycot.sb10dd(n, dw + du, p + dw, du, dw, gamma, np.array(plant.A), B, C, D)[1:5]
    reads = np.hstack([G, np.eye(dw)])
    return mh.System(Ak, Bk @ reads, Ck, Dk @ reads)
