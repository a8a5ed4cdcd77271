"""Reading and writing .mat and .npz files."""

import dataclasses
import itertools
import os
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import measure

import mixedhh as mh
from mixedhh._io.files import Variables

DATA = Path(__file__).with_name("data")
PLAIN = {"A": [[1, 1], [0, 2]], "Bu": [0, 1], "Bw": [1, 3], "Ts": 0.1}


@pytest.fixture(params=["mat", "npz"])
def path(request, tmp_path):
    return tmp_path / f"file.{request.param}"


def write(path, **variables):
    variables = {name: value for name, value in variables.items() if value is not None}
    scipy.io.savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    return path


def assert_same(first, second):
    for field in dataclasses.fields(first):
        a, b = getattr(first, field.name), getattr(second, field.name)
        if dataclasses.is_dataclass(a):
            assert_same(a, b)
        elif isinstance(a, np.ndarray):
            np.testing.assert_allclose(a, b, rtol=1e-15, strict=True)
        else:
            assert a == b and (a is True) == (b is True)


@pytest.mark.parametrize("dt", [True, 1.0, 0.05])
@pytest.mark.parametrize("feedback", ["full", "state"])
def test_round_trips(path, feedback, dt):
    plant = mh.examples.ac17(dt=dt, feedback=feedback, Q=[1, 2, 0, 4], names={"u": ['δ <b>"$x$" 🎛 ']})
    plant.save(path)
    assert_same(plant, mh.Plant.load(path))
    for K in (mh.h2_controller(plant), mh.design(plant, np.mean(mh.gamma_range(plant)))):
        K.save(path)
        assert_same(K, mh.Controller.load(path))
    plain = scipy.io.loadmat(path) if path.suffix == ".mat" else dict(np.load(path))
    assert np.array_equal(plain["B"], K.B) and plain["Ts"] == (-1 if dt is True else dt)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_format_1_still_opens(suffix):
    plant, K = mh.Plant.load(DATA / f"plant-v1.{suffix}"), mh.Controller.load(DATA / f"controller-v1.{suffix}")
    assert (K.order, K.dt, K.gamma, K.feedback, K.u_names) == (2, 0.02, 0.08, "state", ("Kraft ä",))
    assert plant.w_names == ("風",)
    np.testing.assert_allclose(measure(plant, K), [K.h2, K.hinf], rtol=1e-8)
    np.testing.assert_allclose(mh.h2_norm(K.closed_loop), K.h2, rtol=1e-8)
    np.testing.assert_allclose(mh.solve(plant, K.gamma).h2, K.lower_bound, rtol=1e-8)


def newer_plants():
    lag = mh.System(-2, 1, 3, 0.5, dt=0)
    return {
        "channels": mh.examples.ac17(hinf={"z": [0, 2]}),
        "continuous": mh.examples.ac17(dt=0),
        "unused sensors": mh.examples.building(noise=0.01, feedback="state"),
        "static weight": mh.examples.scherer(sample=0.1).with_bound("KS", 2),
        "dynamic weight": mh.Plant.from_loop(mh.System(0, 1, 1, 0, dt=0), "T", lag, sensor_noise=0.1),
    }


def test_format_2_is_written_only_where_it_is_needed(path, ac17):
    for version, plant in [(1, ac17), *((2, plant) for plant in newer_plants().values())]:
        plant.save(path)
        assert Variables(path).number("format_version") == version
        assert_same(mh.Plant.load(path), plant)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_format_2_still_opens(suffix):
    plant = mh.Plant.load(DATA / f"plant-v2.{suffix}")
    assert (plant.dt, plant.feedback, plant.bound, plant.hinf) == (0, "output", "T", {"w": [2], "z": [2]})
    np.testing.assert_allclose(plant.bound_weight.response(1), 0.5 + 3 / (2 + 1j))
    G = plant.to_control()["y[0]", "u[0]"]
    np.testing.assert_allclose([G(2j), plant.Dyw[0, 1]], [1 / 2j, 0.1])


def test_a_changed_plant_claims_no_margins(path):
    newer_plants()["dynamic weight"].save(path)
    assert mh.Plant.load(path, hinf={"w": "d"}).bound is None and mh.Plant.load(path, feedback="state").bound is None
    with pytest.raises(mh.PlantError, match="rows of Cz"):
        mh.Plant.load(path, Q=1, R=2)


def test_a_read_only_file_is_kept(path, ac17, designed):
    path.write_bytes(b"old")
    path.chmod(0o444)
    for result in (ac17, designed):
        with pytest.raises(PermissionError, match="read-only"):
            result.save(path)
    assert path.read_bytes() == b"old" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("names", [("a", "bu", "BW", "DT"), ("A", "B", "B1", "ts"), ("A", "b2", "b1", "Ts")])
def test_aliases_in_any_case(path, names):
    with pytest.warns(UserWarning, match="letter case"):
        plant = mh.Plant.load(write(path, **dict(zip(names, PLAIN.values())), r=3, notes="ignored"))
    assert_same(plant, mh.Plant(PLAIN["A"], PLAIN["Bu"], PLAIN["Bw"], R=3, dt=0.1))


def test_matlabs_sparse_and_empty_matrices(tmp_path):
    path = write(
        tmp_path / "p.mat", **PLAIN | {"A": scipy.sparse.csc_matrix(PLAIN["A"], dtype=float), "N": np.zeros((0, 0))}
    )
    np.testing.assert_array_equal(mh.Plant.load(path).A, PLAIN["A"])


def test_sample_times(path):
    sampled = mh.Plant.from_continuous(PLAIN["A"], PLAIN["Bu"], PLAIN["Bw"], 0.2)
    for stated in (0, None):
        assert_same(mh.Plant.load(write(path, **PLAIN | {"Ts": stated}), sample=0.2), sampled)
    assert mh.Plant.load(path, dt=0.3).dt == 0.3
    with pytest.warns(UserWarning, match="taken as discrete"):
        assert mh.Plant.load(path).dt is True
    assert mh.Plant.load(path, dt=0).dt == mh.Plant.load(write(path, **PLAIN | {"Ts": 0})).dt == 0
    contradictions = [(0.1, {"dt": 0.3}), (0.1, {"sample": 0.3}), (0.1, {"dt": 0}), (-1, {"dt": 0}), (0, {"dt": True})]
    for stated, options in contradictions:
        with pytest.raises(mh.PlantError, match="Leave out"):
            mh.Plant.load(write(path, **PLAIN | {"Ts": stated}), **options)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"Bw": None}, "no variable Bw or B1"),
        ({"A": np.zeros((0, 0))}, "A has shape"),
        ({"B": [1, 1]}, "differ"),
        ({"Ts": -2}, "dt must"),
        ({"dt": 0.2}, "differ"),
        ({"Ts": [1, 2]}, "single number"),
        ({"A": "text"}, "numbers"),
        ({"format_version": 5}, "Upgrade"),
        ({"signal_names": "{"}, "damaged"),
    ],
)
def test_a_wrong_variable(path, change, words):
    with pytest.raises(mh.PlantError, match=words):
        mh.Plant.load(write(path, **PLAIN | change))


@pytest.mark.parametrize("load", [mh.Plant.load, mh.Controller.load])
def test_a_file_that_is_cut_short(path, load):
    whole = (DATA / f"{'plant' if load is mh.Plant.load else 'controller'}-v1{path.suffix}").read_bytes()
    for length in range(0, len(whole) - 8, 8 if path.suffix == ".mat" else 200):
        path.write_bytes(whole[:length])
        with pytest.raises(mh.PlantError):
            load(path)


def test_no_wrong_byte_crashes_the_reader(tmp_path):
    path = write(tmp_path / "p.mat", **PLAIN | {"A": scipy.sparse.csc_matrix(PLAIN["A"], dtype=float)})
    whole, refused = path.read_bytes(), 0
    for place, byte in itertools.product(range(128, len(whole)), (8, 14, 200)):
        path.write_bytes(whole[:place] + bytes([byte]) + whole[place + 1 :])
        try:
            Variables(path)
        except mh.PlantError:
            refused += 1
    assert refused > len(whole)


def test_a_changed_number_in_our_own_file_is_noticed(path, designed):
    designed.save(path)
    damaged = bytearray(path.read_bytes())
    damaged[damaged.index(designed.A.tobytes("A")) if path.suffix == ".npz" else 300] ^= 1
    path.write_bytes(damaged)
    with pytest.raises(mh.PlantError, match="damaged"):
        mh.Controller.load(path)


@pytest.mark.parametrize("compressed", [True, False])
def test_a_wrong_length_cannot_hide_a_variable(tmp_path, compressed):
    path = tmp_path / "p.mat"
    scipy.io.savemat(path, {"Q": 2, "R": 3, **PLAIN}, do_compression=compressed)
    damaged = bytearray(path.read_bytes())
    (first,) = struct.unpack_from("<I", damaged, 132)
    (second,) = struct.unpack_from("<I", damaged, 140 + first)
    struct.pack_into("<I", damaged, 132, first + 8 + second)
    path.write_bytes(damaged)
    with pytest.raises(mh.PlantError, match="damaged"):
        mh.Plant.load(path)


def test_the_other_kind_of_file(tmp_path):
    for load, name, words in [
        (mh.Plant.load, DATA / "controller-v1.mat", "Controller.load"),
        (mh.Controller.load, DATA / "plant-v1.npz", "Plant.load"),
        (mh.Plant.load, tmp_path / "absent.mat", "no file"),
        (mh.Plant.load, tmp_path / "plant.csv", "must end in"),
    ]:
        with pytest.raises(mh.PlantError, match=words):
            load(name)


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_object():
    """The record in which MATLAB keeps an instance of a class: its name, and a pointer into hidden data."""
    flags, shape = (element(6, struct.pack("<II", kind, 0)) for kind in (17, 13)), element(5, struct.pack("<ii", 6, 1))
    head, pointer = next(flags), element(14, next(flags) + shape + element(1, b"") + element(6, bytes(24)))
    return element(14, head + b"".join(element(1, text) for text in (b"sys", b"MCOS", b"ss")) + pointer)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(384) + b"\x89HDF", "'-v7'"),
        (b"# Created by Octave\n# name: A\n", "Octave's text"),
        (b"Octave-1-L" + bytes(200), "-binary.*'-v7'"),
        (b"\x1f\x8b\x08" + bytes(200), "-zip.*'-v7'"),
        (b"   9.0000000e-01   2.0000000e-01\n", "'-v7'"),
        (b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + matlab_object(), "ssdata"),
    ],
    ids=["v7.3", "text", "binary", "zip", "ascii", "ss"],
)
def test_matlab_files_that_cannot_be_read(tmp_path, content, words):
    (tmp_path / "p.mat").write_bytes(content)
    with pytest.raises(mh.PlantError, match=words):
        mh.Plant.load(tmp_path / "p.mat")


def test_a_pickle_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    with pytest.raises(mh.PlantError, match="pickle"):
        mh.Plant.load(write(tmp_path / "p.npz", **PLAIN | {"A": np.array([Trap()])}))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_old_file(path, designed, monkeypatch, step):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    path.write_bytes(b"old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match=path.name):
        designed.save(path)
    assert path.read_bytes() == b"old" and list(path.parent.iterdir()) == [path]
