import contextlib
import io
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import hjbdb
from support import AWKWARD, InEmptyFolder


class Interrupter(io.StringIO):
    """Stands for a notebook's stop button, which is pressed at the first sign of progress and reaches only Python."""

    def write(self, text):
        raise KeyboardInterrupt


class Process(InEmptyFolder):
    def program(self, script):
        file = Path(AWKWARD).absolute()
        file.write_text("#!/bin/sh\n" + script)
        file.chmod(0o755)
        return mock.patch.dict(os.environ, HJBDB_BIN=str(file))

    def test_progress_shows_in_a_notebook_and_not_in_a_log(self):
        for modules, flags, shown in [({}, {}, False), ({}, {"progress": True}, True),
                                      ({"ipykernel": sys}, {}, True), ({"ipykernel": sys}, {"progress": False}, False)]:
            with mock.patch.dict(sys.modules, modules), contextlib.redirect_stderr(io.StringIO()) as stderr:
                hjbdb.solve("heat", force=True, **flags)
            self.assertEqual("level " in stderr.getvalue(), shown)

    def test_an_interrupt_stops_the_child(self):
        children = []
        start = subprocess.Popen

        def record(*arguments, **keywords):
            children.append(start(*arguments, **keywords))
            return children[-1]

        with mock.patch("subprocess.Popen", record), contextlib.redirect_stderr(Interrupter()), self.assertRaises(KeyboardInterrupt):
            hjbdb.solve("burgers", dt=0.001, controls=11, max_width=20_000, progress=True)
        self.assertEqual([child.returncode for child in children], [130])
        self.assertEqual(hjbdb.query("list").runs, [])

    def test_a_program_that_gives_no_reply(self):
        for script, message in [("kill -KILL $$", "killed by signal 9"), ("echo oh no >&2; exit 3", "status 3 and no reply: oh no"),
                                ("echo unknown command $1 >&2; exit 2", "older than this client")]:
            with self.program(script), contextlib.redirect_stderr(io.StringIO()), self.assertRaisesRegex(hjbdb.Error, message):
                hjbdb.solve("heat")

    def test_a_missing_program(self):
        with mock.patch.dict(os.environ, HJBDB_BIN="absent"), self.assertRaisesRegex(hjbdb.Error, "can't run absent"):
            hjbdb.solve("heat")

    def test_the_path_comes_last(self):
        with self.program("exit 5"):
            os.rename(AWKWARD, "hjbdb")
        with mock.patch.dict(os.environ, HJBDB_BIN="", PATH=os.getcwd()), mock.patch("hjbdb._process._program_of_wheel", lambda: None):
            with self.assertRaisesRegex(hjbdb.Error, "status 5"):
                hjbdb.solve("heat")
            os.remove("hjbdb")
            with self.assertRaisesRegex(hjbdb.Error, "not found"):
                hjbdb.solve("heat")
