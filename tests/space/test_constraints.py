import itertools
import os
import pickle
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import coo_array
from support import Recorder, bowl, everything, finish, value_of, without_model

import gmab
from gmab._space import Space
from gmab._space.constraints import anchors, linear_start, read_constraints
from gmab._space.constraints.lattice import equality_moves
from gmab._space.constraints.rows import Row
from gmab._space.starts import read_starts

BUFFERS = [(0, 100)] * 10
BEST_BUFFERS = np.array([2, 5, 8, 12, 23, 20, 14, 9, 6, 1])
TOTAL = LinearConstraint(np.ones(10), 100, 100)


@pytest.fixture(autouse=True)
def _patience(monkeypatch):
    """A busy machine must not turn into a refusal."""
    monkeypatch.setattr(anchors, "MAX_SECONDS", 600)
    monkeypatch.setattr(linear_start, "MILP_SECONDS", 600)


def ordered(x):
    return x[0] < x[1]


def sums_to_100(x):
    return x.sum() == 100


def never_called(*args, **params):
    raise AssertionError("a simulation was spent")


def approach(target, bounds, constraints, strategy, budget, **options):
    """The squared distance of the answer from `target`, and all that was simulated."""
    fun = Recorder(lambda x, rng: ((x - target) ** 2.0).sum() + rng.normal())
    strategy = without_model(strategy) if budget > 1000 else strategy
    result = gmab.minimize(
        fun, bounds, constraints=constraints, strategy=strategy, budget=budget, seed=1, **options
    )
    assert result.nfev == len(fun.x) == budget
    return ((result.x - target) ** 2.0).sum(), np.array([*fun.x, result.x])


def first_trials(bounds, constraints, size=20, **options):
    strategy = gmab.Classic(population_size=size)
    optimizer = gmab.Optimizer(
        bounds, constraints=constraints, strategy=strategy, budget=10**6, seed=1, **options
    )
    return optimizer.ask()


def first_solutions(*args, **options):
    return np.array([trial.x for trial in first_trials(*args, **options)])


def accepts(bounds, constraint, x0):
    space = Space(bounds)
    try:
        read_constraints([constraint], space, read_starts(x0, space))
    except ValueError as error:
        assert "x0 is infeasible" in str(error)
        return False
    return True


def margins(n):
    """The matrix that gives the row and column sums of an n by n table."""
    return np.r_[np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))]


class TestProgress:
    def test_a_predicate_costs_no_budget(self, strategy):
        distance, x = approach([60, 40], [(0, 100)] * 2, ordered, strategy, 2000)
        assert (x[:, 0] < x[:, 1]).all()
        assert distance <= 230  # 221 at (49, 50) and (50, 51)

    @pytest.mark.parametrize(
        ("constraint", "x0"),
        [(TOTAL, None), (sums_to_100, [10] * 10), (NonlinearConstraint(np.sum, 100, 100), None)],
        ids=["linear", "predicate", "nonlinear"],
    )
    def test_ten_buffers(self, strategy, constraint, x0):
        distance, x = approach(BEST_BUFFERS, BUFFERS, constraint, strategy, 3000, x0=x0)
        assert (x.sum(axis=1) == 100).all()
        assert x.min() >= 0
        assert distance <= 20  # equal buffers are at 480

    def test_a_weighted_sum(self, strategy):
        constraint = LinearConstraint([3, 5, 7], 100, 100)
        distance, x = approach([10, 7, 5], [(0, 100)] * 3, constraint, strategy, 1000)
        assert (x @ [3, 5, 7] == 100).all()
        assert distance == 0

    def test_a_weighted_sum_as_a_predicate(self, strategy):
        distance, x = approach(
            [10, 7, 5],
            [(0, 100)] * 3,
            lambda x: x @ [3, 5, 7] == 100,
            strategy,
            1500,
            x0=[0, 20, 0],
        )
        assert (x @ [3, 5, 7] == 100).all()
        assert distance <= 20  # x0 is at 294

    @pytest.mark.parametrize(
        "matrix",
        [
            np.random.default_rng(0).integers(1, 20, (3, 10)),
            np.random.default_rng(0).integers(1, 10_000, (1, 6)),
            margins(4),
        ],
        ids=["dense", "large", "transport"],
    )
    def test_hard_equalities(self, strategy, matrix):
        target = np.random.default_rng(1).integers(5, 45, matrix.shape[1])
        constraint = LinearConstraint(matrix, matrix @ target, matrix @ target)
        distance, x = approach(target, [(0, 50)] * len(target), constraint, strategy, 4000)
        assert (x @ matrix.T == matrix @ target).all()
        assert distance <= np.median(((x[:20] - target) ** 2).sum(axis=1)) / 20

    def test_all_kinds_together(self, strategy):
        constraints = [
            ordered,
            LinearConstraint(coo_array([[1, 1, 1, 1], [0, 0, 0.5, -0.25]]), [60, 0], [60, np.inf]),
            NonlinearConstraint(lambda x: [x[0] * x[1], x[3]], [50, 2], [200, np.inf]),
            {"type": "ineq", "fun": lambda x, most: most - x[2], "args": (25,)},
        ]
        distance, x = approach([8, 12, 20, 20], [(0, 60)] * 4, constraints, strategy, 2000)
        a, b, c, d = x.T
        assert ((a < b) & (a + b + c + d == 60) & (2 * c >= d) & (c <= 25) & (d >= 2)).all()
        assert ((a * b >= 50) & (a * b <= 200)).all()
        assert distance <= 4

    def test_all_different(self, strategy):
        target = [3, 0, 5, 1, 4, 2]
        distance, x = approach(target, [(0, 5)] * 6, lambda x: len(set(x)) == 6, strategy, 1500)
        assert (np.sort(x) == np.arange(6)).all()
        assert distance == 0


class TestStartingSolutions:
    def test_they_are_spread_evenly_over_a_sum(self):
        x = first_solutions(BUFFERS, TOTAL, size=3000)
        assert len(x) == 3000
        # Under a uniform choice, each buffer has a mean of 10 and a standard deviation of 9.49.
        assert x.mean(axis=0) == pytest.approx(10, abs=0.7)
        assert x.std(axis=0) == pytest.approx(9.49, abs=0.7)

    def test_offspring_favour_no_variable(self):
        strategy = gmab.Classic(population_size=2000, crossover_rate=0)
        optimizer = gmab.Optimizer(
            BUFFERS, constraints=TOTAL, strategy=strategy, max_iter=2, seed=1
        )
        for trial in optimizer.ask():
            optimizer.tell(trial, 0)
        offspring = np.array([trial.x for trial in optimizer.ask()[2000:]])
        assert len(offspring) > 1500
        assert offspring.mean(axis=0) == pytest.approx(10, abs=1)

    @pytest.mark.parametrize(
        "rare",
        [lambda x: max(x.tolist()) < 100, lambda x: (x @ [1, 1003, 77, 4099]) % 10_007 == 5],
        ids=["corner", "scattered"],
    )
    @pytest.mark.large_sample
    def test_one_in_ten_thousand_needs_no_x0(self, strategy, rare):
        _, x = approach(0, [(0, 999)] * 4, rare, strategy, 100)
        assert all(map(rare, x))
        assert len(np.unique(x, axis=0)) >= 5

    def test_the_size_of_a_violation_leads_to_a_tiny_set(self):
        x = first_solutions([(-100, 100)] * 20, NonlinearConstraint(lambda x: x @ x, 0, 100))
        assert len(x) == 20
        assert ((x * x).sum(axis=1) <= 100).all()

    def test_dense_equalities_need_no_x0(self):
        rng = np.random.default_rng(0)
        matrix = rng.integers(1, 100, (5, 60))
        totals = matrix @ rng.integers(0, 50, 60)
        x = first_solutions([(0, 100)] * 60, LinearConstraint(matrix, totals, totals))
        assert len(x) == 20
        assert (x @ matrix.T == totals).all()

    def test_a_long_chain_needs_no_x0(self):
        steps = np.diff(np.eye(300), axis=0)
        x = first_solutions([(0, 100)] * 300, LinearConstraint(steps, 0), size=5)
        assert len(x) == 5
        assert (np.diff(x) >= 0).all()

    def test_the_solvers_debugging_line_is_dropped_and_other_output_kept(self, capfd):
        with pytest.raises(KeyError), linear_start.without_debugging_lines():
            os.write(1, b"a\nHighsMipSolverData::transform tmpSolver.run();\nb\n")
            raise KeyError
        os.write(1, b"c\n")
        assert capfd.readouterr().out == "a\nb\nc\n"

    def test_milp_finds_what_repair_does_not(self, monkeypatch):
        solve, calls = linear_start._solve, []
        monkeypatch.setattr(linear_start, "_solve", lambda *args: calls.append(1) or solve(*args))
        rng = np.random.default_rng(0)
        matrix, only = rng.integers(-20, 20, (16, 16)), rng.integers(0, 140, 16) * 7
        only[0] = 1000  # off the step
        bounds = {name: gmab.Int(0, 1000, step=7) for name in "abcdefghijklmnop"}
        narrow = LinearConstraint(matrix, matrix @ only - 2, matrix @ only + 2)
        (trial,) = first_trials(bounds, narrow, size=1)
        assert list(trial.params.values()) == only.tolist()
        assert calls

    @pytest.mark.parametrize(
        ("constraint", "size"),
        [(LinearConstraint([1, 1], 3, 3), 4), (lambda x: x[0] == x[1] and x[0] % 40 == 1, 3)],
    )
    def test_fewer_solutions_than_the_population(self, strategy, constraint, size):
        _, x = approach(
            1, [(0, 100)] * 2, constraint, strategy, 100 if strategy == "adaptive" else 300
        )
        assert len(np.unique(x, axis=0)) == size
        assert x[-1, 0] in (1, 2)

    def test_one_solution_in_a_huge_box_takes_few_checks(self):
        checked = []

        def only(x):
            checked.append(x)
            return (x == 5).all()

        x = first_solutions([(-(2**62), 2**62)] * 3, only, size=100_000, x0=[5, 5, 5])
        assert x.tolist() == [[5, 5, 5]]
        assert len(checked) < 1500

    def test_ten_thousand_variables(self):
        constraint = LinearConstraint(np.ones(10_000), 100, 100)
        x = first_solutions([(0, 100)] * 10_000, constraint, size=3)
        assert x.sum(axis=1).tolist() == [100] * 3

    def test_a_separate_part_of_the_set_is_reached(self, strategy):
        def islands(x):
            return x.max() <= 5 or x.min() >= 90

        distance, _ = approach(95, [(0, 100)] * 2, islands, strategy, 2000, x0=[0, 0])
        assert distance <= 2

    @pytest.mark.parametrize(
        ("bounds", "constraints", "reason"),
        [
            (BUFFERS, lambda x: False, "tries got past the constraint"),
            ([(0, 9)] * 2, [ordered, lambda x: x[0] > 8], r"all 100 .* constraints\[1\]"),
            (BUFFERS, LinearConstraint(np.ones(10), 1001), "meets the constraint"),
            (BUFFERS, LinearConstraint(np.full(10, 2), 99, 99), "meets the constraint"),
            (BUFFERS, LinearConstraint(np.zeros((2, 10)), [0, 1]), "meets row 1"),
            (BUFFERS, LinearConstraint(np.ones(10), np.inf), "meets the constraint"),
            (BUFFERS, [TOTAL, LinearConstraint(np.ones(10), 101)], "linear constraints"),
            (BUFFERS, NonlinearConstraint(lambda x: np.nan, 0, 1), "got past"),
        ],
    )
    def test_an_empty_set_is_refused(self, monkeypatch, bounds, constraints, reason):
        monkeypatch.setattr(anchors, "MAX_TRIES", 2000)
        with pytest.raises(ValueError, match=f"no feasible solution.*{reason}.*x0"):
            gmab.Optimizer(bounds, constraints=constraints, budget=10)

    def test_a_slow_predicate_is_given_up_on_by_the_clock(self, monkeypatch):
        monkeypatch.setattr(anchors.time, "monotonic", itertools.count(step=60).__next__)
        with pytest.raises(ValueError, match="none of 9 tries"):
            gmab.minimize(never_called, BUFFERS, constraints=lambda x: False, budget=10)


class TestLinearRows:
    @settings(max_examples=30)
    @given(st.data())
    def test_against_exact_arithmetic(self, data):
        dim = data.draw(st.integers(1, 5))
        reach = data.draw(st.sampled_from([3, 1000, 2**62]))
        weight = st.integers(-9, 9) | st.integers(-(2**53), 2**53)
        row = st.lists(weight, min_size=dim, max_size=dim)
        matrix = np.array(data.draw(st.lists(row, min_size=1, max_size=3)), object)
        slack = [data.draw(st.sampled_from([0, 1, 10**6])) for _ in matrix]
        constraint = LinearConstraint(matrix.astype(float), 0, slack)
        fun = Recorder(lambda x, rng: rng.normal())
        bounds = [(-reach, reach)] * dim
        options = {"strategy": gmab.Classic(population_size=6), "max_iter": 8, "seed": 1}
        gmab.minimize(fun, bounds, constraints=constraint, x0=[0] * dim, **options)
        sums = np.array(fun.x).astype(object) @ matrix.T
        assert ((sums >= 0) & (sums <= slack)).all()
        assert -reach <= np.min(fun.x) <= np.max(fun.x) <= reach

    @pytest.mark.parametrize(
        ("weights", "lower", "upper", "inside", "outside"),
        [
            ([0.1, 0.2], 0.3, 0.3, [1, 1], [2, 1]),
            ([0.1, 0.1], 0.1 + 0.2, 0.1 + 0.2, [1, 2], [2, 2]),
            ([1 / 3, 1 / 7], 2, 2, [3, 7], [3, 8]),
            ([np.pi, np.e], 3 * np.pi + 4 * np.e, 3 * np.pi + 4 * np.e, [3, 4], [4, 3]),
            ([1e-12, 1e-12], 0, 5e-12, [2, 3], [3, 3]),
            ([1, 1], 0, 99.9999999, [99, 0], [100, 0]),
            ([1, 1], 0, 2.0**60, [2**60, 0], [2**60, 1]),
            ([1, -1], 0, 0, [2**62, 2**62], [2**62, 2**62 - 1]),
            ([10**6 + 1, 10**6], 0, 1e15, [0, 10**9], [1, 10**9 - 1]),
            ([0.001, 1], 0, 1e13, [0, 10**13], [1, 10**13]),
            ([1, 1e30], 0, 1e30, [0, 1], [1, 1]),
            ([1e300, 1e-300], 0, 0, [0, 0], [0, 1]),
        ],
    )
    def test_the_tolerance(self, weights, lower, upper, inside, outside):
        constraint = LinearConstraint(weights, lower, upper)
        assert accepts([(0, 2**62)] * 2, constraint, inside)
        assert not accepts([(0, 2**62)] * 2, constraint, outside)

    def test_a_fixed_variable_counts(self):
        x = first_solutions([(4, 4), (0, 9), (0, 9)], LinearConstraint([0.5, 2, 2], 6, 6))
        assert sorted(x.tolist()) == [[4, 0, 2], [4, 1, 1], [4, 2, 0]]

    def test_moves_are_a_short_basis(self):
        moves = equality_moves([Row("", {0: 3, 1: 5, 2: 7}, {}, 100, 100, True)])
        first, second = ([move.get(i, 0) for i in range(3)] for move in moves)
        assert np.abs(np.cross(first, second)).tolist() == [3, 5, 7]
        assert np.abs([first, second]).max() <= 4


class TestNamedSpaces:
    def test_a_predicate_takes_keywords(self, strategy):
        result = gmab.minimize(
            lambda s, S, rule: abs(s - 30) + abs(S - 10) + (rule is None),
            {"s": (0, 50), "S": gmab.Int(0, 50, step=5), "rule": gmab.Choice(["a", None])},
            constraints=lambda s, S, **_: s < S,
            strategy=strategy,
            budget=600,
            seed=1,
        )
        assert result.fun == 21

    @pytest.mark.parametrize(
        ("variable", "values", "weight", "total"),
        [
            (gmab.Int(10, 100, step=15), range(10, 101, 15), 1, 110),
            (gmab.Int(0, 100, step=30), [0, 30, 60, 90, 100], 1, 160),
            (gmab.Float(0.1, 0.7, n_steps=6), [n / 10 for n in range(1, 8)], 0.3, 0.21),
            (gmab.Float(0.01, 10, n_steps=3, log=True), [0.01, 0.1, 1, 10], 3, 0.33),
            (gmab.Choice([8, 1, 2.5, 6.5]), [8, 1, 2.5, 6.5], 1, 9),
        ],
    )
    def test_a_linear_row_applies_to_the_values(self, variable, values, weight, total):
        bounds = {"a": variable, "label": gmab.Choice(["only"]), "b": variable}
        trials = first_trials(bounds, LinearConstraint([weight, 0, weight], total, total))
        wanted = Fraction(str(total)) / Fraction(str(weight))
        assert {(trial.params["a"], trial.params["b"]) for trial in trials} == {
            (a, b) for a in values for b in values if Fraction(str(a)) + Fraction(str(b)) == wanted
        }

    @pytest.mark.parametrize(
        ("variable", "value", "dtype"),
        [
            (gmab.Int(5, 9, step=2), 7, np.int64),
            (gmab.Float(0, 1), 0.25, np.float64),
            (gmab.Choice([None, "fifo"]), "fifo", object),
        ],
    )
    def test_a_nonlinear_function_gets_the_values(self, variable, value, dtype):
        seen = []
        constraint = NonlinearConstraint(lambda x: seen.append(x) or 0, 0, 0)
        assert accepts({"z": variable, "a": (0, 9)}, constraint, {"a": 3, "z": value})
        assert (seen[0].tolist(), seen[0].dtype) == ([value, 3], dtype)

    def test_a_label_cannot_have_a_coefficient(self):
        with pytest.raises(TypeError, match="coefficient for 'rule'"):
            first_trials({"rule": gmab.Choice(["a", 1])}, LinearConstraint([1], 0, 1))

    def test_a_predicate_with_other_names_is_refused(self):
        with pytest.raises(TypeError, match=r"constraint.*no parameter 'S'"):
            first_trials({"s": (0, 9), "S": (0, 9)}, lambda s, T: s < T)


class TestBadConstraints:
    @pytest.mark.parametrize(
        ("constraint", "error", "message"),
        [
            (lambda x: None, TypeError, "True or False, not None"),
            (lambda x: x > 0, TypeError, r"all\(...\)"),
            (lambda x: "False", TypeError, "True or False, not 'False'"),
            (lambda x: -2.5, TypeError, "NonlinearConstraint"),
            (lambda x, rng: True, TypeError, "cannot be called with x"),
            ("x[0] < x[2]", ValueError, "out of range"),
            ([ordered, Bounds(0, 1)], TypeError, r"constraints\[1\] must be a rule"),
            ({"fun": ordered}, ValueError, "keys 'type' and 'fun'"),
            ({"type": "<", "fun": ordered}, ValueError, "'eq' or 'ineq'"),
            ({"type": "eq", "fun": 3}, TypeError, "must be callable"),
            (LinearConstraint([1, 1, 1], 0, 1), ValueError, r"\(1, 3\) for 2 variables"),
            (LinearConstraint([1, np.nan], 0, 1), ValueError, "not finite"),
            (LinearConstraint([1, 1], 2, 1), ValueError, "limits 2.0 and 1.0"),
            (LinearConstraint([1, 1], np.nan, 1), ValueError, "limits nan and 1.0"),
            (NonlinearConstraint(np.sum, [0, 0], [1, 1, 1]), ValueError, "equally long"),
            (NonlinearConstraint(np.sum, [0, 0], 9), ValueError, "1 values for 2 pairs"),
            (NonlinearConstraint(lambda x: None, 0, 1), TypeError, "numbers, not None"),
            (NonlinearConstraint(ordered, 0, 1), TypeError, "pass a predicate as it is"),
        ],
    )
    def test_they_are_refused_before_any_simulation(self, constraint, error, message):
        with pytest.raises(error, match=message):
            gmab.minimize(never_called, [(0, 9)] * 2, constraints=constraint, budget=10)

    @pytest.mark.parametrize("convert", [bool, int, np.bool_, np.int8, np.atleast_1d])
    def test_any_kind_of_truth_value_will_do(self, convert):
        assert accepts([(0, 9)] * 2, lambda x: convert(ordered(x)), [1, 2])
        assert not accepts([(0, 9)] * 2, lambda x: convert(ordered(x)), [2, 1])

    def test_a_predicate_gets_its_own_x_and_no_args(self, strategy):
        def overwrite(x):
            assert x.dtype == np.int64
            x[:] = -1
            return True

        def run(*constraints):
            options = {"strategy": strategy, "budget": 200, "seed": 1, "args": (2,)}
            return gmab.minimize(
                lambda x, k: k * x[1], [(0, 20)] * 2, constraints=constraints, **options
            )

        assert everything(run(overwrite, ordered)) == everything(run(lambda x: True, ordered))

    def test_an_exception_names_the_solution_and_loses_nothing(self, strategy):
        failing = []

        def fragile(x):
            if failing:
                failing[0] = x.tolist()
                raise KeyError("no table")
            return ordered(x)

        options = {"strategy": strategy, "budget": 400, "seed": 1, "on_error": "skip"}
        optimizer = gmab.Optimizer([(0, 50)] * 3, constraints=fragile, **options)
        failing.append(None)
        with pytest.raises(KeyError):
            optimizer.ask()
        failing.clear()
        for trial in optimizer.ask():
            optimizer.tell(trial, value_of(trial))
        failing.append(None)
        with pytest.raises(KeyError) as caught:
            finish(optimizer)
        assert caught.value.__notes__ == [
            f"while checking the constraint (fragile) at x = {failing.pop()}"
        ]
        unbroken = gmab.Optimizer([(0, 50)] * 3, constraints=ordered, **options)
        assert everything(finish(optimizer)) == everything(finish(unbroken))


class TestRuns:
    @pytest.mark.parametrize(
        "constraints",
        [[TOTAL, ordered], LinearConstraint([range(1, 11), [1, -1] * 5], [900, 3], [900, 3])],
    )
    def test_a_pickle_goes_on_exactly(self, strategy, constraints):
        options = {"constraints": constraints, "strategy": strategy, "budget": 200, "seed": 1}
        optimizer = gmab.Optimizer(BUFFERS, **options)
        while not optimizer.done:
            for trial in optimizer.ask(33):
                optimizer.tell(trial, value_of(trial))
            optimizer = pickle.loads(pickle.dumps(optimizer))
        assert everything(optimizer.result()) == everything(gmab.minimize(bowl, BUFFERS, **options))

    def test_a_checkpoint_goes_on_exactly(self, strategy, tmp_path):
        options = {"constraints": [TOTAL, ordered], "strategy": strategy, "budget": 300}
        path = tmp_path / "run.gmab"
        calls = itertools.count()

        def interrupted(x, rng):
            if next(calls) == 120:
                raise KeyboardInterrupt
            return bowl(x, rng)

        with pytest.raises(KeyboardInterrupt):
            gmab.minimize(interrupted, BUFFERS, checkpoint=path, seed=1, **options)
        resumed = gmab.minimize(bowl, BUFFERS, checkpoint=path, **options)
        assert everything(resumed) == everything(gmab.minimize(bowl, BUFFERS, seed=1, **options))

    def test_only_what_is_needed_is_imported(self):
        code = """if True:
            import sys, gmab
            gmab.Optimizer([(0, 9)] * 2, budget=9).ask()
            assert "gmab._space.constraints" not in sys.modules
            gmab.Optimizer([(0, 9)] * 2, budget=9, constraints=lambda x: x[0] < x[1]).ask()
            assert "scipy" not in sys.modules
        """
        subprocess.run([sys.executable, "-c", code], check=True)

    @pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
    def test_ctrl_c_interrupts_a_long_compiled_start(self):
        optimizer = gmab.Optimizer(
            [(0, 100)] * 100,
            constraints=LinearConstraint(np.ones(100), 100, 100),
            strategy=gmab.Classic(population_size=100_000),
            budget=10**6,
        )
        previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
                optimizer.ask()
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, previous)
        assert optimizer._run.engine.nit == 0


class TestX0:
    @pytest.mark.parametrize("constraints", [(), ordered])
    @pytest.mark.parametrize("x0", [[3, 90], [[3, 90], [1, 2], [50, 51]], np.array([[0, 100]])])
    def test_it_is_simulated_first(self, strategy, constraints, x0):
        _, x = approach(7, [(0, 100)] * 2, constraints, strategy, 60, x0=x0)
        wanted = np.atleast_2d(x0).tolist()
        assert list(map(list, dict.fromkeys(map(tuple, x.tolist()))))[: len(wanted)] == wanted

    def test_more_than_the_population(self, strategy):
        x0 = [[i, i + 1] for i in range(70)]
        _, x = approach(7, [(0, 100)] * 2, ordered, strategy, 1000, x0=x0)
        assert list(map(list, dict.fromkeys(map(tuple, x.tolist()))))[:70] == x0

    def test_by_name(self, strategy):
        bounds = {
            "n": gmab.Int(0, 50, step=5),
            "p": gmab.Float(0, 1),
            "rule": gmab.Choice([1, "b"]),
        }
        x0 = {"rule": "b", "n": 15, "p": 0.25}
        assert gmab.Optimizer(bounds, x0=x0, strategy=strategy, budget=50).ask()[0].params == x0

    @pytest.mark.parametrize(
        ("x0", "message"),
        [
            ([1, 10], r"x\[1\] of x0 is 10, which is outside its bounds"),
            ([[1, 2], [-1, 2]], r"x\[0\] of x0\[1\] is -1"),
            ([1, 2, 3], "x0 has 3 values for 2 variables"),
            ([2, 1], r"x0 is infeasible: x = \[2, 1\] violates constraints\[0\] \(ordered\)"),
            ([[1, 2], [1, 9]], r"x0\[1\] is infeasible: .* violates row 1 of constraints\[1\]"),
            ([[3, 4], [1, 2]], r"x0\[0\] is infeasible: .* violates constraints\[2\]"),
        ],
    )
    def test_a_bad_one_is_refused_by_name(self, x0, message):
        constraints = [
            ordered,
            LinearConstraint([[1, 0], [1, 1]], 0, 9),
            NonlinearConstraint(np.prod, 0, 10),
        ]
        with pytest.raises(ValueError, match=message):
            gmab.minimize(never_called, [(0, 9)] * 2, constraints=constraints, x0=x0, budget=10)

    def test_an_infeasible_one_is_shown_by_its_names(self):
        with pytest.raises(ValueError, match="x0 is infeasible: s=5, S=3 violates the constraint"):
            first_trials({"s": (0, 9), "S": (0, 9)}, lambda s, S: s < S, x0={"s": 5, "S": 3})
