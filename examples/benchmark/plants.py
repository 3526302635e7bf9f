"""The examples whose cost is a sum of squares, written from their problem files. Space is discretised as those say."""
import dataclasses
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

import direct
from loop import Array, Plant
from shooting import LeastSquares


class Direct(Plant):
    """An example of direct.py, which orders a wave's fields y, v, where hjbdb has v, y."""

    horizon = 1.0

    def __init__(self, name: str) -> None:
        self.problem = direct.example(name)
        self.steps = max(self.problem.steps, 100)
        size = len(self.problem.initial)
        swapped = name in ("damped-wave", "van-der-pol")
        self.order = np.roll(np.arange(size), size // 2 if swapped else 0)  # its own inverse
        self.initial = self.problem.initial[self.order]
        if swapped:
            self.fields = ("v", "y")
        if name == "fitzhugh-nagumo":
            self.fields = ("v", "w")
        points = size // len(self.fields)
        if name == "allen-cahn":
            self.coordinates = grid(*[np.arange(32) / 16 - 1] * 2)
        elif points > 101:
            self.coordinates = grid(*[np.linspace(0, 1, round(points**0.5))] * 2)
        else:
            self.coordinates = grid(np.linspace(0, 1, points))

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return self.problem.rate(y[self.order], u[0])[self.order]

    def running(self, t: float, y: Array, u: Array) -> float:
        return self.final(y) + self.problem.r * u[0] ** 2

    def final(self, y: Array) -> float:
        offset = y[self.order] - self.problem.target
        return float(offset @ (self.problem.q @ offset))

    def optimum(self, initial: Array) -> float:
        return direct.optimise(dataclasses.replace(self.problem, initial=initial[self.order]), 25, 1e-8)[0]


def grid(*axes: Array) -> dict[str, Array]:
    """Returns x1, x2 and so on at every point, x1 slowest."""
    return {f"x{k + 1}": x.ravel() for k, x in enumerate(np.meshgrid(*axes, indexing="ij"))}


def apply(matrix: sp.spmatrix, y: Array) -> Array:
    """Multiplies each state of a batch by a matrix."""
    return (matrix @ y.T).T


class Shells:
    """Finite volumes around equidistant radii of a cylinder (dimension 2) or a ball (3), without the factor 2 pi or 4 pi."""

    def __init__(self, radii: Array, dimension: int) -> None:
        faces = np.r_[0, (radii[1:] + radii[:-1]) / 2, radii[-1]]
        self.spacing = radii[1]
        self.areas = faces ** (dimension - 1)
        self.volumes = np.diff(faces**dimension) / dimension
        self.root_shares = np.sqrt(self.volumes / self.volumes.sum())

    def diffuse(self, conductivity: float | Array, y: Array, inflow: Array) -> Array:
        """Returns div(k grad y), given k between the radii and the inflow through a unit of the surface."""
        fluxes = np.concatenate([0 * inflow, conductivity * np.diff(y) / self.spacing, inflow], axis=-1)
        return np.diff(self.areas * fluxes) / self.volumes


class Advection(LeastSquares):
    horizon = 1.0
    steps = 200
    bounds = (0, 4)
    intervals = 25
    substeps = 2

    def __init__(self) -> None:
        self.coordinates = grid(np.linspace(0, 2, 21), np.linspace(0, 1, 11), np.linspace(0, 1, 11))
        x1, x2, x3 = self.coordinates.values()
        free = x1 > 0
        self.initial = free * np.exp(-10 * ((x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 + (x3 - 0.4) ** 2))
        across = direct.second(11, 0.1, "neumann")
        along = 0.02 * direct.second(21, 0.1, "neumann") - 0.8 * sp.diags([-10.0, 10.0], [-1, 0], (21, 21))
        self.transport = (sp.diags(1.0 * free) @ sp.kronsum(0.02 * sp.kronsum(across, across), along)).tocsr()
        self.filter = np.exp(-8 * (x1 - 1) ** 2)
        side = direct.trapezoid(11, 0.1)
        self.root_weights = np.sqrt(100 * np.kron(direct.trapezoid(21, 0.1), np.kron(side, side)))

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return apply(self.transport, y) - u * y * self.filter

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return np.concatenate([self.final_residuals(y), u / np.sqrt(20)], axis=-1)

    def final_residuals(self, y: Array) -> Array:
        return self.root_weights * y


class Billet(LeastSquares):
    horizon = 3600.0
    steps = 3600
    fields = ("T",)
    coordinates = grid(np.linspace(0, 0.08, 21))
    initial = np.full(21, 300.0)
    earlier_control = 900.0
    max_rate = 0.5
    bounds = (800, 1600)
    intervals = 120
    substeps = 24
    shells = Shells(coordinates["x1"], 2)

    def rate(self, t: float, y: Array, u: Array) -> Array:
        conductivity = 15 + 0.012 * (y[..., 1:] + y[..., :-1]) / 2
        return self.shells.diffuse(conductivity, y, 0.8 * 5.67e-8 * (u**4 - y[..., -1:] ** 4)) / 4.7e6

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return (u / 1000) ** 2 / 60

    def final_residuals(self, y: Array) -> Array:
        return self.shells.root_shares * (y - 1300) / 20

    def guess(self) -> Array:
        return np.interp(np.linspace(0, 3600, self.intervals + 1), [0, 1500, 3000, 3600], [900, 900, 1500, 1300])


class Crane(LeastSquares):
    horizon = 10.0
    steps = 2000
    fields = ("angle", "position", "speed", "swing")
    initial = np.zeros(4)
    bounds = (-20, 20)  # never reached
    intervals = 100
    substeps = 2

    def rate(self, t: float, y: Array, u: Array) -> Array:
        angle, _, speed, swing = y.T
        acceleration = u.T[0]
        return np.array([swing, speed, acceleration, -(9.81 * np.sin(angle) + acceleration * np.cos(angle)) / 5]).T

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return u

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        angle, _, speed, _ = y.T
        return {"speed <= 0.85": speed - 0.85, "angle <= 0.06": angle - 0.06, "angle >= -0.06": -0.06 - angle}

    def final_equations(self, y: Array) -> dict[str, Array]:
        angle, position, speed, swing = y.T
        return {"position == 6": position - 6, "speed == 0": speed, "angle == 0": angle, "swing == 0": swing}

    def guess(self) -> Array:
        return np.linspace(0.36, -0.36, self.intervals + 1)


class Egg(LeastSquares):
    """The last element of the state is the surface. It stays as it is, and the water's temperature stands in for it."""

    horizon = 900.0
    steps = 1800
    fields = ("T",)
    coordinates = grid(np.linspace(0, 0.022, 23))
    initial = np.full(23, 5.0)
    bounds = (20, 100)
    intervals = 150
    substeps = 3
    shells = Shells(coordinates["x1"], 3)

    def rate(self, t: float, y: Array, u: Array) -> Array:
        rate = self.shells.diffuse(1.4e-7, np.concatenate([y[..., :-1], u], axis=-1), 0 * u)
        rate[..., -1] = 0
        return rate

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return self.shells.root_shares * np.maximum(np.concatenate([y[..., :-1], u], axis=-1) - 65, 0) / 30

    def final_limits(self, y: Array) -> dict[str, Array]:
        return {"at(T, 0) >= 65": 65 - y[..., 0]}

    def guess(self) -> Array:
        return np.full(self.intervals + 1, 76.0)


class FiniteElementHeat(LeastSquares):
    horizon = 1.0
    steps = 200
    bounds = (-2, 0)
    controls = 2
    intervals = 40
    substeps = 5

    def __init__(self) -> None:
        files = (Path(__file__).parent.parent / f"finite-element-heat.{name}.mtx" for name in ("M", "K", "B", "y0"))
        mass, stiffness, loads, initial = (sp.coo_matrix(scipy.io.mmread(file)).toarray() for file in files)
        self.initial = initial.ravel()
        self.conduction = np.linalg.solve(mass, -0.2 * stiffness)
        self.cooling = np.linalg.solve(mass, loads)
        self.root_mass = np.linalg.cholesky(mass)

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return y @ self.conduction.T + u @ self.cooling.T

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return np.concatenate([self.final_residuals(y), u / np.sqrt(50)], axis=-1)

    def final_residuals(self, y: Array) -> Array:
        return y @ self.root_mass


class HotPlate(LeastSquares):
    horizon = 1800.0
    steps = 1800
    fields = ("T",)
    coordinates = grid(np.arange(21) / 100, np.arange(11) / 100)
    initial = np.full(231, 293.0)
    bounds = (0, 2e5)
    intervals = 120
    substeps = 6

    def __init__(self) -> None:
        x1, x2 = self.coordinates.values()
        capacity = 3.8e6
        # A ghost value y(1) + 2 h g adds 2 g/h to the Laplacian at an edge.
        edge = 2 / 0.01 / capacity
        self.cooling = 25 * edge * (1.0 * np.isin(x1, [0, 0.2]) + np.isin(x2, [0, 0.1]))
        self.heating = edge * (x2 == 0) * (x1 <= 0.1)
        laplace = sp.kronsum(direct.second(11, 0.01, "neumann"), direct.second(21, 0.01, "neumann"))
        self.conduction = (45 / capacity * laplace).tocsr()
        weights = np.kron(direct.trapezoid(21, 0.01), direct.trapezoid(11, 0.01))
        self.root_weights = np.sqrt(weights / weights.sum() / 1800)

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return apply(self.conduction, y) + self.cooling * (293 - y) + self.heating * u

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return self.root_weights * (y - 500)

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        return {"T <= 600": y.max(axis=-1) - 600}


class Offices(LeastSquares):
    horizon = 12.0
    steps = 1200
    fields = ("T",)
    initial = np.full(6, 14.0)
    bounds = (0, 2.5)
    controls = 6
    intervals = 120
    substeps = 2
    neighbours = -np.diff(np.eye(6)) @ np.diff(np.eye(6)).T
    leak = np.array([0.09, 0.05, 0.05, 0.05, 0.05, 0.09])
    wanted = np.array([21, 21, 18, 23, 21, 20])
    arrival = np.array([5, 6, 8, 4, 6, 7])

    def rate(self, t: float, y: Array, u: Array) -> Array:
        outside = np.interp(t, [0, 3, 10, 12], [2, 0, 9, 8])
        return (u + 0.08 * y @ self.neighbours + self.leak * (outside - y)) / 0.6

    def residuals(self, t: float, y: Array, u: Array) -> Array:
        return np.concatenate([(t >= self.arrival) * (y - self.wanted), np.sqrt(0.1) * u], axis=-1)

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        return {"sum(heat) <= 8": u.sum(axis=-1) - 8}
