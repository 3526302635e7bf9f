"""NumPy/SciPy baseline for the two problems of Alla & Saluzzi's HJB-POD paper.

It is what a careful user would write instead of hjbdb, and an independent check
of its numbers. Needs Debian's python3-scipy. Prints one JSON object.

    python3 tsa.py burgers --controls 5
    python3 tsa.py reaction-diffusion --controls 3 --full
    python3 tsa.py reaction-diffusion --rank 6 --dump model.bin   # input of online.c
"""

from __future__ import annotations

import argparse
import json
import time

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.spatial import cKDTree

Array = NDArray[np.float64]

CONTROL_COST = 0.01
NEWTON_TOL = 1e-6


class ReactionDiffusion:
    """y' = 0.1 laplace(y) + 5(y^2 - y^3) + y0 u on 31x31 points, mirrored Neumann edges."""

    def __init__(self) -> None:
        n = self.n = 31
        h, x = 1 / (n - 1), np.linspace(0, 1, n)
        line = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (n, n)).toarray()
        line[0, 1] = line[-1, -2] = 2
        line *= 0.1 / h**2
        self.A = sp.kronsum(line, line).tocsr()
        self.y0 = np.outer(np.sin(np.pi * x), np.sin(np.pi * x)).ravel()
        w = np.full(n, h)
        w[[0, -1]] /= 2
        self.weights = np.outer(w, w).ravel()
        lam, vec = la.eig(line)
        self.lam, self.vec, self.inv = np.add.outer(lam.real, lam.real), vec.real, la.inv(vec.real)

    def step(self, states: Array, u: float, dt: float) -> Array:
        """Implicit Euler by a shifted fixed point, solved in the Laplacian's eigenbasis."""
        out, n = np.empty_like(states), self.n
        for s in range(0, len(states), 16):
            z = states[s:s + 16].reshape(-1, n, n)
            rhs = z + dt * u * self.y0.reshape(n, n)
            for _ in range(500):
                slope = 5 * z * (2 - 3 * z)
                c = ((slope.max((1, 2)) + slope.min((1, 2))) / 2)[:, None, None]
                w = self.inv @ (rhs + dt * z * (5 * z * (1 - z) - c)) @ self.inv.T
                w = self.vec @ (w / (1 - dt * (self.lam + c))) @ self.vec.T
                change, z = np.abs(w - z).max(), w
                if change < NEWTON_TOL / 10:
                    break
            out[s:s + 16] = z.reshape(len(z), -1)
        return out

    def reduce(self, psi: Array, snapshots: Array, k: int) -> Reduced:
        phi = la.svd((5 * snapshots**2 * (1 - snapshots)).T, full_matrices=False)[0][:, :k]
        points = la.qr(phi.T, pivoting=True, mode="r")[1][:k]
        lift = psi.T @ phi @ la.inv(phi[points])
        return Reduced(self, psi, b=psi.T @ self.y0, sample=psi[points], lift=lift)


class Burgers:
    """y' = 0.01 laplace(y) + y (y_x1 + y_x2) + u y on the 39x39 interior of 41x41 points."""

    def __init__(self) -> None:
        m = self.m = 39
        h, x = 1 / 40, np.linspace(0, 1, 41)[1:-1]
        second = sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], (m, m)) * (0.01 / h**2)
        forward = sp.diags([-1.0, 1.0], [0, 1], (m, m)) / h
        self.A, self.G = sp.kronsum(second, second).tocsr(), sp.kronsum(forward, forward).tocsr()
        self.y0 = np.outer(np.sin(np.pi * x), np.sin(np.pi * x)).ravel()
        self.weights = np.full(m * m, h * h)

    def step(self, states: Array, u: float, dt: float) -> Array:
        """Implicit Euler by Newton's method on LAPACK's banded LU."""
        m, out = self.m, np.empty_like(states)
        g0, g1, gm = (self.G.diagonal(k) for k in (0, 1, m))
        linear = np.zeros((3 * m + 1, m * m), order="F")
        for k in (-m, -1, 0, 1, m):
            linear[2 * m - k, max(k, 0):m * m + min(k, 0)] = -dt * self.A.diagonal(k)
        band = linear.copy(order="F")
        for i, y in enumerate(states):
            z = y
            for _ in range(50):
                slope = self.G @ z
                band[:] = linear
                band[2 * m] += 1 - dt * (slope + z * g0 + u)
                band[2 * m - 1, 1:] -= dt * z[:-1] * g1
                band[m, m:] -= dt * z[:-m] * gm
                residual = z - y - dt * (self.A @ z + z * (slope + u))
                dz = la.lapack.dgbsv(m, m, band, residual, overwrite_ab=True)[2]
                z = z - dz
                if la.norm(dz) < 1e-4:
                    break
            out[i] = z
        return out

    def reduce(self, psi: Array, snapshots: Array, k: int) -> Reduced:
        tensor = np.einsum("di,dj,dk->ijk", psi, psi, self.G @ psi)
        return Reduced(self, psi, gain=1.0, tensor=tensor + tensor.transpose(0, 2, 1))


class Reduced:
    """z' = A z + b u + gain u z + tensor(z, z)/2 + lift F(sample z)."""

    def __init__(
        self, full: Full, psi: Array, b: Array | None = None, gain: float = 0.0,
        tensor: Array | None = None, sample: Array | None = None, lift: Array | None = None,
    ) -> None:
        self.A, self.y0 = psi.T @ (full.A @ psi), psi.T @ full.y0
        self.weights = psi.T @ (full.weights[:, None] * psi)
        self.b = np.zeros(len(self.y0)) if b is None else b
        self.gain, self.tensor, self.sample, self.lift = gain, tensor, sample, lift

    def step(self, states: Array, u: float, dt: float) -> Array:
        rank, out = len(self.y0), np.empty_like(states)
        linear = (1 - dt * u * self.gain) * np.eye(rank) - dt * self.A
        for s in range(0, len(states), 2048):
            y = z = states[s:s + 2048]
            for _ in range(50):
                value, jacobian = self.nonlinear(z)
                residual = z @ linear.T - y - dt * (value + u * self.b)
                dz = np.linalg.solve(linear - dt * jacobian, residual[..., None])[..., 0]
                z = z - dz
                if (dz * dz).sum(1).max() < 1e-8:
                    break
            out[s:s + 2048] = z
        return out

    def nonlinear(self, z: Array) -> tuple[Array, Array]:
        rank = z.shape[1]
        if self.tensor is not None:
            jacobian = (z @ self.tensor.reshape(-1, rank).T).reshape(-1, rank, rank)
            return np.einsum("nij,nj->ni", jacobian, z) / 2, jacobian
        assert self.sample is not None and self.lift is not None
        p = z @ self.sample.T
        outer = np.einsum("ik,kj->kij", self.lift, self.sample).reshape(len(self.sample), -1)
        return (5 * p * p * (1 - p)) @ self.lift.T, ((5 * p * (2 - 3 * p)) @ outer).reshape(-1, rank, rank)

    def dump(self, path: str) -> None:
        deim = self.tensor is None
        rest = [self.sample, self.lift] if deim else [self.tensor]
        parts = [[self.gain], self.y0, self.b, self.A, self.weights, *rest]
        np.concatenate([np.ravel(p) for p in parts]).tofile(path)


Full = ReactionDiffusion | Burgers
Model = Full | Reduced


def merge_targets(states: Array, eps: float) -> NDArray[np.intp]:
    """Map each state, in order, to the nearest earlier kept one within eps, or to itself."""
    target = np.arange(len(states))
    if eps == 0:
        return target
    coords = states
    if states.shape[1] > 16:
        coords = states @ la.svd(states[:: len(states) // 200 + 1], full_matrices=False)[2][:8].T
    early, late = cKDTree(coords).query_pairs(eps, output_type="ndarray").T
    distance = np.empty(len(early))
    for s in range(0, len(early), 4096):
        distance[s:s + 4096] = la.norm(states[early[s:s + 4096]] - states[late[s:s + 4096]], axis=1)
    order = np.lexsort((distance, late))
    order = order[distance[order] <= eps]
    merged = bytearray(len(states))
    for s in range(0, len(order), 1 << 20):
        block = order[s:s + (1 << 20)]
        for i, j in zip(early[block].tolist(), late[block].tolist()):
            if not (merged[i] or merged[j]):
                merged[j], target[j] = 1, i
    return target


def state_cost(model: Model, states: Array) -> Array:
    weighted = states * model.weights if model.weights.ndim == 1 else states @ model.weights
    return np.einsum("ni,ni->n", weighted, states)


def solve(
    model: Model, controls: Array, dt: float, eps: float, snapshots: list[Array] | None = None, values: list[Array] | None = None
) -> tuple[list[int], float, list[float]]:
    """Grow the tree, sweep it backwards, and return (level sizes, value, control path).

    The lists that are given receive the states and the values of each level.
    """
    level = model.y0[None]
    costs, children = [state_cost(model, level)], []
    for _ in range(round(1 / dt)):
        if snapshots is not None:
            snapshots.append(level)
        grown = np.stack([model.step(level, u, dt) for u in controls], 1).reshape(-1, level.shape[1])
        target = merge_targets(grown, eps)
        kept = target == np.arange(len(grown))
        children.append((np.cumsum(kept) - 1)[target].reshape(-1, len(controls)))
        level = grown[kept]
        costs.append(state_cost(model, level))
    if snapshots is not None:
        snapshots.append(level)
    value, policy = costs[-1], []
    for child, cost in zip(children[::-1], costs[-2::-1]):
        if values is not None:
            values.insert(0, value)
        options = value[child] + dt * CONTROL_COST * controls**2
        value = options.min(1) + dt * cost
        policy.append(options.argmin(1))
    if values is not None:
        values.insert(0, value)
    node, path = 0, []
    for child, best in zip(children, policy[::-1]):
        path.append(float(controls[best[node]]))
        node = child[node, best[node]]
    return [len(c) for c in costs], float(value[0]), path


def take_snapshots(full: Full) -> Array:
    """Return the nodes of the coarse full-order tree, one a row."""
    levels: list[Array] = []
    solve(full, np.array([-2.0, 0.0]), 0.1, 0.01, levels)
    return np.vstack(levels)


def replay(model: Model, path: list[float], dt: float) -> float:
    y, cost = model.y0[None], 0.0
    for u in path:
        cost += dt * (state_cost(model, y)[0] + CONTROL_COST * u * u)
        y = model.step(y, u, dt)
    return float(cost + state_cost(model, y)[0])


def main() -> None:
    problems: dict[str, type[Full]] = {"burgers": Burgers, "reaction-diffusion": ReactionDiffusion}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("problem", choices=problems)
    parser.add_argument("--controls", type=int, default=2)
    parser.add_argument("--dt", type=float, default=0.1)
    parser.add_argument("--prune", type=float, help="default: dt^2")
    parser.add_argument("--rank", type=int, help="default: 0.999 of the singular values' sum")
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--dump", help="write the reduced model for online.c")
    args = parser.parse_args()

    full = problems[args.problem]()
    model: Model = full
    report: dict[str, float | list[float] | list[int]] = {}
    seconds = {}
    if not args.full:
        start = time.perf_counter()
        snapshots = take_snapshots(full)
        modes, sigma, _ = la.svd(snapshots.T, full_matrices=False)
        rank = args.rank or int(np.searchsorted(np.cumsum(sigma) / sigma.sum(), 0.999)) + 1
        model = full.reduce(modes[:, :rank], snapshots, rank)
        seconds["offline"] = time.perf_counter() - start
        report.update(rank=rank, snapshots=len(snapshots), singular_values=sigma[:10].tolist())
        if args.dump:
            model.dump(args.dump)
    start = time.perf_counter()
    eps = args.dt**2 if args.prune is None else args.prune
    sizes, value, path = solve(model, np.linspace(-2, 0, args.controls), args.dt, eps)
    seconds["solve"] = time.perf_counter() - start
    report.update(nodes=sum(sizes), level_sizes=sizes, value=value, cost=replay(full, path, args.dt))
    print(json.dumps({**report, "control": path, "seconds": seconds}))


if __name__ == "__main__":
    main()
