"""Compares mixedhh with its peers in one run, and prints the results as Markdown tables."""

import argparse
import multiprocessing
import os
import platform
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.metadata import version
from typing import Any

import cvxpy as cp
import numpy as np
import peers
import scipy.linalg as sl
from threadpoolctl import threadpool_limits

import mixedhh as mh
from mixedhh.fixed_point import fixed_point

LMI_STATES = 20  # its time grows with about the fifth power of the states


def timed(task: Callable[[], Any]) -> tuple[Any, float]:
    """The result, and the median time of as many runs as fit in a second."""
    times: list[float] = []
    while sum(times) < 1:
        start = time.perf_counter()
        result = task()
        times.append(time.perf_counter() - start)
    return result, float(np.median(times))


def afresh(method: Callable[..., Any], plant: mh.Plant, gamma: float) -> Any:
    """Rebuilds the plant, so that its Riccati equation is timed and nothing is cached."""
    return method(plant.with_feedback(plant.feedback), gamma)


def up_the_range(plant: mh.Plant) -> float:
    low, high = mh.gamma_range(plant)
    return low + (high - low) / 5


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] + ["--:"] * (len(header) - 1), *rows])


def machine() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "cvxpy", "clarabel", "slycot"))
    system = f"{platform.system()} on {platform.machine()} with {os.cpu_count()} cores"
    return f"{system}, one BLAS thread. Python {platform.python_version()}, {libraries}."


def _figures(plant: mh.Plant, result: Any) -> tuple[float, float, str]:
    if isinstance(result, mh.Solution):
        return result.h2, result.gamma, "∞"
    if isinstance(result, tuple):
        return result[-1].h2, result[-1].gain.max(), "∞"
    closed = peers.close(plant, result)
    loop = mh.System(closed.A, closed.B, closed.C, closed.D)
    return mh.h2_norm(loop), mh.hinf_norm(loop), str(len(result.A))


def _contest(plant: mh.Plant, gamma: float) -> Iterator[list[str]]:
    ours = {"`solve`": mh.solve, "`design`": mh.design, "central, ours": mh.hinf_controller}
    methods = {name: partial(afresh, method) for name, method in ours.items()}
    methods["central, `sb10dd`"] = peers.sb10dd
    if len(plant.A) <= LMI_STATES:
        methods["common-Lyapunov LMI"] = peers.common_lyapunov
    methods["FIR program"] = lambda *problem: peers.fir(*problem)[1]
    methods["Algorithm 1"] = partial(afresh, fixed_point)
    optimum, unit = mh.solve(plant, gamma).h2, 0.0
    for name, method in methods.items():
        try:
            with warnings.catch_warnings(action="ignore"):  # the table shows what they warn of
                result, seconds = timed(partial(method, plant, gamma))
        except (cp.SolverError, ArithmeticError, mh.ConvergenceError):
            yield [name, "no answer", "", "", "", "", ""]
            continue
        (h2, peak, order), unit = _figures(plant, result), unit or seconds
        excess = "" if name == "`solve`" else f"{h2 / optimum - 1:+.1e}"
        yield [name, f"{h2:.7g}", excess, f"{peak / gamma:.7f}", order, duration(seconds), ratio(seconds / unit)]


def controllers() -> str:
    """Every method on the paper's plants and on a growing mass-spring chain."""
    problems = [("AC17", mh.examples.ac17(), 60), ("REA4", mh.examples.rea4(), 11)]
    for storeys in (2, 8, 32):
        plant = mh.examples.building(storeys)
        problems.append((f"Building of {storeys} storeys", plant, up_the_range(plant)))
    header = ["Method", "H2 norm", "Over optimum", "Peak / γ", "Order", "Time", "÷ `solve`"]
    return "\n\n".join(
        f"**{name}, γ = {gamma:.4g}**\n\n{table(header, list(_contest(plant, gamma)))}"
        for name, plant, gamma in problems
    )


def several() -> str:
    """The matrix solver against the shortest FIR semidefinite program that is as accurate."""
    plants = {
        "AC17 as an aircraft, sampled at 0.1 s": mh.examples.ac17(sample=0.1, Bw=np.eye(4, 2)),
        "Building of 3 storeys": mh.examples.building(3, gusts=2),
        "AC17 as the paper reads it": mh.examples.ac17(Bw=np.eye(4, 2)),
    }
    rows = []
    for name, plant in plants.items():
        gamma = up_the_range(plant)
        solution, ours = timed(partial(afresh, mh.solve, plant, gamma))
        for taps in (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384):
            try:
                (cost, _), theirs = timed(partial(peers.fir, plant, gamma, taps, 4 * taps))
            except cp.SolverError:
                continue
            if abs(error := cost / solution.h2 - 1) <= 1e-4:
                break
        rows.append([name, duration(ours), str(taps), f"{error:+.0e}", duration(theirs), ratio(theirs / ours)])
    return table(["Plant", "`solve`", "FIR taps", "FIR error", "FIR time", "÷ `solve`"], rows)


def _large(n: int, du: int, dw: int) -> list[str]:
    rng = np.random.default_rng(0)
    plant = mh.Plant(rng.normal(size=(n, n)) / np.sqrt(n), rng.normal(size=(n, du)), rng.normal(size=(n, dw)))
    gamma = up_the_range(plant)
    with threadpool_limits(1):
        ours = timed(partial(afresh, mh.solve, plant, gamma))[1]
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        theirs = timed(partial(sl.solve_discrete_are, plant.A, plant.Bu, plant.Q, plant.R))[1]
    return [f"{n}, {du}, {dw}", duration(ours), duration(theirs), ratio(ours / theirs), f"{megabytes:.0f} MB"]


def size() -> str:
    """Dense random plants against one Riccati solve, each in a process of its own to measure its memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), max_tasks_per_child=1) as pool:
        rows = [pool.submit(_large, *sizes).result() for sizes in [(50, 1, 1), (200, 1, 1), (500, 5, 1), (50, 5, 10)]]
    return table(["States, controls, disturbances", "`solve`", "`solve_discrete_are`", "Ratio", "Peak memory"], rows)


def slider() -> str:
    """One move of the γ slider on AC17, against drawing the same figure with no computation."""
    lab, times = mh.explore(mh.examples.ac17()), []
    for gamma in np.linspace(lab.gamma.min, lab.gamma.max, 41):
        start = time.perf_counter()
        lab.gamma.value = gamma
        times.append(time.perf_counter() - start)
    drawing = timed(partial(lab.figure.savefig, os.devnull, format="png", pil_kwargs={"compress_level": 1}))[1]
    row = ["AC17, order 3", *map(duration, (np.median(times), max(times), drawing)), ratio(np.median(times) / drawing)]
    return table(["Plant", "Median move", "Slowest move", "Drawing alone", "Ratio"], [row])


PARTS = {part.__name__: part for part in (machine, controllers, several, size, slider)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    for name in parser.parse_args().only:
        with threadpool_limits(1):
            print(f"## {name}\n\n{PARTS[name]()}\n", flush=True)
