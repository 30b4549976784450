"""Cached machine code is used while it is right, and compiled again when it is not."""

import importlib
import logging
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numba.core import event

from geostationarity.core import compiled as compiling
from geostationarity.core.compiled import compiled
from geostationarity.core.fingerprint import ingredients

HEAD = "from geostationarity.core.compiled import compiled\n"
FILES = {
    "__init__": "",
    "base": "ONE = 1.0\nUNUSED = 5\n",
    "derived": "from loops.base import ONE\nFACTOR = 2 * ONE\n",
    "pair": "from typing import NamedTuple\nclass Pair(NamedTuple):\n  a: float\n  b: float\n",
    "inner": HEAD + "from loops.derived import FACTOR\n@compiled\ndef f(x): return FACTOR * x\n",
    "middle": HEAD + "from loops import inner\n@compiled\ndef g(x): return inner.f(x) + 1\n",
    "outer": HEAD
    + "from loops.middle import g\nfrom loops.pair import Pair\n"
    + "@compiled\ndef h(pair: Pair): return later(pair.a)\n"
    + "@compiled\ndef later(x): return g(x)\n"
    + "@compiled\ndef alone(x): return x + 1\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (folder := tmp_path / "loops").mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    yield folder
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "loops"]:
        del sys.modules[name]


def fresh():
    forget()
    return importlib.import_module("loops.outer")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def run(call):
    """The outcome in newly imported modules, and whether anything was compiled."""
    with event.install_recorder("numba:compile") as recorder:
        return call(fresh()), bool(recorder.buffer)


def test_a_change_four_files_away_reaches_the_result(package):
    def call(outer):
        return outer.h(outer.Pair(10.0, 0.0))

    assert run(call) == (21, True)
    edit(package / "base.py", "1.0", "3.0")
    assert run(call) == (61, True)


@pytest.mark.parametrize(
    ("name", "old", "new", "matters"),
    [
        ("inner", "FACTOR * x", "FACTOR / x", True),
        ("middle", "+ 1", "+ 2", True),
        ("pair", "a: float\n  b", "b: float\n  a", True),
        ("base", "UNUSED = 5", "UNUSED = 6", False),
        ("inner", "@compiled", "# A comment.\n@compiled", False),
    ],
)
def test_only_changes_that_reach_the_machine_code_renew_it(package, name, old, new, matters):
    before = ingredients(fresh().h)
    edit(package / f"{name}.py", old, new)
    assert (ingredients(fresh().h) != before) == matters


@pytest.mark.parametrize(("suffix", "share"), [("nbi", 0), ("nbc", 0), ("nbc", 0.5)])
def test_a_damaged_cache_is_compiled_again_and_mended(package, suffix, share):
    assert run(lambda outer: outer.alone(1)) == (2, True)
    (path,) = package.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert run(lambda outer: outer.alone(1)) == (2, True)
    assert run(lambda outer: outer.alone(1)) == (2, False)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_cannot_be_read_or_written_is_done_without(package, suffix):
    run(lambda outer: outer.alone(1))
    (path,) = package.rglob(f"*.{suffix}")
    path.unlink()
    path.mkdir()  # unlike a permission, this also stops an administrator
    assert run(lambda outer: outer.alone(1)) == (2, True)


@compiled
def count_and_fail(calls):
    calls[0] += 1
    raise ValueError("from the loop")


def test_a_function_that_fails_is_not_run_again():
    calls = np.zeros(1)
    with pytest.raises(ValueError, match="from the loop"):
        count_and_fail(calls)
    assert calls[0] == 1


def test_compiled_functions_can_go_to_other_processes(package):
    function = fresh().alone
    assert pickle.loads(pickle.dumps(function)) is function


def test_the_wait_is_announced_once(package, caplog):
    compiling._announce.cache_clear()
    with caplog.at_level(logging.INFO, "geostationarity"):
        run(lambda outer: (outer.alone(1), outer.alone(1.0)))
    assert len(caplog.messages) == 1


@pytest.mark.processes
def test_a_new_process_uses_the_cache(package):
    script = (
        "import logging; logging.basicConfig(level='INFO'); from loops.outer import *; "
        "print(h(Pair(10.0, 0.0)))"
    )
    paths = os.pathsep.join([str(package.parent), *sys.path])
    first, second = (
        subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONPATH": paths, "PYTHONHASHSEED": seed},
            capture_output=True,
            text=True,
            check=True,
        )
        for seed in "12"
    )
    assert first.stdout == second.stdout == "21.0\n"
    assert "Compiling" in first.stderr
    assert second.stderr == ""
