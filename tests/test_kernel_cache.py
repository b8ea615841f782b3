"""The machine code that runs is that of the source, whatever lies in the cache."""

import importlib
import os
import signal
import sys

import numba
import numpy as np
import pytest
from numba.core import event

from mtensor import compiled
from mtensor.cli import main

HELPER = """
from mtensor.compiled import kernel
STEP = {step}
@kernel
def helper(x):
    return x {operator} STEP
"""
CALLER = """
import cached_helper
from mtensor.compiled import kernel
@kernel
def caller(x):
    return 2 * cached_helper.helper(x)
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a kernel afresh, as a new process would, with a helper in another file."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "cached_caller.py").write_text(CALLER)

    def forget():
        for name in ("cached_helper", "cached_caller"):
            sys.modules.pop(name, None)

    def fresh(step=1, operator="+"):
        (tmp_path / "cached_helper.py").write_text(HELPER.format(step=step, operator=operator))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("cached_caller").caller

    yield fresh
    forget()


def was_loaded(kernel):
    return bool(kernel.stats.cache_hits)


def test_an_edit_to_a_helper_in_another_file_is_compiled(start, tmp_path):
    assert start()(3.0) == 8
    again = start()
    assert again(3.0) == 8
    assert was_loaded(again)
    assert start(operator="-")(3.0) == 4
    assert start(step=2, operator="-")(3.0) == 2
    assert len(list(tmp_path.glob("cache/*/*.nbc"))) == 2


def test_an_edit_after_the_import_is_not_filed_as_the_new_code(start, tmp_path):
    old = start()
    (tmp_path / "cached_helper.py").write_text(HELPER.format(step=5, operator="+"))
    assert old(3.0) == 8
    assert start(step=5)(3.0) == 16


def test_other_flags_or_another_numba_compile_again(start, monkeypatch):
    start()(3.0)
    monkeypatch.setattr(compiled, "kernel", compiled.ordered_kernel)
    reflagged = start()
    reflagged(3.0)
    monkeypatch.setattr(numba, "__version__", "99.0")
    upgraded = start()
    upgraded(3.0)
    assert not was_loaded(reflagged)
    assert not was_loaded(upgraded)


@pytest.mark.parametrize("kept", [0, 20, 1000, -1])
def test_a_file_that_is_cut_short_is_rebuilt(start, tmp_path, kept):
    start()(3.0)
    for path in tmp_path.glob("cache/*/*.nbc"):
        path.write_bytes(path.read_bytes()[:kept])
    assert start()(3.0) == 8
    mended = start()
    assert mended(3.0) == 8
    assert was_loaded(mended)


def test_a_full_disk_does_not_bring_back_the_old_code(start, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    start()(3.0)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert start(step=2)(3.0) == 10
    assert start(step=2)(3.0) == 10


def test_code_for_one_dtype_is_never_taken_for_that_of_another(start, tmp_path):
    first, second = start(), start()
    first(np.ones(2))
    second(np.ones(2, np.int32))
    one, other = tmp_path.glob("cache/*/cached_caller.*.nbc")
    one.write_bytes(other.read_bytes())
    later = start()
    assert later(np.ones(2)).tolist() == later(np.ones(2, np.int32)).tolist() == [4, 4]


def test_a_hook_that_numba_has_moved_costs_only_the_cache(start, monkeypatch):
    start()(3.0)
    for name in ("_rebuild", "_reduce"):
        monkeypatch.delattr(numba.core.compiler.CompileResult, name)
    assert start()(3.0) == 8
    assert start(step=2)(3.0) == 10


def test_ctrl_c_inside_the_compiler_ends_the_command_with_130(start, monkeypatch):
    class Swallowing(event.Listener):
        """Like the callbacks from LLVM, through which no exception passes."""

        def on_start(self, happening):
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                return

        def on_end(self, happening):
            pass

    def compiling(*arguments, **options):
        with event.install_listener("numba:run_pass", Swallowing()):
            start()(3.0)

    monkeypatch.setattr("mtensor.core.protocol.parameters", compiling)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(SystemExit) as ended:
            main(["methods"])
    finally:
        signal.signal(signal.SIGINT, before)
    assert ended.value.code == 130
