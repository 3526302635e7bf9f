"""The example water-heater. A dynamic programme finds its sequence of switches, and SLSQP polishes their times.

The tank is linear: T(t) = coasting(t) + decay(t) (T(0) + the gain of the heater while it was on), where the gain of
a stretch of time is the integral of power/capacity/decay. The programme's steps all have the same gain. So the number of
steps with the heater on gives T exactly, and nothing is interpolated.

T rises whenever the heater is on and falls whenever it is off, so its limits need checking only at the switches and the end.
"""
from pathlib import Path

import numpy as np
import scipy.optimize

from loop import Array, Plant

HOURS, PRICES, DRAWS = np.loadtxt(Path(__file__).parent.parent / "water-heater.day.csv", delimiter=",", skiprows=1).T
DAY = 24.0
POWER = 3
CAPACITY = 200 * 0.001163
LEAK = 0.002 / CAPACITY
LOW = 50
HIGH = 80
FINAL = 60
LEVELS = 20000  # the programme's steps


def row(t: float | Array) -> Array:
    """Returns the row of the table that holds at a time."""
    return np.searchsorted(HOURS, np.asarray(t), side="right") - 1


class WaterHeater(Plant):
    horizon = DAY
    steps = 2400
    fields = ("T",)
    initial = np.array([60.0])
    earlier_control = 0.0
    min_hold = 0.5
    switch_cost = 0.02

    def __init__(self) -> None:
        """Tabulates the integrals by the midpoint rule, on times that include the table's."""
        self.times = np.linspace(0, DAY, 240001)
        h = self.times[1]
        rows = row(self.times[1:] - h / 2)
        loss = LEAK + DRAWS[rows] / 200

        def integral(values: Array) -> Array:
            return np.r_[0, np.cumsum(h * values)]

        self.decay = np.exp(-integral(loss))
        middle_decay = np.sqrt(self.decay[1:] * self.decay[:-1])
        self.coasting = self.decay * integral((20 * LEAK + 12 * DRAWS[rows] / 200) / middle_decay)
        self.gain = integral(POWER / CAPACITY / middle_decay)
        self.bill = integral(POWER * PRICES[rows])

    def rate(self, t: float, y: Array, u: Array) -> Array:
        return POWER * u / CAPACITY - LEAK * (y - 20) - DRAWS[row(t)] / 200 * (y - 12)

    def running(self, t: float, y: Array, u: Array) -> float:
        return float(PRICES[row(t)] * POWER * u[0])

    def path_limits(self, y: Array, u: Array) -> dict[str, Array]:
        return {"T >= 50": LOW - y[0], "T <= 80": y[0] - HIGH}

    def final_limits(self, y: Array) -> dict[str, Array]:
        return {"T >= 60": FINAL - y[0]}

    def optimum(self, initial: Array) -> float:
        return self.polish(initial[0], self.programme(initial[0]))

    def at(self, times: Array, table: Array) -> Array:
        return np.interp(times, self.times, table)

    def programme(self, initial: float) -> Array:
        """Returns the best times to switch among the programme's."""
        gain = self.gain[-1] / LEVELS
        times = np.interp(gain * np.arange(LEVELS + 1), self.gain, self.times)
        bill = self.at(times, self.bill)
        released = np.minimum(np.searchsorted(times, times + self.min_hold), LEVELS)

        def count_for(temperature: float) -> Array:
            return ((temperature - self.at(times, self.coasting)) / self.at(times, self.decay) - initial) / gain

        fewest = np.maximum(np.ceil(count_for(LOW)), 0).astype(int)
        fewest[-1] = np.ceil(count_for(FINAL)[-1])
        most = np.floor(count_for(HIGH)).astype(int)
        # values[k][on, count] is the cost to go from level k, where the heater is free to switch.
        values = {LEVELS: np.full((2, most.max() + LEVELS // 10), np.inf)}
        values[LEVELS][:, fewest[-1]:most[-1] + 1] = 0

        def keep(on: int, k: int, until: int) -> Array:
            """Returns the cost to go from each feasible count of level k, if the heater stays as it is until a level."""
            first = fewest[k] + on * (until - k)
            return on * (bill[until] - bill[k]) + values[until][on, first:first + most[k] + 1 - fewest[k]]

        switches = {}
        for k in reversed(range(LEVELS)):
            stay = np.array([keep(on, k, k + 1) for on in (0, 1)])
            switch = self.switch_cost + np.array([keep(1 - on, k, released[k]) for on in (0, 1)])
            switches[k] = np.packbits(switch < stay, axis=1)
            values[k] = np.full_like(values[k + 1], np.inf)
            values[k][:, fewest[k]:most[k] + 1] = np.minimum(stay, switch)
            for passed in range(released[k] + 1, released[k + 1] + 1):
                del values[passed]

        found: list[float] = []
        k = 0
        count = 0
        while k < LEVELS:
            until = k + 1
            if np.unpackbits(switches[k][len(found) % 2])[count - fewest[k]]:
                found.append(times[k])
                until = released[k]
            count += len(found) % 2 * (until - k)
            k = until
        return np.array(found)

    def polish(self, initial: float, switches: Array) -> float:
        """Returns the least cost with each switch in its row of the table, where all is smooth."""
        on = np.arange(1, len(switches) + 1) % 2

        def while_on(times: Array, table: Array) -> Array:
            """Returns what a table has gained with the heater on, up to each switch and the end."""
            return np.r_[0, np.cumsum(on * np.diff(self.at(np.r_[times, DAY], table)))]

        def room(times: Array) -> Array:
            ends = np.r_[times, DAY]
            temperatures = self.at(ends, self.coasting) + self.at(ends, self.decay) * (initial + while_on(times, self.gain))
            return np.r_[temperatures - LOW, HIGH - temperatures, temperatures[-1] - FINAL, np.diff(times) - self.min_hold]

        bounds = scipy.optimize.Bounds(HOURS[row(switches)], np.r_[HOURS, DAY][row(switches) + 1])
        found = scipy.optimize.minimize(lambda times: while_on(times, self.bill)[-1], switches, method="SLSQP", bounds=bounds,
                                        constraints={"type": "ineq", "fun": room}, options={"ftol": 1e-8})
        if not found.success:
            raise RuntimeError(f"the switches {switches} could not be polished: {found.message}")
        return float(found.fun + self.switch_cost * len(switches))
