"""`mtensor check` tests whether a tensor is strong, and `mtensor methods` lists the methods."""

import dataclasses

import typer

from mtensor.cli import cluster, flags


def check(
    tensor_file: flags.TensorFile,
    as_json: flags.Json = False,
    var: flags.Var = None,
    order: flags.Order = None,
    dim: flags.Dim = None,
    index_base: flags.IndexBase = None,
    layout: flags.Layout = None,
    scheduler: flags.Scheduler = None,
) -> None:
    """Say whether A is a strong M-tensor, and why."""
    import numpy as np

    from mtensor import formats
    from mtensor.cli import common
    from mtensor.formats.options import Options
    from mtensor.proofs.certificate import certify

    options = Options(var, order, dim, index_base, layout, m_tensor=True)
    options = dataclasses.replace(options, in_chunks=cluster.connect(scheduler))
    with common.progress(f"Reading {tensor_file}"):
        tensor = formats.read_tensor(tensor_file, options)
    with common.progress("Checking", tensor), common.timed():
        certificate = certify(tensor)
    common.tell_reading(tensor_file, tensor, options, as_json)
    if as_json:
        common.print_json(dataclasses.asdict(certificate))
    else:
        answer = {True: "yes", False: "no", None: "undecided"}[certificate.is_strong_m]
        print(f"strong M-tensor  {answer}")
        print(f"reason           {certificate.reason}")
        if certificate.witness is not None:
            print(f"witness x        {np.array2string(certificate.witness, threshold=8)}")
    if not certificate.is_strong_m:
        raise typer.Exit(1)


def methods() -> None:
    """List the methods and their parameters."""
    from mtensor.core.protocol import parameters
    from mtensor.methods import METHODS

    for name, method in METHODS.items():
        summary = (method.__doc__ or "").partition("\n")[0]
        print(f"{name:<21}{summary}")
        if defaults := parameters(method):
            print(" " * 21 + "  ".join(f"{key}={value}" for key, value in defaults.items()))
