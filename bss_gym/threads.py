"""Keeping parallel jobs from oversubscribing the cores."""

import os

from threadpoolctl import threadpool_limits

_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS")


def limit_threads(count: int) -> None:
    """Limit the libraries that this process has loaded, and those that it will load."""
    os.environ.update(dict.fromkeys(_VARIABLES, str(count)))
    threadpool_limits(count)
