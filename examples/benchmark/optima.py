"""Independent NumPy/SciPy figures for the tests that go beyond the paper. Each prints one JSON object.

    python3 optima.py polish     # optima over continuous controls, by L-BFGS-B
    python3 optima.py scopes     # the heat equation under both merge scopes
    python3 optima.py feedback   # open loop and nearest-node feedback under disturbances
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.sparse.linalg import spsolve

import tsa
from tsa import CONTROL_COST, Array

Figures = dict[str, float]


def minimum(cost_and_gradient: Callable[[Array], tuple[float, Array]], steps: int, low: float) -> float:
    """Minimise over one control a step, each from low to 0."""
    options = {"ftol": 1e-13, "gtol": 1e-9}
    start = np.full(steps, low / 2)
    return float(minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", bounds=[(low, 0)] * steps, options=options).fun)


def rate_derivatives(model: tsa.Full, y: Array, u: float) -> tuple[sp.csr_matrix, Array]:
    """Return the derivatives of the rate by the state and by the control."""
    if isinstance(model, tsa.Burgers):
        return model.A + sp.diags(model.G @ y + u) + sp.diags(y) @ model.G, y
    return model.A + sp.diags(5 * y * (2 - 3 * y)), model.y0


def polished_cost(model: tsa.Full, dt: float) -> float:
    """Minimise the implicit Euler cost, with the gradient from its discrete adjoint."""
    identity = sp.identity(len(model.y0))

    def cost_and_gradient(controls: Array) -> tuple[float, Array]:
        states = [model.y0]
        for u in controls:
            states.append(model.step(states[-1][None], u, dt)[0])
        state_costs = tsa.state_cost(model, np.array(states))
        cost = dt * (state_costs[:-1].sum() + CONTROL_COST * controls @ controls) + state_costs[-1]
        gradient = 2 * dt * CONTROL_COST * controls
        adjoint = 2 * model.weights * states[-1]
        for n in reversed(range(len(controls))):
            by_state, by_control = rate_derivatives(model, states[n + 1], controls[n])
            adjoint = spsolve((identity - dt * by_state).T.tocsc(), adjoint)
            gradient[n] += dt * adjoint @ by_control
            adjoint += 2 * dt * model.weights * states[n]
        return cost, gradient

    return minimum(cost_and_gradient, round(1 / dt), -2)


def polish() -> Figures:
    models: dict[str, tsa.Full] = {"reaction-diffusion": tsa.ReactionDiffusion(), "burgers": tsa.Burgers()}
    return {f"{name}, dt {dt}": polished_cost(model, dt) for name, model in models.items() for dt in (0.1, 0.02)}


class Heat:
    """y' = 0.15 y'' + y0 u on the 99 interior points, in 40 implicit Euler steps, at the cost sum(y^2) + u^2."""

    steps = 40
    dt = 1 / steps

    def __init__(self) -> None:
        x = np.linspace(0, 1, 101)[1:-1]
        self.y0 = x - x**2
        laplace = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (99, 99)).toarray() * 100**2
        self.inverse = la.inv(np.eye(99) - self.dt * 0.15 * laplace)

    def step(self, states: Array, u: float) -> Array:
        return np.asarray((states + self.dt * u * self.y0) @ self.inverse)

    def cost_and_gradient(self, controls: Array) -> tuple[float, Array]:
        states = [self.y0]
        for u in controls:
            states.append(self.step(states[-1], u))
        squares = np.square(states).sum(1)
        gradient = 2 * self.dt * controls
        adjoint: Array = 2.0 * states[-1]
        for n in reversed(range(self.steps)):
            adjoint = self.inverse @ adjoint
            gradient[n] += self.dt * adjoint @ self.y0
            adjoint += 2 * self.dt * states[n]
        return float(self.dt * (squares[:-1].sum() + controls @ controls) + squares[-1]), gradient

    def solve(self, controls: Array, eps: float, shared: bool) -> Figures:
        """Grow and sweep the tree. Nodes are numbered through all levels; if shared, they merge across levels too."""
        nodes = self.y0[None]
        newest = 0
        links = []
        for _ in range(self.steps):
            grown = np.stack([self.step(nodes[newest:], u) for u in controls], 1).reshape(-1, len(self.y0))
            oldest = 0 if shared else len(nodes)
            candidates = np.vstack([nodes[oldest:], grown])
            target = tsa.merge_targets(candidates, eps)
            kept = target == np.arange(len(candidates))
            links.append(oldest + (np.cumsum(kept) - 1)[target[len(nodes) - oldest:]].reshape(-1, len(controls)))
            newest = len(nodes)
            nodes = np.vstack([nodes[:oldest], candidates[kept]])
        children = np.vstack(links)
        squares = np.square(nodes).sum(1)
        # A node has an entry at every level, though only those that a path reaches then are used.
        value = squares.copy()
        policy = []
        for _ in range(self.steps):
            options = value[children] + self.dt * controls**2
            value[:newest] = options.min(1) + self.dt * squares[:newest]
            policy.append(options.argmin(1))
        node = 0
        path = []
        for best in reversed(policy):
            path.append(controls[best[node]])
            node = children[node, best[node]]
        return {"nodes": len(nodes), "value": value[0], "cost": self.cost_and_gradient(np.array(path))[0]}


def scopes() -> Figures:
    heat = Heat()
    figures = {"polished": minimum(heat.cost_and_gradient, heat.steps, -1)}
    for scope in ("level", "all"):
        solved = heat.solve(np.linspace(-1, 0, 20), 0.00125, shared=scope == "all")
        figures.update({f"{scope} {name}": figure for name, figure in solved.items()})
    return figures


def feedback() -> Figures:
    """Add a multiple of the initial state at one step of reaction-diffusion, with rank 6 and five controls."""
    dt = 0.1
    controls = np.linspace(-2, 0, 5)
    full = tsa.ReactionDiffusion()
    snapshots = tsa.take_snapshots(full)
    basis = la.svd(snapshots.T, full_matrices=False)[0][:, :6]
    reduced = full.reduce(basis, snapshots, 6)
    levels: list[Array] = []
    values: list[Array] = []
    path = tsa.solve(reduced, controls, dt, dt**2, levels, values)[2]

    def open_loop(n: int, _: Array) -> float:
        return path[n]

    def nearest_node(n: int, y: Array) -> float:
        totals = []
        for u in controls:
            child = reduced.step(y @ basis, u, dt)
            node = np.square(levels[n + 1] - child).sum(1).argmin()
            totals.append(dt * CONTROL_COST * u * u + values[n + 1][node])
        return float(controls[np.argmin(totals)])

    def simulate(policy: Callable[[int, Array], float], step: int, size: float) -> float:
        y = full.y0[None]
        cost = 0.0
        for n in range(len(path)):
            if n == step:
                y = y + size * full.y0
            u = policy(n, y)
            cost += dt * (tsa.state_cost(full, y)[0] + CONTROL_COST * u * u)
            y = full.step(y, u, dt)
        return float(cost + tsa.state_cost(full, y)[0])

    disturbances = [(0, 0.0), (5, 0.15), (4, -0.15), (0, -0.2)]
    return {
        f"{policy.__name__}, {size} at step {step}": simulate(policy, step, size)
        for step, size in disturbances
        for policy in (open_loop, nearest_node)
    }


def main() -> None:
    tables = {table.__name__: table for table in (polish, scopes, feedback)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=tables)
    print(json.dumps(tables[parser.parse_args().table](), indent=1))


if __name__ == "__main__":
    main()
