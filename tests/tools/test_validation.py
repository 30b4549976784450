import numpy as np
import pandas as pd
import pytest

import geostationarity as gst


def test_regions_improve_colorados_error_bars():
    scores = gst.cross_validate(gst.datasets.colorado()[0], "precip")
    assert isinstance(scores, pd.DataFrame)
    assert list(scores.index) == ["stationary", "regional"]
    assert list(scores.columns) == ["rmse", "crps", "interval_score", "coverage"]
    assert (
        scores.loc["regional", "interval_score"] < 0.88 * scores.loc["stationary", "interval_score"]
    )
    assert 0.93 <= scores.loc["regional", "coverage"] <= 0.97
    assert scores.regions_help
    plains = scores.by_region.iloc[-1]
    assert plains["regional_width"] < 0.6 * plains["stationary_width"]


def test_it_says_so_when_regions_do_not_help():
    scores = gst.cross_validate(gst.simulate(n=150), "value", folds=4)
    assert not scores.regions_help
    assert "do not help" in scores.verdict


def test_leaving_one_out_equals_refitting_by_hand():
    points = gst.simulate(n=24, nugget=0.1)
    scores = gst.cross_validate(points, "value", folds=24, transform="none")
    errors = [
        gst.fit_kriging(points.drop(row), "value", regions=None, transform="none")
        .predict(points.loc[[row]])
        .eval("prediction - value")
        for row in points.index
    ]
    assert scores.loc["stationary", "rmse"] == pytest.approx(
        np.sqrt(np.mean(np.square(errors))), 0.02
    )


def test_one_fold_is_refused():
    with pytest.raises(gst.InputError, match="from 2 to 30"):
        gst.cross_validate(gst.simulate(n=30), "value", folds=1)


@pytest.mark.parametrize("reach", [1e-4, 2])
def test_a_map_that_hardly_beats_the_mean_is_called_so(reach):
    scores = gst.cross_validate(gst.simulate(n=80, range=reach), "value", folds=3)
    assert any("hardly beats" in note for note in scores.notes) == (reach < 1)
    assert scores.verdict in repr(scores)
    with pytest.raises(AttributeError):
        scores.verdict = ""
