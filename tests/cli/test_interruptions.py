"""Runs that are killed, or short of memory, in a process of their own."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.processes,
    pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and limits"),
]
PROGRAM = [sys.executable, "-m", "geostationarity"]
KRIGE = ["krige", "points.csv", "-c", "v", "-o", "out.tif", "--overwrite", "--regions", "none"]


@pytest.mark.parametrize(
    ("fraction", "blow", "status"),
    [(0.0, "SIGINT", 130), (0.55, "SIGINT", 130), (0.55, "SIGTERM", 143), (0.55, "SIGKILL", -9)],
)
def test_a_run_killed_while_fitting_or_writing_leaves_earlier_files_whole(
    run, fraction, blow, status
):
    run(" ".join(KRIGE), "--resolution", "100")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with subprocess.Popen(
        [*PROGRAM, *KRIGE, "--resolution", "0.6", "--events"],
        stderr=subprocess.PIPE,
        text=True,
        # A suite that runs in the background would pass on that Ctrl-C is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        next(line for line in child.stderr if json.loads(line)["fraction"] >= fraction)
        child.send_signal(getattr(signal, blow))
        assert "Traceback" not in child.stderr.read()
    assert child.returncode == status
    assert {path: path.read_bytes() for path in before} == before
    if blow != "SIGKILL":
        assert set(Path().iterdir()) == set(before)


def test_a_grid_past_the_limit_is_refused_under_a_cap_on_memory(run):
    import resource

    done = subprocess.run(
        [*PROGRAM, *KRIGE, "--resolution", "0.01"],
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    assert done.returncode == 2
    assert "400,000,000" in done.stderr
