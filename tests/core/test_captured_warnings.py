import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import geostationarity as gst
from geostationarity.core.captured_warnings import captured_warnings


def test_only_this_threads_warnings_of_the_category_are_captured():
    with captured_warnings(UserWarning) as caught, ThreadPoolExecutor(1) as other:
        warnings.warn("mine", stacklevel=1)
        with pytest.raises(UserWarning, match="theirs"):
            other.submit(warnings.warn, "theirs").result()
        with pytest.raises(RuntimeWarning):
            warnings.warn("another kind", RuntimeWarning, stacklevel=1)
    assert [str(each) for each in caught] == ["mine"]


def test_threads_that_leave_in_the_order_they_came_restore_the_filters():
    before = list(warnings.filters), warnings.showwarning
    entered, first_left = threading.Event(), threading.Event()

    def second():
        with captured_warnings() as caught:
            entered.set()
            first_left.wait(60)
            warnings.warn("late", stacklevel=1)
        return len(caught)

    with ThreadPoolExecutor(1) as other:
        with captured_warnings():
            future = other.submit(second)
            entered.wait(60)
        first_left.set()
        assert future.result() == 1
    assert (warnings.filters, warnings.showwarning) == before


def test_warnings_still_work_after_files_were_read_from_several_threads(tmp_path):
    gst.datasets.colorado()[0].to_file(path := tmp_path / "points.gpkg")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(gst.read_points, [path] * 16))
    with pytest.raises(gst.DataWarning):
        warnings.warn("seen", gst.DataWarning, stacklevel=1)
