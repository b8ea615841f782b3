"""List SciPy's root finders by name, with the options among which each gets its best."""

from typing import Any

_SEARCHES = (None, "armijo")

ROOT_FINDERS: dict[str, list[dict[str, Any]]] = {
    "scipy-anderson": [
        {"line_search": search, "jac_options": {"alpha": -1.0, "M": depth, "w0": w0}}
        for search, depth, w0 in (
            (None, 5, 0.01), (None, 2, 0.01), (None, 1, 0.0), (None, 5, 1e-6), ("armijo", 20, 0.01),
        )
    ],
    "scipy-broyden1": [{"line_search": s, "jac_options": {"alpha": -1.0}} for s in _SEARCHES],
    "scipy-df-sane": [{"line_search": s, "sigma_0": 1.0} for s in ("cruz", "cheng")],
    "scipy-krylov": [
        {"line_search": search, "jac_options": {"method": inner, "inner_maxiter": most}}
        for search, inner, most in (
            (None, "lgmres", 2), (None, "gmres", 20), ("armijo", "lgmres", 40),
        )
    ],
    "scipy-hybr": [{"factor": factor} for factor in (100.0, 1.0)],
}  # fmt: skip
