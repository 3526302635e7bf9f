import base64
import math
import os
import pickle
import re
from pathlib import Path
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import hjbdb
from support import AWKWARD, InEmptyFolder, regulator

PNG = b"\x89PNG"


class Commands(InEmptyFolder):
    def test_the_regulator(self):
        run = hjbdb.solve(regulator(), accuracy=1e-5, set={"start": np.float32(2)})
        assert_allclose(run.cost, 4 * math.tanh(1), rtol=1e-5)
        assert_allclose(run.trajectory[:, 0], 2 * np.cosh(1 - run.time) / math.cosh(1), atol=1e-3)
        middles = (run.time[:-1] + run.time[1:]) / 2
        assert_allclose(run.control["u"], -2 * np.sinh(1 - middles) / math.cosh(1), atol=1e-2)
        self.assertLessEqual(run.error.total, 1e-5)
        self.assertEqual(run["error"]["total"], run.error.total)
        with self.assertRaisesRegex(AttributeError, "no field 'cots'.*cost"):
            run.cots

    def test_stages_and_queries(self):
        basis = hjbdb.offline("heat", rank=3.0, db="work.db")
        run = hjbdb.solve("heat", basis=basis, control_values=[-1, 0], dt=np.float32(0.1), tag=["one", "two"], polish=False, prune=None)
        self.assertEqual((run.basis, run.rank), (basis.basis, 3))
        self.assertEqual((run.control["u"].dtype, run.level_sizes.dtype, type(run.horizon)), (np.float64, np.int64, float))
        self.assertEqual(hjbdb.query("show", run).tags, ["one", "two"])
        assert_array_equal(hjbdb.query("basis", basis).singular_values, basis.singular_values)
        assert_array_equal(hjbdb.query("value", run, level=0).values, [run.value])
        assert_array_equal(hjbdb.query("tree", run, level=0).children, [[0, 1]])
        self.assertEqual(hjbdb.query("feedback", run, time=0, state=run.trajectory[0]).control, {"u": run.control["u"][0]})
        assert_allclose(hjbdb.simulate(run, policy="open-loop").cost, run.cost, rtol=1e-12)
        modes = hjbdb.export(run, modes=True)["basis"]
        assert_allclose(modes.T @ modes, np.eye(3), atol=1e-12)
        loaded = hjbdb.load("two", db="work.db")
        self.assertEqual((loaded.run, loaded.cost), (run.run, run.cost))
        assert_array_equal(loaded.trajectory, run.trajectory)
        self.assertFalse(Path("hjbdb.db").exists())

    def test_a_node_without_a_way_on_has_an_infinite_value(self):
        # A step lowers y by 0.2 or 0.3. Three steps lead to 0.1, 0.2, 0.3 or 0.4, and only the last two can take a fourth.
        problem = regulator(controls={"u": [-1.2, -0.8]}, constraints={"path": ["y >= 0.05"]})
        run = hjbdb.solve(problem, dt=0.25, controls=2, full=True, prune=1e-6)
        values = hjbdb.query("value", run, level=3).values
        assert_array_equal(np.isposinf(np.sort(values)), [False, False, True, True])

    def test_a_sweep(self):
        swept = hjbdb.sweep(regulator(), vary={"start": np.array([1, 3])}, accuracy=1e-4)
        assert_allclose([run.cost for run in swept.runs], [math.tanh(1), 9 * math.tanh(1)], rtol=1e-4)
        self.assertEqual(swept.runs[1].trajectory[0, 0], 3)
        self.assertIn(">1.25<", hjbdb.plot(swept.runs, label=[1.25, 3], out="both.svg")._repr_svg_())
        planned = hjbdb.sweep("heat", vary={"control_values": [[-1, 0], [-1, -0.5, 0]], "polish": [True]}, dry_run=True)
        self.assertEqual([case.settings["control_values"] for case in planned.cases], ["-1,0", "-1,-0.5,0"])
        with self.assertRaisesRegex(ValueError, "only one case"):
            hjbdb.sweep("heat", vary={"control_values": [[-1, 0]]})

    def test_a_failure_keeps_what_was_computed(self):
        with self.assertRaisesRegex(hjbdb.Error, "not reached") as caught:
            hjbdb.solve(regulator(), accuracy=1e-13)  # it would take a million intervals
        error = pickle.loads(pickle.dumps(caught.exception))  # as a pool of processes returns it
        self.assertEqual((error.status, error.result.reached), (1, False))
        assert_allclose(error.result.trajectory[0], 1)

    def test_bad_usage(self):
        for flags, message in [({"acuracy": 1}, "unknown flag --acuracy"), ({"dt": math.nan}, "--dt"), ({"set": {"x": 1}}, "no parameter")]:
            with self.assertRaisesRegex(hjbdb.Error, message) as caught:
                hjbdb.solve("heat", **flags)
            self.assertEqual((caught.exception.status, caught.exception.result), (2, None))
        with self.assertRaisesRegex(ValueError, "zero byte"):
            hjbdb.solve("heat", tag="a\0--force")

    def test_a_warning_points_at_the_caller(self):
        states = {"y": {"initial": 1, "rate": "central(central(y, x1), x1) + u", "boundary": "neumann"}}
        with self.assertWarnsRegex(hjbdb.HjbdbWarning, "diffuse") as caught:
            hjbdb.validate(regulator(grid={"domain": [0, 1], "points": 9}, states=states, cost={"running": "u^2"}))
        self.assertEqual(caught.filename, __file__)

    def test_paths_stay_text_and_a_run_keeps_its_store(self):
        file = Path(f"--{AWKWARD}.toml")
        hjbdb.command("init", "heat", file)
        run = hjbdb.solve(file, db=f"-{AWKWARD}.db")
        self.assertEqual(sorted(os.listdir()), [file.name, f"-{AWKWARD}.db", "temporary"])
        os.mkdir("elsewhere")
        os.chdir("elsewhere")
        self.assertEqual(run.trajectory.shape, (11, 101))
        picture = hjbdb.plot(run, out=Path(AWKWARD + ".svg"), title="-a, 'b' $c")
        self.assertEqual(os.listdir(), [AWKWARD + ".svg"])
        self.assertIn("$c", picture._repr_svg_())
        self.assertIsNone(picture._repr_png_())

    def test_a_tilde_is_the_home_folder(self):
        os.mkdir("home")
        with mock.patch.dict(os.environ, HOME=os.path.abspath("home")):
            hjbdb.command("init", "heat", "~/heat.toml")
            hjbdb.plot(hjbdb.solve(problem="~/heat.toml", db="~/work.db"), out="~/control.pdf")
        self.assertEqual(sorted(os.listdir("home")), ["control.pdf", "heat.toml", "work.db"])

    def test_what_a_notebook_shows(self):
        run = hjbdb.solve(regulator(constraints={"path": ["u<=y"]}), accuracy=1e-3)
        self.assertRegex(repr(run), r"^cost +0\.76")
        page = run._repr_html_()
        self.assertIn("u&lt;=y", page)
        self.assertTrue(base64.b64decode(re.search(r'base64,(.*?)"', page)[1]).startswith(PNG))
        self.assertTrue(hjbdb.plot(run, kind="state")._repr_png_()[0].startswith(PNG))
        self.assertIn("--accuracy", str(hjbdb.command("help", "solve")))
        os.remove("hjbdb.db")
        self.assertRegex(run._repr_html_(), r"(?s)cost +0\.76.*No picture")
