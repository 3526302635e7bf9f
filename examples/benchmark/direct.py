"""Continuous-time optimum of the built-in examples by direct shooting: the independent truth, and a speed baseline.

The control is piecewise linear on KNOTS intervals, time steps are classical Runge-Kutta, the gradient is its exact
discrete adjoint, and SciPy's L-BFGS-B does the rest. Space is discretised as the problem files say.

    python3 direct.py EXAMPLE [KNOTS]

EXAMPLE may also be cube-N, for reaction-diffusion on N^3 points.
"""
import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.optimize
import scipy.sparse as sp

Vector = np.ndarray
Rate = Callable[[Vector, float], Vector]
# (y, u, p) -> (rate_y' p, rate_u' p)
Pullback = Callable[[Vector, float, Vector], tuple[Vector, float]]
Pointwise = Callable[[Vector], Vector | float]


@dataclass
class Problem:
    """y' = rate(y, u) on [0, 1]; cost = integral of (y - target)' Q (y - target) + r u^2, plus the same form at the end."""

    initial: Vector
    rate: Rate
    pullback: Pullback
    q: sp.spmatrix
    r: float
    bounds: tuple[float, float]
    steps: int  # the fewest that keep Runge-Kutta stable
    target: float = 0.0


def shoot(p: Problem, knots: Vector, steps: int) -> tuple[float, Vector]:
    """Returns the cost of the control with these knot values, and its gradient."""
    h, weights, shifts = 1 / steps, (1 / 6, 1 / 3, 1 / 3, 1 / 6), (0.0, 0.5, 0.5, 1.0)
    at = (np.arange(steps)[:, None] + shifts) * (len(knots) - 1) / steps
    left = np.minimum(at.astype(int), len(knots) - 2)
    share = at - left
    u = knots[left] * (1 - share) + knots[left + 1] * share
    y, cost, stages = p.initial, 0.0, []
    for n in range(steps):
        k, change = 0 * y, 0 * y
        for i in range(4):
            z = y + h * shifts[i] * k
            qz = p.q @ (z - p.target)
            stages.append((z, qz))
            k = p.rate(z, u[n, i])
            change = change + h * weights[i] * k
            cost += h * weights[i] * ((z - p.target) @ qz + p.r * u[n, i] ** 2)
        y = y + change
    cost += (y - p.target) @ (p.q @ (y - p.target))
    adjoint, du = 2 * (p.q @ (y - p.target)), np.zeros_like(u)
    for n in reversed(range(steps)):
        later, total = 0 * adjoint, adjoint
        for i in reversed(range(4)):
            z, qz = stages.pop()
            dz, du[n, i] = p.pullback(z, u[n, i], h * weights[i] * adjoint + later)
            dz = dz + 2 * h * weights[i] * qz
            du[n, i] += 2 * h * weights[i] * p.r * u[n, i]
            later, total = h * shifts[i] * dz, total + dz
        adjoint = total
    gradient = np.zeros_like(knots)
    np.add.at(gradient, left, du * (1 - share))
    np.add.at(gradient, left + 1, du * share)
    return float(cost), gradient


def optimise(p: Problem, intervals: int, tolerance: float = 1e-11) -> tuple[float, Vector]:
    steps = intervals * -(-p.steps // intervals)
    start = np.full(intervals + 1, sum(p.bounds) / 2)
    scale = intervals / shoot(p, start, steps)[0]

    def scaled(u: Vector) -> tuple[float, Vector]:
        cost, gradient = shoot(p, u, steps)
        return scale * cost, scale * gradient

    found = scipy.optimize.minimize(scaled, start, jac=True, method="L-BFGS-B", bounds=[p.bounds] * len(start),
                                    options={"ftol": tolerance, "gtol": 1e-9, "maxcor": 30})
    return shoot(p, found.x, 2 * steps)[0], found.x


def second(n: int, h: float, edge: str) -> sp.csr_matrix:
    """The second difference along one axis. Dirichlet rows are zero."""
    d = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)).tolil()
    if edge == "neumann":
        d[0, 1] = d[-1, -2] = 2
    elif edge == "periodic":
        d[0, -1] = d[-1, 0] = 1
    else:
        d[0] = d[-1] = 0
    return d.tocsr() / h**2


def trapezoid(n: int, h: float) -> Vector:
    return np.r_[h / 2, np.full(n - 2, h), h / 2]


def semilinear(a: sp.spmatrix, g: Pointwise, slope: Pointwise, b: Vector | None) -> tuple[Rate, Pullback]:
    """rate = a y + g(y) + b u, or with b None, + u y."""
    a, at = a.tocsr(), a.T.tocsr()
    if b is None:
        return lambda y, u: a @ y + g(y) + u * y, lambda y, u, p: (at @ p + (slope(y) + u) * p, y @ p)
    source = b
    return lambda y, u: a @ y + g(y) + source * u, lambda y, u, p: (at @ p + slope(y) * p, source @ p)


def square(n: int) -> tuple[Vector, sp.spmatrix]:
    """The bump sin(pi x1) sin(pi x2) and the quadrature weights on the unit square."""
    bump, w = np.sin(np.pi * np.linspace(0, 1, n)), trapezoid(n, 1 / (n - 1))
    return np.outer(bump, bump).ravel(), sp.diags(np.outer(w, w).ravel()).tocsr()


def none(y: Vector) -> float:
    return 0.0


def cube(n: int) -> Problem:
    """problems/large/reaction-diffusion-65.toml, on n^3 points."""
    bump, q = square(n)
    bump = np.outer(bump, np.sin(np.pi * np.linspace(0, 1, n))).ravel()
    q = sp.kron(q, sp.diags(trapezoid(n, 1 / (n - 1)))).tocsr()
    d = second(n, 1 / (n - 1), "neumann")
    rates = semilinear(0.1 * sp.kronsum(sp.kronsum(d, d), d), lambda y: 5 * y * y * (1 - y), lambda y: y * (10 - 15 * y), bump)
    return Problem(bump, *rates, q, 0.01, (-2, 0), max(50, (n - 1) ** 2 // 2))


def example(name: str) -> Problem:
    x = np.linspace(0, 1, 101)
    if name.startswith("cube-"):
        return cube(int(name.removeprefix("cube-")))
    if name == "heat":
        return Problem(x - x**2, *semilinear(0.15 * second(101, 0.01, "dirichlet"), none, none, x - x**2), sp.eye(101).tocsr(), 1, (-1, 0), 2400)
    if name in ("reaction-diffusion", "bilinear-reaction-diffusion"):
        (bump, q), d, bilinear = square(31), second(31, 1 / 30, "neumann"), name.startswith("bilinear")
        rates = semilinear(0.1 * sp.kronsum(d, d), lambda y: 5 * y * y * (1 - y), lambda y: y * (10 - 15 * y), None if bilinear else bump)
        return Problem(bump, *rates, q, 0.01, (-4 if bilinear else -2, 0), 300)
    if name == "burgers":
        (bump, q), inner = square(41), sp.diags(np.pad(np.ones((39, 39)), 1).ravel())
        d, f = second(41, 1 / 40, "dirichlet"), sp.diags([-40.0, 40.0], [0, 1], (41, 41))
        a, f = (0.01 * inner @ sp.kronsum(d, d)).tocsr(), (inner @ sp.kronsum(f, f)).tocsr()
        at, ft = a.T.tocsr(), f.T.tocsr()
        return Problem(inner @ bump, lambda y, u: a @ y + y * (f @ y + u),
                       lambda y, u, p: (at @ p + (f @ y + u) * p + ft @ (y * p), y @ p), q, 0.01, (-2, 0), 150)
    if name == "allen-cahn":
        d, r2 = second(32, 1 / 16, "periodic"), np.add.outer(*[(np.arange(32) / 16 - 1) ** 2] * 2).ravel()
        rates = semilinear(0.01 * sp.kronsum(d, d), lambda y: y - y * y * y, lambda y: 1 - 3 * y * y, np.exp(-4 * r2))
        return Problem(np.tanh(5 * (0.5 - np.sqrt(r2))), *rates, sp.eye(1024).tocsr() / 256, 0.05, (-3, 0), 50, -1.0)
    if name == "fitzhugh-nagumo":
        one, v = sp.eye(101), np.r_[np.ones(101), np.zeros(101)]
        a = sp.bmat([[0.02 * second(101, 0.01, "neumann"), -one], [0.5 * one, -one]])
        rates = semilinear(a, lambda y: 8 * v * y * (1 - y) * (y - 0.2), lambda y: 8 * v * (2.4 * y - 3 * y * y - 0.2), np.r_[np.exp(-10 * x**2), 0 * x])
        return Problem(np.r_[np.exp(-20 * x**2), 0 * x], *rates, sp.diags(np.r_[trapezoid(101, 0.01), 0 * x]).tocsr(), 0.01, (-3, 0), 400)
    if name == "damped-wave":
        inner, w = sp.diags(np.pad(np.ones(99), 1)), sp.diags(trapezoid(101, 0.01))
        slope = sp.diags([-50.0, 50.0], [-1, 1], (101, 101)).tolil()
        slope[0, 1], slope[-1, -2] = 100, -100
        a = sp.bmat([[None, inner], [second(101, 0.01, "dirichlet"), -0.2 * inner]])
        force = np.r_[0 * x, (np.arange(101) >= 30) & (np.arange(101) <= 60)]
        return Problem(np.r_[inner @ np.sin(np.pi * x), 0 * x], *semilinear(a, none, none, force),
                       sp.block_diag([slope.T @ w @ slope, w]).tocsr(), 0.02, (-4, 4), 400)
    if name == "van-der-pol":
        return Problem(np.array([0.5, 1.0]), lambda y, u: np.array([y[1], 0.5 * (1 - y[0] ** 2) * y[1] - y[0] + u]),
                       lambda y, u, p: (np.array([-(y[0] * y[1] + 1) * p[1], p[0] + 0.5 * (1 - y[0] ** 2) * p[1]]), p[1]),
                       sp.eye(2).tocsr(), 0.25, (-2, 2), 10)
    raise SystemExit(f"no example {name!r}")


if __name__ == "__main__":
    began = time.perf_counter()
    optimum, control = optimise(example(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 100)
    print(json.dumps({"cost": optimum, "seconds": time.perf_counter() - began, "control": control.round(6).tolist()}))
