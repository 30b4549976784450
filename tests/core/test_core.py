import threading
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest

import geostationarity as gst
from geostationarity import InputError
from geostationarity.core import parallel
from geostationarity.core.montecarlo import pvalue, seed_from, simulate_null
from geostationarity.core.parallel import SERIAL, Runner


def test_the_pvalue_counts_the_data_and_ties():
    null = np.array([1.0, 2.0, 2.0, 3.0])
    assert [pvalue(statistic, null) for statistic in (0, 2, 9)] == [1, 0.8, 0.2]


def test_replicates_are_distinct_and_the_same_on_any_number_of_threads():
    def draw(runner):
        return simulate_null(np.random.Generator.random, 300, n_values=10, seed=1, runner=runner)

    with ThreadPoolExecutor(3) as threads:
        np.testing.assert_array_equal(draw(Runner(threads)), draw(SERIAL))
    assert len(set(draw(SERIAL))) == 300


def test_progress_fills_only_its_part():
    seen = []
    runner = Runner(progress=lambda fraction, _: seen.append(fraction)).part(0.5, 1).part(0, 0.5)
    assert list(runner.map("", abs, [-1, -2])) == [1, 2]
    assert seen == [0.5, 0.625, 0.75]


def test_a_failing_task_stops_the_rest():
    started = []

    def fail(task):
        started.append(task)
        raise ArithmeticError

    with ThreadPoolExecutor(1) as thread, pytest.raises(ArithmeticError):
        list(Runner(thread).map("", fail, range(1000)))
    assert len(started) < 100


def test_a_large_executor_is_filled():
    together = threading.Barrier(50, timeout=60)
    with ThreadPoolExecutor(50) as threads:
        places = Runner(threads).map("", lambda _: together.wait(), range(50))
        assert sorted(places) == list(range(50))


@pytest.mark.parametrize("rng", [-1, 1.5, "a"])
def test_a_bad_seed_is_refused(rng):
    with pytest.raises(InputError, match="seed"):
        seed_from(rng)


def test_a_task_in_another_process_takes_one_core(monkeypatch):
    class OnTheMainThread:
        def submit(self, function, task):
            (future := Future()).set_result(function(task))
            return future

    monkeypatch.setattr(parallel, "available_cores", lambda: 8)
    assert list(Runner(OnTheMainThread()).map("", lambda _: parallel.spare_cores(), [0])) == [1]
    assert parallel.spare_cores() == 8


@pytest.mark.parametrize(("workers", "allowed"), [(1, 1), (3, 3), (20, 8)])
def test_the_executor_limits_the_steps_between_its_tasks(monkeypatch, workers, allowed):
    monkeypatch.setattr(parallel, "available_cores", lambda: 8)
    points, seen = gst.datasets.colorado()[0][:40], set()
    with ThreadPoolExecutor(workers) as threads:
        gst.stationarity_test(
            points,
            "precip",
            simulations=19,
            executor=threads,
            progress=lambda *_: seen.add(parallel.spare_cores()),
        )
    assert seen == {allowed}
