"""The fast suite that tracks regressions from commit to commit."""

import os

# OpenBLAS's new threads would spin for 0.1 s after each fork, beside the first samples.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "22")
