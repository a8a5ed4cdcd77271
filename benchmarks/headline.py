"""The README's table, from the stored results."""

import numpy as np
from parts import lmi, pid, precision, sensors
from results import load
from tables import duration, markdown, percent, ratio


def _pid() -> list[str]:
    rows = load("pid")
    tuned, certified = (duration(pid.median(rows, field)) for field in ("tuning_seconds", "seconds"))
    ours = f"{tuned}, or {certified} with a gap of {percent(pid.median(rows, 'gap'))}"
    search = duration(pid.median(rows, "search_seconds"))
    return [
        f"A PID, on {len(rows)} process loops",
        ours,
        f"SciPy's SLSQP reaches that cost in {search}, but gives no gap",
    ]


def _free_order() -> list[str]:
    rows = load("sensors")
    seconds, gap = np.median(sensors.column(rows, "design_seconds")), sensors.column(rows, "gap").max()
    peer = duration(np.median(sensors.column(rows, "lmi_seconds")))
    return [
        f"A free order, on {len(rows)} problems with sensors",
        f"{duration(seconds)}, with no gap over {percent(np.ceil(gap * 1e4) / 1e4)}",
        f"One untuned LMI solve takes {peer}, and keeps γ on {sensors.column(rows, 'lmi_keeps').sum()} of them",
    ]


def _plant_order() -> list[str]:
    rows = load("lmi")

    def medians(method: str) -> str:
        outcomes = [row.outcomes[method] for row in rows]
        excess = np.nanmedian([outcome.excess for outcome in outcomes])
        return f"{duration(np.median([outcome.seconds for outcome in outcomes]))}, with a gap of {percent(excess)}"

    return [f"The plant's order, on {len(rows)} of those", medians(lmi.OURS), f"A tuned LMI takes {medians(lmi.TUNED)}"]


def _optimum() -> list[str]:
    rows = [row for row in load("precision") if row.disturbances == 1]

    def span(peer: str) -> str:
        ratios = sorted((row.speedup(peer), row.is_reached(peer)) for row in rows)
        ends = (ratio(value) if reached else f"over {ratio(value)}" for value, reached in (ratios[0], ratios[-1]))
        return " to ".join(dict.fromkeys(ends))  # one figure if both ends round to it

    algorithm, fir = span(precision.ALGORITHM), span(precision.FIR)
    return [
        f"The paper's optimum to 1e-6, on {len(rows)} plants",
        duration(np.median([row.seconds for row in rows])),
        f"Its own Algorithm 1 takes {algorithm} times as long, and an FIR program {fir}",
    ]


def table() -> str:
    rows = [_pid(), _free_order(), _plant_order(), _optimum()]
    return markdown(["Work", "mixedhh (medians)", "Peer, in the same run"], rows, align="---")
