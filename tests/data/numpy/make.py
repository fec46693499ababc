"""Writes the arrays of this folder with NumPy. Element [i, j, k] is 100 i + 10 j + k + 1/4."""

from pathlib import Path

import numpy as np
from numpy.lib.format import write_array

FILES = [
    ("double_c_v1", "<f8", False, 1),
    ("double_fortran_big_v2", ">f8", True, 2),
    ("single_c_big_v3", ">f4", False, 3),
    ("single_fortran_v1", "<f4", True, 1),
    ("complex_double_c_v1", "<c16", False, 1),
    ("complex_single_fortran_big_v2", ">c8", True, 2),
    ("integer", "<i2", False, 1),
]


def main() -> None:
    i, j, k = np.indices((5, 3, 4))
    real = 100 * i + 10 * j + k + 0.25
    for name, descr, fortran, version in FILES:
        array = (real * (1 - 2j) if "c" in descr else real).astype(descr)
        with (Path(__file__).parent / f"{name}.npy").open("wb") as file:
            write_array(file, np.asfortranarray(array) if fortran else array, (version, 0))


if __name__ == "__main__":
    main()
