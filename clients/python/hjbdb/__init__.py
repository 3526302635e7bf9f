"""Optimal feedback control of PDEs and ODEs.

    run = hjbdb.solve("burgers", accuracy=1e-4)
    run.cost, run.time, run.control["u"], run.trajectory
    run.law()(0.3, state)

Each function runs the command of its name. A flag is a keyword, with _ for -, and the result has the fields that
--json prints. print(hjbdb.command("help", "solve")) lists the flags of a command.
"""

from ._commands import command, export, load, offline, plot, query, simulate, solve, sweep, validate
from ._errors import Error, HjbdbWarning
from ._law import Law
from ._result import Picture, Result
from ._run import Run

__all__ = [
    "Error", "HjbdbWarning", "Law", "Picture", "Result", "Run",
    "command", "export", "load", "offline", "plot", "query", "simulate", "solve", "sweep", "validate",
]

# Tracebacks and pickles then name the classes as users do.
for _public in (Error, HjbdbWarning, Law, Picture, Result, Run):
    _public.__module__ = __name__
