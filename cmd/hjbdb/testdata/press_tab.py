"""Types lines into an interactive shell, presses Tab after each, and prints what each has become.

Usage: press_tab.py SHELL LINE...
"""

import os
import pty
import re
import sys

START = {
    "bash": (["bash", "--norc"], 'eval "$(hjbdb completion bash)"'),
    "zsh": (["zsh", "-f"], 'bindkey -e; autoload compinit; compinit -u -D; eval "$(hjbdb completion zsh)"'),
    "fish": (["fish", "--no-config"], "hjbdb completion fish | source"),
}
TAB, LINE_START, LINE_END = "\t", "\x01", "\x05"


def type_line(terminal, keys):
    """Returns the text between <<< and >>> that the line prints."""
    os.write(terminal, keys.encode() + b"\r")
    seen = b""
    while not (found := re.search(rb"<<<(.*?)>>>", seen)):
        seen += os.read(terminal, 4096)
    return found[1].decode().strip()


command, setup = START[sys.argv[1]]
pid, terminal = pty.fork()
if pid == 0:
    os.execvpe(command[0], command, os.environ | {"TERM": "xterm"})
SHOW = "printf '<<''<%s>>''>\\n' "
type_line(terminal, f"{setup}; {SHOW} ready")
for line in sys.argv[2:]:
    print(type_line(terminal, f"{line}{TAB}{LINE_START}{SHOW}'{LINE_END}'"))
os.close(terminal)
