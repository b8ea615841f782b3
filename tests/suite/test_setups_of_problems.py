"""The right side, the start and the scale that any problem takes."""

from pathlib import Path

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtensor
from mtensor import InputError, gallery
from mtensor.suite.experiment import description, problems, schema


def built(entry):
    content = schema.plain({"problems": [entry], "methods": ["auto"]})
    schema.check(content)
    return list(map(problems.build, description.describe("", content).experiment.instances))


def plain(n):
    return gallery.Problem(oracles.m_tensor(n, 3), np.ones(n))


def test_every_kind_of_problem_gets_the_same_side_from_its_seed(tmp_path):
    mtensor.save(tmp_path / "A.npy", plain(9).A)
    kinds = [{"problem": name, "n": 9} for name in ("random", "sine", plain)]
    kinds += [{"file": tmp_path / "A.npy"}, {"problem": plain(9)}]
    sides = []
    for kind in kinds:
        first, second = built(kind | {"rhs": "with-zeros", "seed": "1:2", "x0": 0.1})
        assert (np.count_nonzero(first.b), first.x0.tolist()) == (5, [0.1] * 9)
        assert 0 <= first.b.min() < first.b.max() <= 1
        assert (first.b != second.b).any()
        sides.append(first.b)
    assert (np.array(sides) == sides[0]).all()
    (random,) = built({"problem": "random", "n": 9, "rhs": "random"})
    assert random.b.min() > 0
    assert not np.isin(np.round([*random.b, *1 - random.b], 12), np.round(-random.A, 12)).any()


@pytest.mark.parametrize(
    "entry",
    [
        *({"problem": "sine", "storage": form} for form in ("dense", "hankel", "packed", "dask")),
        {"problem": "gravity"},
        {"problem": "loose-path"},
        {"problem": plain},
    ],
)
def test_the_largest_entry_becomes_one(entry):
    given, scaled = built(entry | {"n": 9, "scale": ["none", "largest"]})
    before, after = (mtensor.as_tensor(problem.A) for problem in (given, scaled))
    size = max(np.abs(before.to_dense()).max(), given.b.max())
    assert_allclose(after.to_dense(), before.to_dense() / size, rtol=1e-14)
    assert_allclose(scaled.b, given.b / size)
    assert after.storage == before.storage


def test_the_users_own_array_is_not_scaled_and_all_terms_are():
    own = plain(4)
    built({"problem": own, "scale": "largest"})
    assert_array_equal(own.A, plain(4).A)
    both = built({"problem": "polynomial", "n": 4, "rhs": "random", "scale": ["none", "largest"]})
    assert_allclose(*(mtensor.solve(p.A, p.b).x[:-1] for p in both))


def test_options_and_files_of_these_names_keep_their_meaning(tmp_path, monkeypatch):
    def own(n, scale=1, rhs="mine"):
        return gallery.Problem(scale * np.eye(n), np.full(n, len(rhs)))

    (problem,) = built({"problem": own, "n": 2, "scale": 7, "rhs": "random"})
    assert (problem.A[0, 0], problem.b[0]) == (7, 6)
    monkeypatch.chdir(tmp_path)
    mtensor.save("A.npy", np.eye(2))
    Path("ones").write_text("3\n4\n")
    assert built({"file": "A.npy", "rhs": "ones"})[0].b.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"rhs": "zeros"}, "valid: ones, random, with-zeros"),
        ({"scale": True}, "valid: largest, none"),
        ({"x0": -1}, r"x0 must lie in \[0"),
    ],
)
def test_a_bad_one_is_refused_with_the_choices(option, message):
    with pytest.raises(InputError, match=message):
        built({"problem": "sine", "n": 3} | option)


@pytest.mark.parametrize("order", [2, 4])
def test_triangular_is_random_below_the_diagonal(order):
    lower, full = (gallery.problem(name, 5, order=order).A for name in ("triangular", "random"))
    first, *trailing = index = np.indices(lower.shape)
    B = np.where(np.max(trailing, axis=0) <= first, -full, 0)
    on_diagonal = (index == first).all(axis=0)
    assert_array_equal(lower[~on_diagonal], -B[~on_diagonal])
    assert mtensor.certify(lower)


def test_without_the_floor_the_tolerance_stays():
    problem = {"problem": "random", "n": 30, "factor": 1.0001}
    rule = {"tol": 1e-13, "criterion": "absolute", "progress": False}
    assert mtensor.compare(problem, "newton", **rule).frame.tol[0] > 1e-13
    assert mtensor.compare(problem, "newton", floor=False, **rule).frame.tol[0] == 1e-13
