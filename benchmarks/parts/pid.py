"""A PID with its certificate, beside a multi-start SciPy search that is told which cost to reach."""

from dataclasses import dataclass
from functools import partial

import control
import numpy as np
import peers
from peers import Loop
from tables import duration, markdown, percent, ratio
from timing import timed

import mixedhh as mh

SAME_COST = 1e-3  # the search stops this far above our cost
SEEDS = range(5)
PATIENCE = 3  # seconds for each seed


def _lags(*times: float) -> tuple[float, ...]:
    """The polynomial (1 + T1 s)(1 + T2 s)…"""
    return tuple(np.poly(-1 / np.array(times)) * np.prod(times))


LOOPS = {
    "Lag, short dead time": Loop((2,), _lags(120), 15, 1.4, 20),
    "Lag, equal dead time": Loop((1,), _lags(10), 10, 1.6, 10),
    "Mostly dead time": Loop((0.8,), _lags(1), 5, 1.4, 5),
    "Two lags, dead time": Loop((1.5,), _lags(20, 4), 2, 1.5, 15),
    "Three spread lags": Loop((1,), _lags(5, 1, 0.2), 0, 1.4, 50),
    "Five equal lags": Loop((1,), _lags(2, 2, 2, 2, 2), 0, 1.6, 10),
    "Inverse response": Loop((-1.5, 1), _lags(3, 2, 1), 0, 1.7, 10),
    "Resonance, dead time": Loop((1,), (1, 0.8, 1), 0.4, 1.5, 10),
    "Integrator, dead time": Loop((0.05,), (1, 0), 6, 1.5, 20),
    "Integrator, lag, dead time": Loop((0.2,), (3, 1, 0), 1, 1.6, 25),
}


@dataclass(frozen=True)
class Search:
    """One seed's search. Its cost over ours and its highest peak over a limit are NaN if it ran out of time."""

    seconds: float
    starts: int
    cost: float
    peak: float


@dataclass(frozen=True)
class Row:
    """Our times without and with the bound, our gap, and each seed's search."""

    name: str
    tuning_seconds: float
    seconds: float
    gap: float
    searches: list[Search]

    @property
    def search_seconds(self) -> float:
        return float(np.median([search.seconds for search in self.searches]))

    @property
    def slowdown(self) -> float:
        return self.seconds / self.search_seconds

    @property
    def tuning_slowdown(self) -> float:
        return self.tuning_seconds / self.search_seconds


def job(loop: Loop) -> tuple[mh.Plant, list[mh.Peak]]:
    G = control.tf(list(loop.num), list(loop.den))
    plant = mh.Plant.from_loop(G, R=loop.R, process_noise=0, sensor_noise=loop.noise, load_step=1, delay=loop.delay)
    return plant, [mh.Peak(loop.most_S, "S"), mh.Peak(loop.most_KS, "KS")]


def _design(loop: Loop, certify: bool = True) -> mh.Controller:
    plant, require = job(loop)
    return mh.design(plant, require=require, structure="PID", certify=certify)


def _search(loop: Loop, cost: float, seed: int) -> Search:
    found, seconds = timed(partial(peers.pid_search, loop, cost * (1 + SAME_COST), seed, PATIENCE), patience=0)
    if found.parameters is None:
        return Search(seconds, found.starts, np.nan, np.nan)
    plant, require = job(loop)
    K = mh.evaluate(plant, peers.pid_system(found.parameters), require=require)
    peak = max(check.value / check.requirement.limit for check in K.checks)
    return Search(seconds, found.starts, K.h2 / cost, peak)


def _row(name: str) -> Row:
    K, seconds = timed(partial(_design, LOOPS[name]))
    tuning_seconds = timed(partial(_design, LOOPS[name], certify=False))[1]
    return Row(name, tuning_seconds, seconds, K.gap, [_search(LOOPS[name], K.h2, seed) for seed in SEEDS])


def measure() -> list[Row]:
    return [_row(name) for name in LOOPS]


def median(rows: list[Row], field: str) -> float:
    return float(np.median([getattr(row, field) for row in rows]))


def table(rows: list[Row]) -> str:
    def figures(some: list[Row]) -> list[str]:
        times = [duration(median(some, field)) for field in ("tuning_seconds", "seconds", "search_seconds")]
        ratios = [f"{ratio(median(some, field))}×" for field in ("tuning_slowdown", "slowdown")]
        return [percent(median(some, "gap")), *times, *ratios]

    def cells(row: Row) -> list[str]:
        loop = LOOPS[row.name]
        return [row.name, f"{loop.most_S:g}, {loop.most_KS:g}", *figures([row])]

    header = ["Loop", "Limits on S, KS", "Gap", "Tuned", "Certified", "SciPy search"]
    header += ["Tuned ÷ search", "Certified ÷ search"]
    lines = markdown(header, [*map(cells, rows), ["Median", "", *figures(rows)]])
    peak = np.nanmax([search.peak for row in rows for search in row.searches])
    return f"{lines}\n\nBy `evaluate`, the highest peak of the search's PIDs is {peak:.4f} times its limit."
