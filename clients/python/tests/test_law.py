import math
import os
import pickle
import warnings

from numpy.testing import assert_allclose

import hjbdb
from support import AWKWARD, InEmptyFolder, regulator


class Laws(InEmptyFolder):
    def test_the_regulator_without_its_store(self):
        run = hjbdb.solve(regulator(name=AWKWARD + '\nraise SystemExit\n"""'), accuracy=1e-4, spread="0.5")
        law = pickle.loads(pickle.dumps(run.law()))
        os.remove("hjbdb.db")
        for t, y in [(0, 0.6), (0.3, 1.1), (0.5, 0.8)]:
            assert_allclose(law(t, [y]), [-math.tanh(1 - t) * y], rtol=0.02)
            self.assertTrue(law.inside(t, [y]))
        self.assertLessEqual(run["law"].worst_excess, 0.005)
        self.assertIn('0: "y"', repr(law))
        self.assertIsNone(law.sensors)

    def test_a_switch_is_timed_from_a_memory(self):
        switched = {"horizon": 3, "controls": {"u": {"values": [0, 1], "switch_cost": 0.5, "initial": 1}},
                    "states": {"y": {"initial": 0, "rate": "u"}}, "cost": {"running": "(y - 1)^2"}}
        law = hjbdb.solve(switched, accuracy=1e-4).law()
        memory = law.memory()
        control, until = law.step(0.97, 1, [0.99], memory)
        assert_allclose([*control, until], [1, 0.98], atol=1e-3)
        assert_allclose(law.step(until, 1, [1.001], memory)[0], [0])

    def test_the_time_to_go(self):
        dash = {"horizon": [0.1, 9], "controls": {"u": [0, 1]}, "states": {"y": {"initial": 0, "rate": "u"}},
                "cost": {"running": "1"}, "constraints": {"final": ["y == 2"]}}
        law = hjbdb.solve(dash, spread="0.5").law()
        assert_allclose(law.remaining(0, [0.3]), 1.7, rtol=1e-2)
        self.assertLess(law.finish, 1)
        self.assertRaises(TypeError, law.memory)

    def test_an_infinite_horizon(self):
        run = hjbdb.solve(regulator(horizon=math.inf), accuracy=1e-4, spread="0.5")
        assert_allclose(run.cost, 1, rtol=1e-4)
        assert_allclose(run.law()(1000, 1.1), [-1.1], rtol=0.02)

    def test_a_state_outside_the_region_warns_once(self):
        law = hjbdb.solve(regulator(), accuracy=1e-3, spread="0.5").law()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for t, y in [(0, 1), (0.1, 50), (0.2, 50)]:
                law(t, [y])
        self.assertEqual([(warning.category, warning.filename) for warning in caught], [(hjbdb.HjbdbWarning, __file__)])
        self.assertIn("t = 0.1 ", str(caught[0].message))
        self.assertFalse(law.inside(0.1, [50]))

    def test_sensors(self):
        run = hjbdb.solve("heat", accuracy=1e-3)
        law = run.law(sensors=4)
        middle = len(run.time) // 2
        state = run.trajectory[middle]
        self.assertEqual(law.sensors.shape, (4,))
        assert_allclose(law(run.time[middle], state[law.sensors]), run.law()(run.time[middle], state), rtol=1e-3)

    def test_a_plain_tree_has_no_law(self):
        with self.assertRaisesRegex(hjbdb.Error, "--accuracy"):
            hjbdb.solve("heat").law()
