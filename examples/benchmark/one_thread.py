"""Keeps NumPy's BLAS on one thread, which is faster for small matrices. Import this before NumPy."""
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"
