"""A stop request always ends the run, at whatever moment it comes."""

import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, signal, sys, time
from geostationarity.io.write.signals import unwinding_on_sigterm

signal.signal(signal.SIGINT, signal.default_int_handler)

def stop():
    signal.raise_signal(signal.{name})

def swallow():
    try:
        stop()
    except BaseException:
        pass

class Finalized:
    def __del__(self):
        stop()

try:
    with unwinding_on_sigterm():
        {moment}
        for _ in range(3000):
            time.sleep(0.01)
        print("carried on")
except KeyboardInterrupt:
    sys.exit(130)
"""

# As compiled modules do when an import of their own fails.
FRAGILE = """
import __main__
try:
    __main__.stop()
except BaseException:
    raise ImportError("initialization failed")
"""


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143)])
@pytest.mark.parametrize(
    "moment",
    [
        "import fragile",
        "Finalized()",
        "swallow()",
        "exec('stop()')",
        "ctypes.CFUNCTYPE(None)(stop)()",
    ],
)
def test_a_stop_is_neither_lost_nor_garbled(tmp_path, name, status, moment):
    (tmp_path / "program.py").write_text(PROGRAM.format(name=name, moment=moment))
    (tmp_path / "fragile.py").write_text(FRAGILE)
    run = subprocess.run(
        [sys.executable, "-m", "program"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (status, "", "")
