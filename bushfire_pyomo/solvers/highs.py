"""The HiGHS backend of a mirror, with its options and retries."""

from collections.abc import Mapping, Sequence
from threading import Event, Thread
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.solvers.backend import Limits, Optimum
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum, open_gap

Status = highspy.HighsModelStatus

DEFAULTS = {
    "output_flag": False,
    "simplex_strategy": 0,  # primal simplex after a change of costs, dual after a change of bounds
    "mip_rel_gap": 1e-9,
}
# For a condensed LP, which is presolved already, and in whose dense rows many tiny entries add up.
DENSE = {"presolve": "off", "small_matrix_value": 1e-12}
# From this many rows an interior-point solve is the quicker cold start. It also beats a warm start that
# takes more than so many iterations, as it does when a fire moves the price everywhere.
LARGE_ROWS = 20_000
WARM_ITERATIONS = 800
# Dense rows, such as Benders cuts, slow the interior point more than the simplex. With so many entries a
# row on average, the warm start gets longer.
DENSE_ENTRIES, DENSE_WARM_ITERATIONS = 8, 5000
# From this many rows a warm start uses Devex pricing: steepest edge is slow to set up once rows are added.
DEVEX_ROWS = 2000
# The quadratic solver now and then cycles or breaks down, but seldom with all of these.
REGULARISATIONS = (1e-10, 1e-7, 0.0, 1e-9, 1e-8)
NO_INTEGER_QP = "HiGHS cannot take integer variables with a quadratic objective. Use --solver gurobi."
PRICING = "simplex_dual_edge_weight_strategy"
UNTUNED: dict[str, Any] = {"solver": "choose", "simplex_iteration_limit": highspy.kHighsIInf, PRICING: -1}
DEVEX = UNTUNED | {PRICING: 1}


def configured(options: Mapping[str, object]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (DEFAULTS | {"threads": usable_threads({})} | dict(options)).items():
        if highs.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name}={value}. Check its name and value.")
    return highs


def usable_threads(options: Mapping[str, object]) -> int:
    """The threads to ask for. HiGHS keeps those of its first solve, and refuses any other number."""
    running = highspy.Highs.getThreadSchedulerNumThreads()
    if "threads" not in options:
        return running or 1
    wanted = int(str(options["threads"]))
    if wanted and running not in (0, wanted):
        highspy.Highs.resetThreadScheduler(True)
    return wanted


def run(highs: highspy.Highs, may_be_long: bool = True) -> None:
    """A long solve has a thread of its own, so that Ctrl-C is heard. HiGHS is then told to stop, and left."""
    if not may_be_long:
        highs.run()
        return
    ended, failures = Event(), list[Exception]()

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            failures.append(error)
        finally:
            highspy.Highs.resetThreadScheduler(False)
            ended.set()

    try:
        Thread(target=work).start()
        while not ended.wait(0.2):  # on Windows, a wait with no end is deaf
            pass
    except BaseException:
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt())
        raise
    if failures:
        raise failures[0]


def quadratic_limit(size: int) -> dict[str, Any]:
    """An iteration limit far above what so many rows and columns need, so that a cycle ends."""
    return {"qp_iteration_limit": 2000 + 10 * size}


def require_convex(matrix: sparse.csc_array, maximise: bool) -> None:
    """Refuses a nonconvex objective. HiGHS checks only the diagonal, and would give a local optimum."""
    matrix = -matrix if maximise else matrix
    rows, columns = matrix.nonzero()
    coupled = np.unique(rows[rows != columns])
    block = matrix[coupled][:, coupled].toarray()
    least = min(matrix.diagonal().min(), np.linalg.eigvalsh(block).min(initial=0.0))
    if least < -1e-10 * abs(matrix).max():
        raise SolveError("HiGHS takes a quadratic objective only if it is convex. Use --solver gurobi.")


class HighsBackend:
    """The backend that holds a mirror's problem in HiGHS, and solves it warm where it can."""

    def __init__(self, options: Mapping[str, object], stages: int = 1) -> None:
        """A problem of several loosely tied `stages` suits the simplex as well as one of them does."""
        self.highs, self._options, self._stages = configured(options), options, stages
        self._curvature: sparse.csc_array | None = None
        self._maximise = self._warm = False
        self._threads: int | None = None
        self._tuning = UNTUNED

    def add_columns(self, count: int) -> None:
        self.highs.addVars(count, np.zeros(count), np.zeros(count))

    def set_columns(self, columns: list[int], limits: Limits) -> None:
        _accept(self.highs.changeColsBounds(len(columns), _indices(columns), *np.array(limits, float).T))

    def set_whole(self, column: int, whole: bool) -> None:
        kind = highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous
        _accept(self.highs.changeColIntegrality(column, kind))

    def delete_columns(self, columns: list[int]) -> None:
        self.set_curvature(None)
        _accept(self.highs.deleteCols(len(columns), _indices(columns)))

    def add_rows(self, limits: Limits, starts: Ints, columns: Ints, values: Floats) -> None:
        entries = _indices(starts), _indices(columns), np.array(values, float)
        _accept(self.highs.addRows(len(limits), *np.array(limits, float).T, len(values), *entries))

    def set_row(self, row: int, lower: float, upper: float) -> None:
        _accept(self.highs.changeRowBounds(row, lower, upper))

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _accept(self.highs.changeCoeff(row, column, value))

    def delete_rows(self, rows: list[int]) -> None:
        _accept(self.highs.deleteRows(len(rows), _indices(rows)))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        _accept(self.highs.changeColsCost(len(columns), _indices(columns), costs))

    def set_curvature(self, matrix: sparse.csc_array | None) -> None:
        if matrix is not None:
            lower = sparse.tril(2 * matrix, format="csc")
            entries = _indices(lower.indptr[:-1]), _indices(lower.indices), lower.data
            _accept(
                self.highs.passHessian(lower.shape[0], lower.nnz, highspy.HessianFormat.kTriangular, *entries)
            )
        elif self._curvature is not None:
            _accept(self.highs.passHessian(highspy.HighsHessian()))
        self._curvature = matrix

    def set_sense(self, maximise: bool) -> None:
        self._maximise = maximise
        self.highs.changeObjectiveSense(
            highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
        )

    def solve(self, has_integers: bool) -> Optimum:
        highs = self.highs
        if self._curvature is not None:
            if has_integers:
                raise SolveError(NO_INTEGER_QP)
            require_convex(self._curvature, self._maximise)
        if (threads := usable_threads(self._options)) != self._threads:
            self._threads = threads
            highs.setOptionValue("threads", threads)
        if "time_limit" in self._options:
            # HiGHS counts its time over all solves, but that of an integer one from its start.
            spent = 0.0 if has_integers else highs.getRunTime()
            highs.setOptionValue("time_limit", spent + float(str(self._options["time_limit"])))
        may_be_long = has_integers or self._curvature is not None or highs.getNumRow() >= DEVEX_ROWS
        for attempt, options in enumerate(self._attempts(has_integers)):
            if attempt:
                highs.clearSolver()
            if options is not self._tuning:
                self._tuning = options
                for name in options.keys() - self._options.keys():
                    highs.setOptionValue(name, options[name])
            run(highs, may_be_long)
            if (status := highs.getModelStatus()) in (Status.kOptimal, Status.kTimeLimit):
                break
        if has_integers:
            return _best_found(highs)
        if status != Status.kOptimal:
            raise _failure(highs)
        self._warm, solution = True, highs.getSolution()
        return Optimum(
            solution.col_value,
            highs.getObjectiveValue(),
            highs.getInfoValue("simplex_iteration_count")[1],
            lambda: (solution.row_dual, solution.col_dual) if solution.dual_valid else None,
        )

    def refactorise(self) -> None:
        """Keeps the basis, but none of the round-off that its updates have built up."""
        basis = self.highs.getBasis()
        self.highs.clearSolver()
        self.highs.setBasis(basis)

    def search(self, limits: MipLimits) -> Optimum:
        """On a copy, so that the LP keeps its basis."""
        if self._curvature is not None:
            raise SolveError(NO_INTEGER_QP)
        stopping = {"mip_abs_gap": limits.gap, "time_limit": limits.seconds}
        stopping |= {"mip_rel_gap": limits.share} if limits.share else {}
        highs = configured({**stopping, **self._options, "threads": usable_threads(self._options)})
        highs.passModel(self.highs.getLp())
        if limits.start:
            columns, values = zip(*limits.start, strict=True)
            highs.setSolution(len(columns), _indices(columns), np.array(values, float))
        highs.cbMipInterrupt.subscribe(
            lambda event: limits.progress(
                abs(event.data_out.mip_primal_bound - event.data_out.mip_dual_bound)
            )
        )
        run(highs)
        return _best_found(highs)

    def farkas_ray(self) -> Floats | None:
        """Weights on the rows that prove the LP relaxation infeasible. It spoils the problem."""
        highs, columns = self.highs, np.arange(self.highs.getNumCol())
        self.set_curvature(None)
        self.set_costs(columns, np.zeros(len(columns)))
        highs.setOptionValue("solve_relaxation", True)
        run(highs)
        if highs.getModelStatus() != Status.kInfeasible:
            return None
        _, found, ray = highs.getDualRay()
        return np.array(ray) if found else None

    def _attempts(self, has_integers: bool) -> list[dict[str, Any]]:
        """The options to try in turn. Cold comes last, since it may solve what a warm start cannot."""
        if has_integers:
            return [UNTUNED]
        if self._curvature is not None:
            capped = UNTUNED | quadratic_limit(self.highs.getNumRow() + self.highs.getNumCol())
            return [capped | {"qp_regularization_value": value} for value in REGULARISATIONS]
        if (rows := self.highs.getNumRow()) < DEVEX_ROWS:
            return [UNTUNED, UNTUNED] if self._warm else [UNTUNED]
        cold = [DEVEX | {"solver": solver} for solver in ("ipx", "simplex")]
        if rows < LARGE_ROWS * self._stages:
            return [DEVEX, UNTUNED, cold[0]] if self._warm else [UNTUNED, cold[0]]
        most = DENSE_WARM_ITERATIONS if self.highs.getNumNz() > DENSE_ENTRIES * rows else WARM_ITERATIONS
        return [cold[1] | {"simplex_iteration_limit": most}, *cold] if self._warm else cold


def _best_found(highs: highspy.Highs) -> Optimum:
    """Of an integer solve, which a limit may have stopped."""
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    stopped = status in (Status.kTimeLimit, Status.kSolutionLimit) and solution.value_valid
    if status != Status.kOptimal and not stopped:
        raise _failure(highs)
    objective = info.objective_function_value
    gap = open_gap(objective, info.mip_dual_bound)
    return Optimum(solution.col_value, objective, info.simplex_iteration_count, lambda: None, gap)


def _failure(highs: highspy.Highs) -> NoOptimum:
    status = highs.getModelStatus()
    failure = LimitReached if status == Status.kTimeLimit else NoOptimum
    infeasible = status in (Status.kInfeasible, Status.kUnboundedOrInfeasible)
    return failure(f"HiGHS ended with '{highs.modelStatusToString(status)}'", infeasible)


def _indices(numbers: Sequence[int] | Ints) -> np.ndarray:
    return np.array(numbers, np.int32)


def _accept(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "The model holds a number too large for HiGHS. Check the Params and bounds that you set."
        )
