"""Dask clusters on the loopback address that grow, die, or want certificates."""

import json
import re
import shutil
import signal
import subprocess
import sys
import threading

import pytest

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.parallel import Runner

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

HERE = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
TEST = "test points.csv -c v --simulations 99"
HANG = 200  # seconds: only to turn a hang into a failure

pytestmark = pytest.mark.processes


def cluster(**options):
    return distributed.LocalCluster(processes=False, **{"protocol": "tcp", **HERE, **options})


def test_the_tasks_in_flight_follow_a_cluster_that_grows(monkeypatch):
    # The workers are threads here, but a task is pickled, so it finds the barrier in a module.
    monkeypatch.setattr(sys, "meeting", threading.Barrier(40, timeout=60), raising=False)
    with (
        cluster(n_workers=1, threads_per_worker=10) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        growth = threading.Timer(0.5, workers.scale, [4])
        growth.start()
        runner = Runner(client.get_executor(pure=False))
        # No task ends before all forty have begun.
        places = list(runner.map("", lambda _: sys.meeting.wait(), range(40)))
        growth.join()
    assert sorted(places) == list(range(40))


def test_an_adaptive_cluster_starts_from_no_workers(run):
    with cluster(n_workers=0, threads_per_worker=1) as workers:
        workers.adapt(minimum=0, maximum=1, interval="200ms", wait_count=1000)
        done = run(TEST, "--json", "--scheduler", workers.scheduler_address)
    assert done.status == 0, done.err
    assert done.out == run(TEST, "--json").out


def test_losing_the_only_worker_is_announced_and_then_an_error():
    with (
        dask.config.set({"geostationarity.worker-timeout": "1s"}),
        cluster(n_workers=1, threads_per_worker=1) as workers,
        distributed.Client(workers.scheduler_address, set_as_default=False) as client,
    ):
        outcomes = Runner(client.get_executor(pure=False)).map("", abs, range(100))
        assert next(outcomes) == 0
        workers.scale(0)
        workers.sync(workers._correct_state)
        with (
            pytest.warns(DataWarning, match="no workers. Waiting for one for 1 seconds"),
            pytest.raises(InputError, match="has had no workers for 1 seconds"),
        ):
            list(outcomes)


@pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals")
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP"])
def test_a_scheduler_that_dies_or_freezes_ends_the_command_in_one_line(run, monkeypatch, blow):
    serve = (
        "import distributed, sys\n"
        f"c = distributed.LocalCluster(n_workers=1, processes=False, protocol='tcp', **{HERE})\n"
        "print(c.scheduler_address, flush=True); sys.stdin.read()"
    )
    if blow == "SIGSTOP":
        monkeypatch.setenv("DASK_GEOSTATIONARITY__SCHEDULER_TIMEOUT", "15s")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", serve], **pipes) as scheduler:
        line = "test points.csv -c v --method voronoi --simulations 99999 --events --scheduler"
        command = [sys.executable, "-m", "geostationarity", *line.split()]
        address = scheduler.stdout.readline().strip()
        with subprocess.Popen([*command, address], stderr=subprocess.PIPE, text=True) as child:
            watchdog = threading.Timer(HANG, child.kill)
            watchdog.start()
            try:
                next(line for line in child.stderr if "Simulating" in line)
                scheduler.send_signal(getattr(signal, blow))
                events = [json.loads(line) for line in child.stderr]  # a traceback is no JSON
                child.wait()
            finally:
                watchdog.cancel()
                child.kill()
                scheduler.kill()
    assert child.returncode == 2
    (error,) = [event for event in events if event["event"] == "error"]
    assert re.search("The Dask .* was lost", error["message"])


@pytest.mark.parametrize(
    ("files", "words"), [(None, "needs TLS certificates"), ("no.pem", "Cannot load the TLS")]
)
def test_tls_without_certificates_says_where_to_name_them(run, files, words):
    tls = "distributed.comm.tls"
    with (
        cluster(n_workers=0) as workers,
        dask.config.set({f"{tls}.ca-file": files, f"{tls}.client.cert": files}),
    ):
        done = run(TEST, "--scheduler", workers.scheduler_address.replace("tcp", "tls"))
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert words in done.err
    assert f"{tls}.ca-file" in done.err


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_takes_its_certificates_from_dasks_configuration(run):
    making = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out ca.pem"
    subprocess.run(making.split(), check=True, capture_output=True)
    files = {"ca-file": "ca.pem"}
    for role in ("scheduler", "worker", "client"):
        files |= {f"{role}.cert": "ca.pem", f"{role}.key": "key.pem"}
    with (
        dask.config.set({f"distributed.comm.tls.{key}": name for key, name in files.items()}),
        cluster(n_workers=1, protocol="tls", security=distributed.Security()) as workers,
    ):
        done = run(TEST, "--scheduler", workers.scheduler_address)
        assert workers.scheduler_address.startswith("tls://")
    assert (done.status, done.err) == (0, "")
