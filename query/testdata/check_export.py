"""Loads the exports of the problem `cubic` from a folder, and checks them against its equation."""

import json
import sys
from pathlib import Path

import numpy as np
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

Arrays = dict[str, np.ndarray]


def load(stem: Path) -> Arrays:
    """Returns the .npz file, once the .mat and .json files are seen to hold exactly the same."""
    arrays = dict(np.load(stem.with_suffix(".npz")))
    matlab = scipy.io.loadmat(stem.with_suffix(".mat"), squeeze_me=True)
    plain = json.loads(stem.with_suffix(".json").read_text(encoding="utf-8"))
    assert set(arrays) == set(plain) == {name for name in matlab if not name.startswith("__")}
    for name, array in arrays.items():
        assert array.tolist() == plain[name], name
        assert array.squeeze().tolist() == np.asarray(matlab[name]).tolist(), name
    assert arrays["name"] == '<script>=cmd() "ν" \\N'
    return arrays


def check_trajectory(run: Arrays) -> None:
    x1, x2 = np.meshgrid(run["x1"], run["x2"], indexing="ij")
    states = run["trajectory"].reshape(-1, *run["grid_shape"])
    y = x1 + x2 / 4
    for state, (u, v) in zip(states, run["control"]):
        assert_allclose(state, y, atol=1e-12)
        y = y + 0.1 * (u + v * x2 - y - y**3)
    assert_allclose(states[-1], y, atol=1e-12)


def reduced_rate(run: Arrays, z: np.ndarray, u: float, v: float) -> np.ndarray:
    rate = np.zeros_like(z)
    for i, (kind, factor) in enumerate(zip(run["operator_kinds"], run["operator_factors"])):
        operator = run[f"operator_{i}"]
        if kind == "linear":
            operator = operator @ z
        elif kind == "lift":
            operator = operator @ -((run["basis"][run["deim_points"]] @ z) ** 3)
        rate += eval(factor, {"u": u, "v": v}) * operator
    return rate


def check_tree(run: Arrays) -> None:
    start, states = run["node_start"], run["tree_states"]
    for level in range(3):
        for row in range(start[level], start[level + 1]):
            for child, (u, v) in zip(run["tree_links"][row], run["control_values"]):
                z = states[row]
                assert_allclose(states[start[level + 1] + child], z + 0.1 * reduced_rate(run, z, u, v), atol=1e-10)
    assert_array_equal(run["tree_values"][run["value_start"][:-1] + run["path_nodes"]], run["path_values"])


def main(folder: Path) -> None:
    run, basis, snapshots = (load(folder / name) for name in ["run", "basis", "snapshots"])
    check_trajectory(run)
    check_tree(run)
    modes, values, _ = np.linalg.svd(snapshots["snapshots"].T)
    assert_allclose(basis["singular_values"][:3], values[:3], rtol=1e-8)
    assert_allclose(abs(modes[:, :3].T @ basis["basis"]), np.eye(3), atol=1e-6)
    assert_array_equal(np.loadtxt(folder / "basis.csv", delimiter=",", skiprows=1), basis["basis"])
    assert_array_equal(np.genfromtxt(folder / "run.csv", delimiter=",", names=True)["z_2"], run["tree_states"][:, 2])
    print("all agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
