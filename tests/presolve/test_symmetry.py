"""Folding: planted symmetry against HiGHS, and the partition against refinement in fractions."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from lp_forms import INF, as_lp, make, random_lp, shuffled, sparse
from presolve_checks import find_farkas, optimum, prove, reduce

import dfipm_backend as dfipm
from dfipm_backend._base.threads._watch import TimeLimit, Watch
from dfipm_backend.presolve.symmetry import fold, propose_classes


def planted(seed, largest=6):
    """A random LP, each of whose lines has become a class, and each entry a regular block.

    Even seeds have whole entries, and blocks with nothing regular about them but their sums.
    """
    rng, small = np.random.default_rng(seed), random_lp(seed, largest)
    heights, widths = (rng.choice([1, 2, 3, 4, 6], count) for count in small.A[:2])

    def block(value, height, width):
        step = np.gcd(height, width)
        pattern = (np.arange(height)[:, None] - np.arange(width)) % step == 0
        entries = value * (step / width if seed % 2 else 1) * rng.permutation(pattern)
        if seed % 2 == 0 and min(height, width) > 1 and rng.random() < 0.2:
            entries[:2, :2] += [[1, -1], [-1, 1]]
        return entries

    A = np.block(
        [
            [block(value, height, width) for value, width in zip(row, widths, strict=True)]
            for row, height in zip(sparse(small).toarray(), heights, strict=True)
        ]
    )
    rows = (np.repeat(side, heights) for side in small[2:4])
    columns = (np.repeat(side, widths) for side in small[4:6])
    return shuffled(make(np.repeat(small.c / widths, widths), A, *rows, *columns, 1.0), seed)


def numbered(keys):
    numbers = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def coarsest(model):
    """The coarsest equitable partition, by its definition."""
    m, A = model.A.rows, sparse(model).tocoo()
    rows = zip(model.row_lower, model.row_upper, strict=True)
    classes = numbered([*rows, *zip(model.c, model.col_lower, model.col_upper, strict=True)])
    while True:
        sums = [Counter() for _ in classes]
        for i, j, value in zip(A.row, m + A.col, map(Fraction, A.data), strict=True):
            sums[i][classes[j]] += value
            sums[j][classes[i]] += value
        nonzero = (frozenset(item for item in own.items() if item[1]) for own in sums)
        if (finer := numbered(zip(classes, nonzero, strict=True))) == classes:
            return classes
        classes = finer


def paths(*lengths, weights=(1.0, 1.0)):
    """Each row joins two neighbours on a path."""
    A = sp.block_diag([sp.diags_array(weights, offsets=[0, 1], shape=(n - 1, n)) for n in lengths])
    return make(1, A, 1, INF)


@pytest.mark.parametrize("interior", [False, True], ids=["vertex", "interior"])
def test_answers_unfold_into_proofs(interior):
    verdicts = Counter()
    for seed in range(200):
        model = planted(seed)
        if "symmetric columns" in reduce(model).counts:
            verdicts[prove(model, interior, 1e-6 if interior else 1e-9)] += 1
    assert len(verdicts) == 3
    assert min(verdicts.values()) >= 10


def test_solves_match_highs_and_reach_a_vertex():
    statuses = Counter()
    for seed in range(160):
        model = planted(seed, 10)
        result = dfipm.solve(as_lp(model), crossover=True, threads=1)
        if (solution := optimum(model)) is not None:
            assert result.objective == pytest.approx(model.c @ solution[0] + 1, abs=1e-6), seed
            assert result.basis is not None, seed
        else:
            feasible = find_farkas(model) is None
            assert result.status == ("unbounded" if feasible else "infeasible"), seed
        statuses[result.status] += "symmetric columns" in reduce(model).counts
    assert len(statuses) == 3
    assert min(statuses.values()) >= 10


def test_partition_is_the_coarsest():
    rng = np.random.default_rng(0)
    models = [planted(seed, 8) for seed in range(0, 160, 2)]
    models += [shuffled(paths(*rng.integers(20, 40, 3)), seed) for seed in range(10)]
    for _ in range(10):  # two copies of a tree, whose classes split many ways at once
        parents = np.arange(60) - rng.integers(0, 4, 60).clip(max=np.arange(60))
        tree = sp.eye_array(60, 61, k=1) + sp.eye_array(61, format="csr")[parents]
        models.append(make(1, sp.block_diag([tree, tree]), 1, INF))
    for model in models:
        expected, m = coarsest(model), model.A.rows
        if (classes := propose_classes(model, Watch())) is not None:
            assert classes.tolist() == expected
        else:
            assert max(len(set(part)) / len(part) for part in (expected[:m], expected[m:])) > 2 / 3


def test_check_accepts_just_the_equitable_partitions():
    """One number changes in its last bit, or one entry vanishes or moves."""
    refused = 0
    for seed in range(150):
        model, rng = planted(seed), np.random.default_rng(seed)
        classes = np.array(coarsest(model), np.int32)
        parts = [model.c.copy(), sparse(model).toarray(), *map(np.copy, model[2:6])]
        part = parts[1] if seed % 3 else parts[rng.integers(6)]
        if not (candidates := np.argwhere(np.isfinite(part) & (part != 0))).size:
            continue
        at = tuple(rng.choice(candidates))
        if part.ndim == 2 and seed % 5 < 2:  # which keeps the sums of one side
            line = part[at[0]] if seed % 5 else part[:, at[1]]
            line[:] = rng.permutation(line)
        else:
            part[at] = np.nextafter(part[at], INF) if seed % 5 < 4 else 0
        changed = make(*parts)
        equitable = len(set(zip(classes, coarsest(changed), strict=True))) == classes.max() + 1
        assert (fold(changed, classes, Watch()) is not None) == equitable, seed
        refused += not equitable
    assert 50 < refused < 140


def circulant(*entries):
    A = [np.roll(entries, shift) for shift in range(len(entries))]
    return make(-1, A, 0, 0, 0, 1)


def test_order_of_a_sum_does_not_matter():
    model = circulant(0.1, 0.2, 0.3, 1e9, 0.7)
    folded, _ = fold(model, propose_classes(model, Watch()), Watch())
    assert folded.A.value.tolist() == [float(sum(map(Fraction, model.A.value[:5])))]
    assert "symmetric rows" in reduce(circulant(0.1, 0.3, -0.1, -0.3)).counts


@pytest.mark.parametrize(
    "model",
    [
        circulant(0.1, 0.2, -0.3),
        circulant(1e-40, 0.1, 1e19),
        circulant(1e308, 1e308, 1),
        circulant(1, 2, 3)._replace(c=np.full(3, 1e308)),
    ],
    ids=["cancels to round-off", "too many digits", "entry overflows", "cost overflows"],
)
def test_no_fold_on_sums_that_doubles_cannot_hold(model):
    assert propose_classes(model, Watch()) is not None
    assert "symmetric rows" not in reduce(model).counts


def test_colliding_hashes_fold_nothing():
    """Weights grow with the logarithm of such huge entries, so these rows seem to sum alike."""
    rows = [[[a, b], [b, a]] for a, b in ((2.0**100, 2.0**102), (2.0**101, 2.0**101))]
    model = make(1, sp.block_diag(rows), 1, INF)
    classes = propose_classes(model, Watch())
    assert classes.tolist() != coarsest(model)
    assert fold(model, classes, Watch()) is None


def test_long_chains():
    """Whole rounds would take minutes, since each tells only one more link from the rest."""
    n = 200_000
    classes = propose_classes(paths(n), Watch(30))
    assert np.array_equal(classes[-n:] - n // 2, np.minimum(np.arange(n), np.arange(n)[::-1]))
    assert propose_classes(paths(n, weights=(1.0, 2.0)), Watch(30)) is None


def test_time_limit():
    model = paths(100_000)
    with pytest.raises(TimeLimit):
        propose_classes(model, Watch(0))
    with pytest.raises(TimeLimit):
        fold(model, propose_classes(model, Watch()), Watch(0))
