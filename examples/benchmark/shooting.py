"""The optimum of a plant whose cost is a sum of squares, under constraints, by direct shooting and SciPy's SLSQP.

The controls are piecewise linear. One batch of Runge-Kutta runs gives all derivatives by forward differences.
SLSQP starts from a unit Hessian, so it works on x, where knots = start + L^-T x and L L' is the Gauss-Newton Hessian.
That makes its first step the exact solution of a linear-quadratic problem.
"""
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.linalg
import scipy.optimize

from loop import SHIFTS, WEIGHTS, Array, Plant, stage_time

# SLSQP stops when the relative fall of the cost and the sum of the violations are below this.
TOLERANCE = 1e-6


class LeastSquares(Plant):
    """A plant whose costs are the sums of the squares of residuals."""

    bounds: tuple[float, float]  # of every control
    controls = 1
    intervals: int  # of the controls
    substeps: int  # in each interval

    @abstractmethod
    def residuals(self, t: float, y: Array, u: Array) -> Array:
        """Returns those of the running cost."""

    def final_residuals(self, y: Array) -> Array:
        return y[..., :0]

    def running(self, t: float, y: Array, u: Array) -> float:
        return float(np.sum(self.residuals(t, y, u) ** 2))

    def final(self, y: Array) -> float:
        return float(np.sum(self.final_residuals(y) ** 2))

    def guess(self) -> Array:
        """Returns knots to start from."""
        return np.full((self.intervals + 1) * self.controls, np.mean(self.bounds))

    @property
    def nudge(self) -> float:
        """The step of the forward differences."""
        return 1e-7 * (self.bounds[1] - self.bounds[0])

    @cached_property
    def nominal(self) -> tuple[Array, Array]:
        """The best knots from the example's own initial state, and L^-T there."""
        knots = self.guess()
        knots = minimise(self, self.initial, knots, whitening(self, knots))[1]
        return knots, whitening(self, knots)

    def optimum(self, initial: Array) -> float:
        return minimise(self, initial, *self.nominal)[0]


@dataclass
class Runs:
    """A row for each run of a batch."""

    cost: Array
    limits: Array  # at most 0
    equations: Array
    products: Array  # J J', if it was asked for; J holds the residuals of the later runs less those of the first


def shoot(plant: LeastSquares, initial: Array, knots: Array, with_products: bool = False) -> Runs:
    """Runs the plant once for each row of knots."""
    count = len(knots)
    values = knots.reshape(count, plant.intervals + 1, plant.controls)
    length = plant.horizon / plant.intervals
    h = length / plant.substeps
    cost = np.zeros(count)
    products = np.zeros((count - 1, count - 1))

    def control(t: float) -> Array:
        k = min(int(t / length), plant.intervals - 1)
        return values[:, k] + (t / length - k) * (values[:, k + 1] - values[:, k])

    def add(weight: float, residuals: Array) -> None:
        cost[:] += weight * np.einsum("ij,ij->i", residuals, residuals)
        if with_products:
            changes = residuals[1:] - residuals[0]
            moved = np.flatnonzero(changes.any(axis=1))
            products[np.ix_(moved, moved)] += weight * (changes[moved] @ changes[moved].T)

    y = np.tile(initial, (count, 1))
    limits = list(plant.path_limits(y, control(0)).values())
    for t in h * np.arange(plant.intervals * plant.substeps):
        slope = np.zeros_like(y)
        after = y.copy()
        for shift, weight in zip(SHIFTS, WEIGHTS):
            time = stage_time(t, h, shift)
            stage = y + h * shift * slope
            u = control(t + h * shift)
            slope = plant.rate(time, stage, u)
            after += h * weight * slope
            add(h * weight, plant.residuals(time, stage, u))
        y = after
        limits += plant.path_limits(y, control(t + h)).values()
    add(1, plant.final_residuals(y))
    limits += plant.final_limits(y).values()
    equations = list(plant.final_equations(y).values())
    return Runs(cost, np.reshape(limits, (-1, count)).T, np.reshape(equations, (-1, count)).T, products)


def nudged(plant: LeastSquares, knots: Array) -> Array:
    """Returns the knots, followed by a row for each, in which it is nudged."""
    return np.vstack([knots, knots + plant.nudge * np.eye(len(knots))])


def whitening(plant: LeastSquares, knots: Array) -> Array:
    """Returns L^-T, for the cost relative to that of these knots."""
    runs = shoot(plant, plant.initial, nudged(plant, knots), with_products=True)
    hessian = 2 * runs.products / plant.nudge**2 / runs.cost[0]
    hessian += 1e-6 * hessian.diagonal().max() * np.eye(len(knots))
    return scipy.linalg.inv(scipy.linalg.cholesky(hessian))


def control_limits(plant: LeastSquares) -> tuple[Array, Array]:
    """Returns G and g such that G knots <= g keeps the range and max_rate."""
    unit = np.eye((plant.intervals + 1) * plant.controls)
    low = np.full(len(unit), plant.bounds[0], dtype=float)
    high = np.full(len(unit), plant.bounds[1], dtype=float)
    rows = unit
    if np.isfinite(plant.max_rate):
        low[0] = plant.earlier_control
        high[0] = plant.earlier_control
        change = np.full(plant.intervals, plant.max_rate * plant.horizon / plant.intervals)
        rows = np.vstack([unit, np.diff(unit, axis=0)])
        low = np.r_[low, -change]
        high = np.r_[high, change]
    return np.vstack([rows, -rows]), np.r_[high, -low] + 1e-9 * np.ptp(plant.bounds)


def minimise(plant: LeastSquares, initial: Array, start: Array, whiten: Array) -> tuple[float, Array]:
    """Returns the least cost from a state, and its knots."""
    @lru_cache(maxsize=1)
    def runs(*x: float) -> Runs:
        return shoot(plant, initial, nudged(plant, start + whiten @ x))

    def slopes(values: Array) -> Array:
        return (values[1:] - values[0]).T / plant.nudge @ whiten

    origin = np.zeros(len(start))
    scale = runs(*origin).cost[0]
    rows, most = control_limits(plant)
    whitened_rows = rows @ whiten
    constraints = [
        {"type": "ineq", "fun": lambda x: most - rows @ start - whitened_rows @ x, "jac": lambda x: -whitened_rows},
        {"type": "ineq", "fun": lambda x: -runs(*x).limits[0], "jac": lambda x: -slopes(runs(*x).limits)},
        {"type": "eq", "fun": lambda x: runs(*x).equations[0], "jac": lambda x: slopes(runs(*x).equations)},
    ]
    found = scipy.optimize.minimize(lambda x: runs(*x).cost[0] / scale, origin, jac=lambda x: slopes(runs(*x).cost) / scale,
                                    method="SLSQP", constraints=constraints, options={"ftol": TOLERANCE, "maxiter": 200})
    if not found.success:
        raise RuntimeError(f"no optimum of {type(plant).__name__} was found: {found.message}")
    return float(runs(*found.x).cost[0]), start + whiten @ found.x
