"""The example metro. Its least time has three arcs: full traction, the speed limit, and full braking."""
import numpy as np
import scipy.integrate

from loop import Array, Plant

DISTANCE = 1000
LIMIT = 20


def acceleration(speed: float, traction: float) -> float:
    return traction - 0.01 - 1e-4 * speed**2


def arc(first: float, last: float, traction: float) -> tuple[float, float]:
    """Returns the time and the distance in which a traction changes the speed: the integrals of dv/a and v dv/a."""
    time = scipy.integrate.quad(lambda speed: 1 / acceleration(speed, traction), first, last)[0]
    distance = scipy.integrate.quad(lambda speed: speed / acceleration(speed, traction), first, last)[0]
    return time, distance


class Metro(Plant):
    horizon = 200.0
    steps = 10000
    fields = ("position", "speed")
    initial = np.zeros(2)

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return np.array([y[1], acceleration(y[1], u[0])])

    def running(self, t: float, y: Array, u: Array) -> float:
        return 1.0

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        return {"speed <= 20": y[1] - LIMIT}

    def final_equations(self, y: Array) -> dict[str, Array]:
        return {"position == 1000": y[0] - DISTANCE, "speed == 0": y[1]}

    def optimum(self, initial: Array) -> float:
        position, speed = initial
        starting_time, starting_distance = arc(speed, LIMIT, 1)
        braking_time, braking_distance = arc(LIMIT, 0, -1.2)
        cruise = DISTANCE - position - starting_distance - braking_distance
        if cruise < 0:
            raise ValueError("the station is too near for the train to reach the speed limit")
        return starting_time + cruise / LIMIT + braking_time
