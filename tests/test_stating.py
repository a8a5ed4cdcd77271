"""Requirements, `evaluate`, and what a controller holds and says."""

import copy
import dataclasses
import gzip
import pickle
import pickletools
from pathlib import Path

import control
import numpy as np
import pytest
import scipy.signal
from process_loop import GAINS, PID, REQUIRE, process, s, tuned

import mixedhh as mh

DATA = Path(__file__).with_name("data")


@pytest.fixture(scope="module")
def K():
    return tuned()


def test_requirements_are_values():
    assert pickle.loads(pickle.dumps(REQUIRE)) == REQUIRE and len({*REQUIRE, *copy.deepcopy(REQUIRE)}) == len(REQUIRE)
    assert mh.Peak(1, "S") == mh.Peak(1.0, "S") != mh.Rms(1, "S")
    assert mh.Peak(1, "S", 1 / (s + 1)) == mh.Peak(1, "S", 1 / (s + 1)) != mh.Peak(1, "S", 1 / (s + 2))
    for requirement in [*REQUIRE[2:], mh.Step("T", -1, entry=(0, 1)), mh.Peak(1, ["S", "T"], [None, [1, 2]])]:
        assert eval(repr(requirement), vars(mh)) == requirement == dataclasses.replace(requirement)
    with pytest.raises(dataclasses.FrozenInstanceError):
        REQUIRE[0].limit = 2


@pytest.mark.parametrize(
    ("kind", "arguments", "words"),
    [
        (mh.Peak, ("S", 1.4), "limit must be a real number"),
        (mh.Peak, (np.nan, "S"), "limit must be a positive"),
        (mh.Peak, (1, "s"), "on must be"),
        (mh.Peak, (1, None), "on must be"),
        (mh.Peak, (1, ["S", "KS"]), "cannot be stacked"),
        (mh.Peak, (1, {"u": 0}), "only the keys"),
        (mh.Rms, (1, {"w": [0.5]}), "by name or by whole index"),
        (mh.Rms, (1, "T", 1 / (s - 1)), "unstable"),
        (mh.Rms, (1, "T", s), "improper"),
        (mh.Step, ("To",), "Nothing is bounded"),
        (mh.Step, ("To", (5, 0.98)), "list of .time, value"),
        (mh.Step, ("To", [(-1, 0)]), "time in lower"),
        (mh.Step, ("To", [(1, 0), (1, 2)]), "two values"),
        (mh.Step, ("To", [(3, 1)], [(0, 0.9)]), "From time 3"),
        (mh.Step, ("To", 0, 1, 3), "entry must be a pair"),
        (mh.Step.settling, (5, -0.1), "overshoot"),
        (mh.Poles, (0, 70), "from 0 to 1"),
        (mh.Poles, (2, 0, 1), "speed must be above"),
    ],
)
def test_a_malformed_requirement_names_itself(kind, arguments, words):
    with pytest.raises((TypeError, ValueError), match=f"{kind.__name__}.*{words}"):
        kind(*arguments)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"require": [mh.Stable(), mh.Stable]}, TypeError, r"require\[1\], not the class"),
        ({"require": "S"}, TypeError, "Expected a Requirement"),
        ({"require": [mh.Stable()] * 21}, ValueError, "more than 20"),
        ({"require": mh.Peak(1, {"z": "speed"})}, mh.PlantError, r"require\[0\].*no such signal"),
        ({"require": mh.Peak(1, "S", [1, 2])}, mh.PlantError, "weights 1 signal"),
        ({"require": mh.Step("To", 0, entry=(1, 0))}, mh.PlantError, "no entry"),
        ({"require": mh.Poles(damping=0.5)}, mh.PlantError, "only decay"),
        ({"plant": []}, ValueError, "empty"),
        ({"plant": 1 / s}, TypeError, "Expected a Plant"),
        ({"plant": [process(), process(sample=0.1)]}, mh.PlantError, "cannot serve"),
        ({"plant": process(sample=0.1)}, mh.PlantError, "controller is continuous"),
        ({"controller": [1, 2]}, mh.PlantError, "2 input"),
        ({"controller": "PID"}, TypeError, "controller must be"),
    ],
)
def test_a_request_that_does_not_fit(change, error, words):
    with pytest.raises(error, match=words):
        mh.evaluate(**{"plant": process(), "controller": PID} | change)


def test_a_controller_in_any_form():
    plant, num, den = process(delay=0), PID.num[0][0], PID.den[0][0]
    first = mh.evaluate(plant, PID)
    for law in (control.ss(PID), scipy.signal.lti(num, den), scipy.signal.lti(num, den).to_zpk(), first):
        np.testing.assert_allclose(mh.evaluate(plant, law).h2, first.h2, 1e-10)
    lost = mh.evaluate(plant, -PID, REQUIRE)
    assert not lost.stable and lost.h2 == lost.hinf == np.inf and not lost.keeps_bound and "sign reversed" in str(lost)


def test_several_models_give_the_worst_and_say_which(K):
    alone = [mh.evaluate(plant, K, REQUIRE, gamma=2) for plant in K.plants]
    assert K.h2 == max(one.h2 for one in alone) and K.checks[0].requirement.limit == 2 and K.keeps_bound
    assert [check.requirement for check in K.checks[1:]] == REQUIRE and K.checks[1].price == 0.25
    for check, *each in zip(K.checks, *(one.checks for one in alone)):
        assert check.value == each[check.model].value == max(one.value for one in each)
    assert "Kp = 0.5, Ti = 1.25, Td = 0.2, Tf = 0.1" in repr(K) and "saves 0.25%" in repr(K)
    assert "plants[1]" in repr(K.checks) and "binds" in K.checks._repr_html_()


def test_a_signals_name_stays_text_in_the_table():
    plant = mh.Plant(0.5, 1, 1, names={"w": ["<b>"]})
    assert "<b>" not in mh.evaluate(plant, [0, 0], mh.Rms(9, {"w": "<b>"})).checks._repr_html_()


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_everything_survives_a_file_and_a_pickle(K, tmp_path, suffix):
    lost = mh.evaluate(process(30), K, mh.Step("To", upper=[(0, 2), (1, np.inf)]))
    for original in (K, lost):
        original.save(tmp_path / f"k.{suffix}")
        for again in (mh.Controller.load(tmp_path / f"k.{suffix}"), pickle.loads(pickle.dumps(original))):
            assert (repr(again), again.checks, again.parameters) == (repr(original), original.checks, GAINS)
            assert again.stable == original.stable and len(again.plants) == len(original.plants)


def test_a_pickle_names_nothing_private(K):
    classes = [name for code, name, _ in pickletools.genops(pickle.dumps(K, protocol=2)) if code.name == "GLOBAL"]
    assert not [name for name in classes if "mixedhh" in name and ("._" in name or " _" in name)]


def stored(version, suffix):
    if suffix == "pickle":
        return pickle.loads(gzip.decompress((DATA / f"results-v{version}.pickle.gz").read_bytes()))["controller"]
    return mh.Controller.load(DATA / f"controller-v{version}.{suffix}")


@pytest.mark.parametrize("suffix", ["mat", "npz", "pickle"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_controller_measures_as_it_says(version, suffix):
    K = stored(version, suffix)
    again = mh.evaluate(K.plants, K, [check.requirement for check in K.checks[1:]], gamma=K.gamma)
    assert K.stable and K.keeps_bound and K.lower_bound and len(K.checks) == (7 if version == 3 else 1)
    np.testing.assert_allclose(K.h2, again.h2, 1e-7)
    np.testing.assert_allclose([c.value for c in K.checks], [c.value for c in again.checks], 1e-6)


def test_a_conflict_is_pickled_with_its_error():
    old = pickle.loads(gzip.decompress((DATA / "results-v2.pickle.gz").read_bytes()))["error"]
    new = pickle.loads(pickle.dumps(mh.InfeasibleError("No.", conflict=REQUIRE)))
    assert (old.gamma_inf, old.conflict, list(new.conflict)) == (1, (), REQUIRE)


def test_sampling_keeps_the_job(K):
    sampled = K.sample(0.03)
    assert sampled.keeps_bound and sampled.parameters == GAINS and sampled.lower_bound is None
    assert [(plant.dt, plant.delay, plant.load_step) for plant in sampled.plants] == [(0.03, 0.8, 1)] * 2
    np.testing.assert_allclose([c.value for c in sampled.checks[:3]], [c.value for c in K.checks[:3]], 0.02)
    with pytest.warns(mh.AccuracyWarning, match="peak of S"):
        assert not K.sample(0.8).keeps_bound


def test_a_delay_of_thousands_of_samples_does_not_stop_the_export():
    K = mh.evaluate(process(), PID, REQUIRE[0])
    sampled = K.sample(1e-4)
    np.testing.assert_allclose([sampled.h2 / 1e-2, sampled.hinf], [K.h2, K.hinf], 1e-4)
    assert sampled.keeps_bound and "Padé" not in str(sampled)


def test_figures_follow_a_replaced_plant_or_law(K):
    moved = dataclasses.replace(K, plant=process(30))
    assert not moved.stable and not moved.keeps_bound and "unstable" in str(moved)
    assert (moved.lower_bound, len(moved.plants), moved.checks[1].price, moved.parameters) == (None, 1, None, GAINS)
    halved = dataclasses.replace(pickle.loads(pickle.dumps(K)), C=K.C / 2)
    np.testing.assert_allclose(halved.h2, mh.evaluate(K.plants, PID / 2).h2, 1e-7)
    assert halved.lower_bound is None and not halved.parameters and len(halved.plants) == 2
    renamed = dataclasses.replace(K, method="mine", gamma=1)
    assert renamed.lower_bound == 0.9 and not renamed.checks[0].holds and renamed.checks[1:] == K.checks[1:]
    with pytest.raises(mh.PlantError, match="evaluate"):
        dataclasses.replace(dataclasses.replace(K, plant=None), C=K.C / 2)


def test_an_unstable_law_and_a_thin_margin_are_noted():
    doyle = mh.examples.doyle()
    assert "almost no stability margin" in " ".join(mh.evaluate(doyle, mh.h2_controller(doyle)).notes)
    plant = mh.Plant.from_loop((s - 1) / ((s - 2) * (s + 1)))  # no stable controller can stabilise it
    assert "itself is unstable" in " ".join(mh.evaluate(plant, mh.h2_controller(plant)).notes)
    assert mh.evaluate(process(delay=0), PID).notes == ()
    stiff = mh.System(np.diag([1, -1e8]), [[1], [1]], [[1, 1]], 0, dt=0)
    assert "itself is unstable" in str(mh.evaluate(plant, stiff))
    assert "itself is unstable" not in str(mh.evaluate(plant, control.ss(PID / s)))


def test_a_level_may_be_an_array_with_no_axes():
    """The largest value of one of python-control's responses is one."""
    assert mh.Step("GS", lower=np.array(-1.0), upper=np.array(2)) == mh.Step("GS", lower=-1, upper=2)
