"""Builds a wheel of the Python client that holds the program, and prints its name.

    build_wheel.py VERSION OS/ARCH PROGRAM

It writes to the current folder, after https://packaging.python.org/specifications/binary-distribution-format/.
The program goes among the wheel's scripts, so that an installation has the hjbdb command too.
"""

import base64
import hashlib
import re
import stat
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CLIENT = ROOT / "clients" / "python"

# The program links to no C library on Linux, so one file serves glibc and musl. Go 1.26 builds for macOS 12 and later.
PLATFORMS = {
    "linux/amd64": ["manylinux2014_x86_64", "manylinux_2_17_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux2014_aarch64", "manylinux_2_17_aarch64", "musllinux_1_1_aarch64"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
    "windows/amd64": ["win_amd64"],
    "windows/arm64": ["win_arm64"],
}
PRERELEASES = {"alpha": "a", "beta": "b", "rc": "rc"}


def python_version(tag: str) -> str:
    """Spell a release's tag as Python does: v1.2.3-rc.1 is 1.2.3rc1, and v1.2.3-any.other is 1.2.3.dev0+any.other."""
    release, _, suffix = tag.removeprefix("v").lower().partition("-")
    if not suffix:
        return release
    known = re.fullmatch(r"(alpha|beta|rc)[.-]?(\d*)", suffix)
    if known:
        return f"{release}{PRERELEASES[known[1]]}{int(known[2] or 0)}"
    parts = [str(int(part)) if part.isdigit() else part for part in re.findall(r"[a-z0-9]+", suffix)]
    return f"{release}.dev0+{'.'.join(parts)}"


def metadata(version: str) -> str:
    project = tomllib.loads((CLIENT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {version}",
        f"Summary: {project['description']}",
        "License: MIT",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {dependency}" for dependency in project["dependencies"]),
        "Description-Content-Type: text/markdown",
        "",
        (ROOT / "docs" / "python.md").read_text(encoding="utf-8"),
    ]
    return "\n".join(lines)


def record(files: dict[str, bytes], own_name: str) -> str:
    lines = []
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        lines.append(f"{name},sha256={digest},{len(content)}\n")
    return "".join(lines) + f"{own_name},,\n"


def build(tag: str, target: str, program: Path) -> str:
    version = python_version(tag)
    platforms = PLATFORMS[target]
    stem = f"hjbdb-{version}"
    script = f"{stem}.data/scripts/{program.name}"
    tags = "".join(f"Tag: py3-none-{platform}\n" for platform in platforms)

    sources = sorted([*CLIENT.glob("hjbdb/*.py"), CLIENT / "hjbdb" / "py.typed"])
    files = {source.relative_to(CLIENT).as_posix(): source.read_bytes() for source in sources}
    files[script] = program.read_bytes()
    files[f"{stem}.dist-info/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{stem}.dist-info/METADATA"] = metadata(version).encode()
    files[f"{stem}.dist-info/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: hjbdb\nRoot-Is-Purelib: false\n{tags}".encode()
    files[f"{stem}.dist-info/RECORD"] = record(files, f"{stem}.dist-info/RECORD").encode()

    wheel = f"{stem}-py3-none-{'.'.join(platforms)}.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # its date is fixed, so the same sources give the same wheel
            entry.external_attr = (stat.S_IFREG | (0o755 if name == script else 0o644)) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    if sys.argv[2] in PLATFORMS:
        print(build(sys.argv[1], sys.argv[2], Path(sys.argv[3])))
    else:
        print(f"{sys.argv[2]} gets no wheel; there are platform tags only for {', '.join(PLATFORMS)}", file=sys.stderr)
