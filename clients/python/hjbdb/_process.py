"""Finds the program and runs it. cmd/hjbdb/client.go describes how the two talk."""

from __future__ import annotations

import codecs
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TypeVar

from . import _flags, _problem
from ._errors import Error, warn
from ._result import Json, Result

_INTERRUPTED = 130
# hjbdb leaves within a second of being asked to.
_SECONDS_TO_STOP = 5
# So much of stderr is kept, to explain an end without a reply.
_TAIL = 2000

R = TypeVar("R", bound=Result)


def call(command: str, arguments: Sequence[object], keywords: Mapping[str, object], kind: Callable[[Json, str, str], R]) -> R:
    """Run a command, and return its result as that kind."""
    arguments = [item for value in arguments for item in (value if isinstance(value, (list, tuple)) else [value])]
    keywords = dict(keywords)
    progress = keywords.pop("progress", None)
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    db = _store(keywords.get("db"), [*arguments, *keywords.values()])
    keywords["db"] = db
    with tempfile.TemporaryDirectory(prefix="hjbdb") as name:
        folder = Path(name).absolute()
        words = [*command.split(), *_flags.flags(keywords, folder), "--", *(_argument(a, folder) for a in arguments)]
        status, reply = _exchange(words, folder, bool(progress))
    for message in reply["warnings"]:
        warn(message)
    if status == _INTERRUPTED:
        raise KeyboardInterrupt
    result = kind(reply.get("result", {}), reply["text"], db)
    if status != 0:
        raise Error(reply["error"], status, result or None)
    return result


def _argument(value: object, folder: Path) -> str:
    if isinstance(value, Mapping) and not isinstance(value, Result):
        return str(_problem.write(value, folder))
    return _flags.path(value, "an argument")


def _store(given: object, values: Sequence[object]) -> str:
    """Return the store that is given, else that of a result among the values, else the command's default.

    The path is absolute, so that a result still finds its store after a change of folder.
    """
    if given is None:
        given = next((value._db for value in values if isinstance(value, Result) and value._db), None)
    if given is None:
        given = os.environ.get("HJBDB") or "hjbdb.db"
    path = _flags.path(given, "db")
    return path and os.path.join(os.getcwd(), path)


def _exchange(words: list[str], folder: Path, progress: bool) -> tuple[int, Json]:
    """Return the exit status and the reply."""
    if any("\0" in word for word in words):
        raise ValueError("an argument holds a zero byte")
    (folder / "arguments").write_bytes(b"".join(os.fsencode(word) + b"\0" for word in words))
    program = _program()
    status, tail = _run([program, "__client", str(folder), *(["progress"] if progress else [])])
    reply = folder / "reply.json"
    if reply.exists():
        return status, json.loads(reply.read_bytes())
    if status == _INTERRUPTED:
        raise KeyboardInterrupt
    if "__client" in tail:
        raise Error(f"{program} is older than this client; install the same release of both")
    if status < 0:
        raise Error(f"hjbdb was killed by signal {-status}; if memory ran out, give a lower max_memory", status)
    raise Error(f"{program} ended with status {status} and no reply: {tail.strip()}", status)


def _run(line: list[str]) -> tuple[int, str]:
    """Return the exit status and the end of stderr. All of it goes on to sys.stderr, since a notebook shows only that."""
    try:
        child = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, bufsize=0)
    except OSError as error:
        raise Error(f"can't run {line[0]}: {error.strerror}; set HJBDB_BIN to the path of the hjbdb program") from error
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    tail = ""
    with child:
        try:
            assert child.stderr is not None
            while chunk := child.stderr.read(4096):
                text = decoder.decode(chunk)
                tail = (tail + text)[-_TAIL:]
                if sys.stderr is not None:
                    print(text, end="", file=sys.stderr, flush=True)
            return child.wait(), tail
        except BaseException:
            _stop(child)
            raise


def _stop(child: subprocess.Popen[bytes]) -> None:
    """End the child. A notebook's interrupt may reach only Python."""
    child.terminate()
    try:
        child.wait(_SECONDS_TO_STOP)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        child.kill()
        child.wait()


def _program() -> str:
    program = os.environ.get("HJBDB_BIN") or _program_of_wheel() or shutil.which("hjbdb")
    if not program:
        raise Error("the hjbdb program was not found; install a release's wheel, which holds it, or put it on the PATH, "
                    "or set HJBDB_BIN to its path")
    return program


def _program_of_wheel() -> str | None:
    """Return the program that was installed together with this package, whether or not its folder is on the PATH."""
    site = Path(__file__).parent.parent
    for distribution in metadata.distributions(name="hjbdb", path=[str(site)]):
        for file in distribution.files or []:
            if file.name in ("hjbdb", "hjbdb.exe"):
                # `pip install --target` moves the program to bin, and leaves the record as it was.
                for path in (site / "bin" / file.name, Path(file.locate())):
                    if path.is_file():
                        return str(path)
    return None
