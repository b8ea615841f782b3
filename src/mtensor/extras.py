"""Check for optional packages, and name the command that installs them."""

import importlib.util

from mtensor.errors import UnsupportedError

_WORKFLOW = ("snakemake", "asv")
_DASK = ("dask", "distributed", "zarr")


def lacking(*modules: str) -> str | None:
    """Say what to install if any of these modules is missing, and else return None."""
    missing = [name for name in modules if importlib.util.find_spec(name) is None]
    if not missing:
        return None
    need = f"needs {', '.join(missing)}: in the folder of mtensor's source, run pip install"
    if any(name in _WORKFLOW for name in missing):
        return f'{need} ".[suite]"'
    if any(name in _DASK for name in missing):
        return f'{need} ".[dask]"'
    return f'{need} ".[compare]", or ".[suite]" for the workflow too'


def require(what: str, *modules: str) -> None:
    if need := lacking(*modules):
        raise UnsupportedError(f"{what} {need}")
