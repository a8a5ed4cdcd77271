"""The widgets, driven from Python."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mixedhh as mh
from mixedhh import widgets

PLANTS = {
    "scalar": mh.Plant(0.9, 1, 1),
    "slow": mh.examples.ac17(sample=0.01, feedback="state"),
    "several": mh.examples.building(2, gusts=2),
    "no trade-off": mh.Plant(0, 1, 1),
    "no disturbance": mh.Plant(0.5, 1, 0),
}


def picture(widget):
    return widget.children[1].outputs[0]["data"]["image/png"]


@pytest.mark.parametrize("name", PLANTS)
def test_the_explorer_works_to_both_ends_and_leaks_no_figure(name):
    figures, lab = plt.get_fignums(), mh.explore(PLANTS[name], order=2)
    lines = sum(len(ax.lines) for ax in lab.figure.axes)
    for gamma in (lab.gamma.min, lab.gamma.max):
        lab.gamma.value = gamma
        assert lab.status.value == "" and lab.controller.hinf <= gamma == lab.solution.gamma
        assert f"{lab.controller.h2:.6g}" in lab.numbers.value
    assert plt.get_fignums() == figures and sum(len(ax.lines) for ax in lab.figure.axes) == lines


def test_a_failure_is_a_sentence_and_passes(ac17, monkeypatch):
    def fail(*arguments):
        raise mh.ConvergenceError("Too <close>.")

    lab, seen = mh.explore(ac17), []
    lab.status.observe(lambda change: seen.append(change["new"]), "value")
    with monkeypatch.context() as patch:
        patch.setattr(widgets, "solve", fail)
        lab.gamma.value = 70
    assert "Working" in seen[0] and "Too &lt;close&gt;." in seen[1]
    assert lab.controller is None and lab.numbers.value == ""
    lab.gamma.value = 71
    assert lab.status.value == "" and lab.controller.gamma == 71


def test_the_iteration_widget_reaches_the_optimum(ac17):
    widget = widgets.explore_iteration(ac17, 75)
    first, widget.step.value = picture(widget), 40
    assert picture(widget) != first and widget.numbers.value.count("54.3579") == 3


def test_the_fit_widget_gives_the_papers_controller(ac17):
    widget = widgets.explore_fit(solution := mh.solve(ac17, 68), 1)
    first, widget.order.value = picture(widget), 2
    assert picture(widget) != first
    np.testing.assert_allclose(widget.controller.hinf, mh.approximate(solution, 2).hinf)
