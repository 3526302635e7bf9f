import math
import os
import tempfile
import unittest
from unittest import mock

AWKWARD = """it's "a" $(touch injected) %s; é–θ"""


def regulator(**changes):
    """The optimal cost is start^2 tanh(1), with u = -tanh(1 - t) y and y = start cosh(1 - t)/cosh(1)."""
    return {
        "horizon": 1,
        "parameters": {"start": 1},
        "controls": {"u": (-math.inf, math.inf)},
        "states": {"y": {"initial": "start", "rate": "u"}},
        "cost": {"running": "y^2 + u^2"},
        **changes,
    }


class InEmptyFolder(unittest.TestCase):
    """Runs each test in an empty folder with an awkward name, and checks that it leaves no temporary file."""

    def setUp(self):
        folder = self.enterContext(tempfile.TemporaryDirectory(prefix=AWKWARD))
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder)
        os.mkdir("temporary")
        temporary = os.path.abspath("temporary")
        self.enterContext(mock.patch("tempfile.tempdir", temporary))
        self.enterContext(mock.patch.dict(os.environ, HJBDB=""))
        self.addCleanup(lambda: self.assertEqual(os.listdir(temporary), []))
