"""A real Dask scheduler with two worker processes on the loopback address."""

import json
import os
import signal
import socket

import numpy as np
import pandas as pd
import pytest

import geostationarity as gst

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}

pytestmark = pytest.mark.processes


def test_results_are_identical_on_a_cluster_that_loses_a_worker(run):
    points = gst.read_points("points.csv")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_a_worker(fraction, _):
            if fraction > 0.3 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        executor = client.get_executor(pure=False)
        remote = gst.stationarity_test(
            points, "v", method="voronoi", executor=executor, progress=kill_a_worker
        )
        assert not victims
        local = gst.stationarity_test(points, "v", method="voronoi")
        np.testing.assert_array_equal(remote.null_distribution, local.null_distribution)

        folds = [gst.cross_validate(points, "v", folds=3, executor=on) for on in (executor, None)]
        pd.testing.assert_frame_equal(*folds, check_exact=True)
        model = gst.fit_kriging(points, "v", executor=executor)
        grids = model.grid(3.5, executor=executor), gst.fit_kriging(points, "v").grid(3.5)
        np.testing.assert_array_equal(*(grid.read("std") for grid in grids))

        line = "test points.csv -c v -c w --json --simulations 99"
        there = run(line, "--scheduler", cluster.scheduler_address).out
        assert there == run(line).out
        assert json.loads(there.splitlines()[1])["column"] == "w"


def test_an_unreachable_scheduler_is_one_line(run, monkeypatch):
    monkeypatch.setattr("geostationarity.cli.cluster._TIMEOUT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = run(f"test points.csv -c v --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert done.status == 2
    assert done.err.startswith("Error: Cannot reach a Dask scheduler")
    assert done.err.count("\n") == 1
