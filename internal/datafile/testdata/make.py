"""Writes the test files with their real writers: NumPy, SciPy, pandas and Octave.

Run `python3 make.py` in this folder. A file's name begins with the array that it
holds, and datafile_test.go states the same arrays again.
"""

import gzip
import struct
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

GENERAL = np.array([[1.5, 0, -2, 0], [0, 0.25, 0, 0], [3, 0, 0, -4.75]])
WHOLE = np.array([[1, 0, -2], [0, 100, 7]])
PATTERN = np.array([[True, False, True], [False, True, True]])
SYMMETRIC = np.array([[2, -1, 0], [-1, 2.5, 4], [0, 4, 3]])
SKEW = np.array([[0, -1.5, 2], [1.5, 0, -3], [-2, 3, 0]])
CUBE = np.arange(24.0).reshape(2, 3, 4)
VECTOR = np.array([0.5, -1.25, 3])

OCTAVE = """
A = [1.5 0 -2 0; 0 0.25 0 0; 3 0 0 -4.75]; S = sparse(A);
W = int16([1 0 -2; 0 100 7]); P = logical([1 0 1; 0 1 1]); L = sparse(P);
C = permute(reshape(0:23, 4, 3, 2), [3 2 1]); F = single(A);
D = eye(2); s = 2.5; Z = sparse(2, 3); z = [1i 2]; t = 'text'; r = 1:3;
save -v6 general-octave-v6.mat A
save -v7 general-octave-v7-sparse.mat S
save -v7 several-octave.mat A S W P C F D s Z z t
save -text several-octave.txt A S W P L C F D s Z z t r
save -ascii -double general-octave-ascii.txt A
save -zip general-octave-text.gz A
csvwrite('general-octave.csv', A);
save -binary refused-octave-binary.mat A
save -v4 general-octave-v4.mat A
save -v4 several-octave-v4.mat z t A S Z
"""


def matrix_market() -> None:
    for name, array, symmetry in [
        ("general", GENERAL, "general"),
        ("whole", WHOLE, "general"),
        ("symmetric", SYMMETRIC, "symmetric"),
        ("skew", SKEW, "skew-symmetric"),
    ]:
        scipy.io.mmwrite(f"{name}-array.mtx", array, symmetry=symmetry)
        scipy.io.mmwrite(f"{name}-sparse.mtx", sp.coo_matrix(array), symmetry=symmetry)
    scipy.io.mmwrite("pattern-sparse.mtx", sp.coo_matrix(PATTERN), field="pattern")
    scipy.io.mmwrite("refused-complex.mtx", GENERAL * 1j)
    Path("general-sparse.mtx.gz").write_bytes(gzip.compress(Path("general-sparse.mtx").read_bytes(), mtime=0))


def numpy_files() -> None:
    for name, dtype in [("f8", "<f8"), ("big-f8", ">f8"), ("f4", "<f4"), ("big-f4", ">f4"), ("f2", "<f2")]:
        np.save(f"general-{name}.npy", GENERAL.astype(dtype))
    for name, dtype in [("i1", "i1"), ("big-i2", ">i2"), ("i4", "<i4"), ("i8", "<i8")]:
        np.save(f"whole-{name}.npy", WHOLE.astype(dtype))
    np.save("pattern.npy", PATTERN)
    np.save("cube-u2.npy", CUBE.astype("u2"))
    np.save("cube-fortran.npy", np.asfortranarray(CUBE))
    np.save("scalar.npy", 2.5)
    with open("vector-version3.npy", "wb") as file:
        np.lib.format.write_array(file, VECTOR, version=(3, 0))
    np.savez("vector.npz", VECTOR)
    np.savez_compressed("several.npz", A=GENERAL, b=VECTOR, label="text")
    np.save("refused-complex.npy", VECTOR * 1j)
    np.save("refused-pickle.npy", sp.csr_matrix(GENERAL))
    np.save("refused-records.npy", np.zeros(2, dtype=[("a", float)]))
    np.save("refused-nan.npy", np.asfortranarray(np.where(GENERAL == 3, np.nan, GENERAL)))
    for layout in ["csr", "csc", "coo", "dia"]:
        sp.save_npz(f"general-sparse-{layout}.npz", sp.csr_matrix(GENERAL).asformat(layout))
    sp.save_npz("general-sparse-bsr.npz", sp.bsr_matrix(GENERAL, blocksize=(3, 2)), compressed=False)
    sp.save_npz("zero-sparse.npz", sp.csr_matrix((2, 3)))
    sp.save_npz("refused-inf.npz", sp.csc_matrix(np.where(GENERAL == 3, np.inf, GENERAL)))


def big_endian_mat(path: str) -> None:
    """Stores WHOLE as MATLAB on SPARC did: big-endian, and doubles as 16-bit integers.

    Neither SciPy nor Octave writes that here, so SciPy is asked to confirm it.
    """

    def element(kind: int, data: bytes) -> bytes:
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    name = struct.pack(">HH4s", 1, 1, b"W")
    head = element(6, struct.pack(">II", 6, 0)) + element(5, struct.pack(">ii", *WHOLE.shape)) + name
    variable = element(14, head + element(3, WHOLE.astype(">i2").tobytes("F")))
    Path(path).write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x01\x00MI" + variable)
    assert (scipy.io.loadmat(path)["W"] == WHOLE).all()


def matlab_files() -> None:
    scipy.io.savemat("cube-scipy.mat", {"a_long_variable_name": CUBE}, do_compression=True)
    scipy.io.savemat("pattern-sparse-scipy.mat", {"L": sp.csc_matrix(PATTERN)})
    scipy.io.savemat("refused-struct.mat", {"system": {"A": GENERAL}})
    scipy.io.savemat("general-sparse-scipy-v4.mat", {"S": sp.csc_matrix(GENERAL)}, format="4")
    scipy.io.savemat("whole-scipy-v4.mat", {"W": WHOLE.astype("i2")}, format="4")
    Path("whole-big-endian-v4.mat").write_bytes(struct.pack(">5i2s", 1000, *WHOLE.shape, 0, 2, b"W") + WHOLE.astype(">f8").tobytes("F"))
    assert (scipy.io.loadmat("whole-big-endian-v4.mat")["W"] == WHOLE).all()
    big_endian_mat("whole-big-endian.mat")
    # Octave's default header names the user and the host.
    header = "save_header_format_string('# Created by Octave');"
    subprocess.run(["octave", "--no-gui", "--quiet", "--eval", header + OCTAVE], check=True)


def tables() -> None:
    np.savetxt("general-savetxt.txt", GENERAL, header="a b c d")
    frame = pd.DataFrame(GENERAL)
    frame.to_csv("general-pandas.csv")
    frame.to_csv("general-pandas-tabs.txt", sep="\t")
    frame.to_csv("refused-pandas-numbered.csv", index=False)
    frame.columns = ["a", "b (m, s)", "c", "d"]
    frame.to_csv("general-pandas-german.csv", sep=";", decimal=",", encoding="utf-16")
    frame.to_csv("general-pandas-quoted.csv", decimal=",", index=False)
    pd.Series(VECTOR).to_csv("vector-pandas.csv")


if __name__ == "__main__":
    matrix_market()
    numpy_files()
    matlab_files()
    tables()
