from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

import hjbdb
from support import AWKWARD, InEmptyFolder, regulator

EVERY_KEY = """
horizon = [1, 2]
discount = 0.1
accuracy = 1e-3
parameters = { "θ" = 0.30000000000000004 }
define.gain = "2*θ"
grid = { domain = [[0, 1], [0, "2*pi"]], points = [3, 4], coordinates = "cartesian" }
controls.u = { range = [0, inf], size = 2, max_rate = 2, initial = 0 }
controls.w = { values = [0, 1], switch_cost = 0.1, min_hold = 0.2 }
states.y = { initial = "field", rate = "laplace(y) + gain*u[1]", boundary = { x1 = [{ dirichlet = "w" }, "neumann"], x2 = "periodic" } }
states.z = { initial = [1, 2], size = 2, rate = "A*z + u", mass = "M" }
constraints = { path = ["z[1] <= 9", "z[2] >= -9"], final = ["z[1] == 0"] }
cost = { running = "integral(y^2) + sum(price)", final = 1 }
[data]
A = [[0, 1], [-2, 0]]
M = [[2, 1], [0, 3]]
price = [1, 3]
field = [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
"""


def id_of(problem):
    return hjbdb.validate(problem).problem


def id_of_text(text):
    Path("problem.toml").write_text(text, encoding="utf-8")
    return id_of(Path("problem.toml"))


def linear(A):
    return {"horizon": 1, "controls": {"u": [-1, 1]}, "data": {"A": A},
            "states": {"y": {"initial": [1, 2], "rate": "A*y + u"}}, "cost": {"running": "dot(y, y)"}}


class Problems(InEmptyFolder):
    def test_every_key_gives_the_problem_of_the_file(self):
        Path("a table.csv").write_text("hour,price\n0,1\n1,3\n")
        problem = {
            "name": None, "horizon": (1, 2), "discount": np.float64(0.1), "accuracy": 1e-3,
            "parameters": {"θ": 0.1 + 0.2},
            "define": {"gain": "2×θ"},
            "grid": {"domain": [np.array([0, 1]), (0, "2*pi")], "points": np.array([3, 4]), "coordinates": "cartesian"},
            "controls": {"u": {"range": [0, np.inf], "size": np.int8(2), "max_rate": 2, "initial": 0},
                         "w": {"values": range(2), "switch_cost": 0.1, "min_hold": 0.2}},
            "states": {
                "y": {"initial": np.arange(12).reshape(3, 4), "rate": "laplace(y)\n + gain*u[1]",
                      "boundary": {"x1": [{"dirichlet": "w"}, "neumann"], "x2": "periodic"}},
                "z": {"initial": np.array([1, 2]), "size": 2, "rate": "A*z + u", "mass": scipy.sparse.csr_matrix([[2, 1], [0, 3]])}},
            "constraints": {"path": np.array(["z[1] ≤ 9", "z[2] >= −9"]), "final": "z[1] == 0"},
            "cost": {"running": "integral(y²) + sum(price)", "final": 1},
            "data": {"A": [[0, 1], [-2, 0]], "price": "a table.csv:price"},
        }
        self.assertEqual(id_of(problem), id_of_text(EVERY_KEY))

    def test_every_form_of_a_matrix(self):
        A = np.array([[0, 1], [-2, 0]])
        want = id_of(linear(A.tolist()))
        self.assertNotEqual(id_of(linear(A.T)), want)
        repeated = scipy.sparse.coo_matrix(([1, -1, -1], ([0, 1, 1], [1, 0, 0])))
        sparse = [scipy.sparse.csr_array(A).asformat(form) for form in ("csr", "csc", "coo", "dia", "bsr", "lil", "dok")]
        for form in [A, np.asfortranarray(A), A.astype(">f4"), A.astype(object), A[::-1].copy()[::-1], repeated, repeated.todense(), *sparse]:
            with self.subTest(form=repr(form)):
                self.assertEqual(id_of(linear(form)), want)

    def test_a_vector_too_long_for_an_expression(self):
        problem = regulator(states={"y": {"initial": np.ones(60_000), "rate": "u"}}, cost={"running": "u^2"})
        self.assertEqual(hjbdb.validate(problem).dimension, 60_000)

    def test_a_sparse_system_costs_what_riccati_says(self):
        A = scipy.sparse.diags([1, -2, 0.5], [-1, 0, 1], shape=(5, 5))
        B = np.eye(5)[:, :2]
        start = np.linspace(1, 2, 5)
        # With the algebraic Riccati equation's solution as the final cost, the horizon does not matter.
        P = scipy.linalg.solve_continuous_are(A.toarray(), B, np.eye(5), np.eye(2))
        run = hjbdb.solve({
            "horizon": 1, "data": {"A": A, "B": B, "P": P}, "controls": {"u": {"size": 2, "range": [-np.inf, np.inf]}},
            "states": {"y": {"initial": start, "rate": "A*y + B*u"}}, "cost": {"running": "dot(y, y) + dot(u, u)", "final": "dot(y, P*y)"},
        }, accuracy=1e-4)
        np.testing.assert_allclose(run.cost, start @ P @ start, rtol=1e-4)
        self.assertEqual(run.control["u"].shape, (2, len(run.time) - 1))

    def test_any_text_is_a_name(self):
        for name in [AWKWARD, "a\\b\\", '"""', "x\n[cost]\r\t\x01\x7f\u2028", "“😀” # '''"]:
            self.assertEqual(hjbdb.validate(regulator(name=name)).name, name)

    def test_what_would_change_in_silence_is_refused(self):
        for A, error, message in [
            (np.eye(2) * 1j, TypeError, "data.A must hold real numbers"),
            (scipy.sparse.eye(2) * 1j, TypeError, "data.A must hold real numbers"),
            (np.ma.masked_equal(np.eye(2), 0), ValueError, "data.A has masked"),
            ([[1, 2], [3]], TypeError, "rows of one length"),
            ([[1, np.nan], [3, 4]], hjbdb.Error, "^data.A: (?!.*temporary)"),
        ]:
            with self.assertRaisesRegex(error, message):
                id_of(linear(A))
        with self.assertRaisesRegex(TypeError, "cost.running can't be a function"):
            id_of(regulator(cost={"running": lambda y: y}))
        with self.assertRaisesRegex(TypeError, "math.inf"):
            id_of(regulator(controls={"u": [0, None]}))
        with self.assertRaisesRegex(hjbdb.Error, '^horizn: unknown key'):
            id_of(regulator(horizn=1))
