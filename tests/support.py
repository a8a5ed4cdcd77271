"""Random plants, and measurements that share no code with the library."""

import control
import numpy as np
import scipy.linalg as sl

import mixedhh as mh

KINDS = ["unstable", "slow", "lightly damped", "badly scaled"]


def random_matrices(kind, seed, du=1, dw=1):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = 2 * rng.integers(2, 4)
    A, Bu, Bw = (rng.normal(size=(n, columns)) for columns in (n, du, dw))
    A *= (1.4 if kind == "unstable" else 1) / abs(np.linalg.eigvals(A)).max()
    if kind == "slow":
        A, Bu, Bw = sl.expm(2e-3 * A), 2e-3 * Bu, 2e-3 * Bw
    if kind == "lightly damped":
        A, Bu = 0.999 * sl.expm(A - A.T), 0.02 * Bu
    return A, Bu, Bw


def random_plant(kind, seed, du=1, dw=1, feedback="full"):
    A, Bu, Bw = random_matrices(kind, seed, du, dw)
    units = np.logspace(-5, 5, len(A)) if kind == "badly scaled" else np.ones(len(A))
    return in_units(mh.Plant(A, Bu, Bw, feedback=feedback), units)


def in_units(plant, x, u=1.0, w=1.0):
    """The same problem with each state multiplied by its entry of x, and the inputs' columns by u and w."""
    A, Bu, Bw = x[:, None] * plant.A / x, x[:, None] * plant.Bu * u, x[:, None] * plant.Bw * w
    return mh.Plant(A, Bu, Bw, Cz=plant.Cz / x, Du=plant.Du * u, Dw=plant.Dw * w, feedback=plant.feedback)


def inside(plant, fraction=0.3):
    low, high = mh.gamma_range(plant)
    return low + fraction * (high - low)


def measure(plant, K):
    """Both norms, from python-control's loop and SLICOT."""
    loop = plant.to_control().lft(K.to_control())
    _, (d, _) = sl.matrix_balance(loop.A, permute=False, separate=True)
    A, B, C = loop.A * d / d[:, None], loop.B / d[:, None], loop.C * d
    assert abs(np.linalg.eigvals(A)).max() < 1
    size = np.sqrt((abs(B).max() or 1) / (abs(C).max() or 1))
    loop = control.ss(A, B / size, C * size, loop.D, True)
    return control.norm(loop, 2, method="slycot", print_warning=False), control.linfnorm(loop, 1e-12)[0]


def verified_design(plant, gamma=None, **options):
    gamma = inside(plant) if gamma is None else gamma
    K = mh.design(plant, gamma, **options)
    h2, hinf = measure(plant, K)
    np.testing.assert_allclose([K.h2, K.hinf], [h2, hinf], rtol=1e-6)
    assert K.hinf <= gamma and hinf <= gamma * (1 + 1e-8)
    assert K.lower_bound <= K.h2 <= K.lower_bound * (1 + options.get("tol", 1e-4))
    return K
