import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import geostationarity as gst


@pytest.fixture(scope="module")
def tracks():
    """Four passes, in no order and with one value missing."""
    generator = np.random.default_rng(0)
    xy = np.column_stack([np.tile(np.arange(40.0), 4), np.repeat(np.arange(4) * 12.0, 40)])
    values = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 15)) @ generator.normal(size=160)
    columns = {"value": np.append(np.nan, values[1:]), "pass": np.repeat(list("abcd"), 40)}
    points = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*xy.T + 5e5), crs=32632)
    return points.rename(index="row {}".format).sample(frac=1, random_state=0)


def validated(points, **options):
    return gst.cross_validate(points.dropna(), "value", **{"folds": 4} | options)


@pytest.fixture(scope="module")
def on_tracks(tracks):
    with pytest.warns(gst.DataWarning, match="Skipped 1"):
        return gst.cross_validate(tracks, "value", folds=4)


@pytest.mark.slow
def test_regions_improve_colorados_error_bars():
    scores = gst.cross_validate(gst.datasets.colorado()[0], "precip")
    assert isinstance(scores, pd.DataFrame)
    assert list(scores.index) == ["stationary", "regional", "local"]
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


@pytest.mark.slow
def test_leaving_one_out_equals_refitting_by_hand():
    points = gst.simulate(n=24, nugget=0.1)
    scores = gst.cross_validate(points, "value", folds=24, transform="none")
    errors = [
        gst.fit_kriging(points.drop(row), "value", regions=None, transform="none")
        .predict(points.loc[[row]])
        .eval("expected - value")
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


def test_on_tracks_random_folds_promise_too_much_and_say_so(tracks, on_tracks):
    random = validated(tracks, holdout="random")
    assert (on_tracks.holdout, random.holdout) == ("spatial", "random")
    assert on_tracks.distance == pytest.approx(on_tracks.map_distance, 0.2)
    assert on_tracks.map_distance == pytest.approx(3, 0.1)  # a quarter of the tracks' spacing
    assert (random["rmse"] < 0.75 * on_tracks["rmse"]).all()
    assert on_tracks.method in on_tracks.notes
    assert "probably larger" in " ".join(random.notes)
    assert "probably" not in " ".join(on_tracks.notes)


def test_groups_are_held_out_whole(tracks):
    result = validated(tracks, holdout="PASS", folds=10)
    assert (result.holdout, result.folds) == ("pass", 4)
    assert result.distance == pytest.approx(12, 0.01)
    assert (result.residuals.groupby("pass")["fold"].nunique() == 1).all()
    assert "probably smaller" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("holdout", "words"),
    [("pas", "Did you mean 'pass'"), ("farm", "has 159 of the 159"), (3, "use 3 as the holdout")],
)
def test_a_holdout_that_cannot_be_used_is_refused(tracks, holdout, words):
    with pytest.raises(gst.InputError, match=words):
        validated(tracks.assign(farm="one"), holdout=holdout)


@pytest.mark.parametrize("others", [12, 40])
def test_a_group_that_holds_most_points_is_warned_of(tracks, others):
    points = tracks.dropna().assign(farm=np.where(np.arange(159) < others, "small", "large"))
    with pytest.warns(gst.DataWarning, match=f"only {others} of the 159 .*'farm'.*'auto'"):
        result = validated(points, holdout="farm", transform="none")
    assert sum(note.startswith("The map's errors") for note in result.notes) == 1


def test_the_residuals_are_the_users_rows_and_add_up_to_the_scores(tracks, on_tracks):
    residuals = on_tracks.residuals
    pd.testing.assert_frame_equal(residuals[tracks.columns], tracks)
    np.testing.assert_array_equal(residuals["measured"], tracks["value"])
    np.testing.assert_allclose(residuals["error"], residuals["expected"] - tracks["value"])
    means = residuals.dropna().eval("square = error ** 2")[["square", "inside"]].astype(float)
    square, inside = np.average(means, axis=0, weights=residuals["weight"].dropna())
    assert list(on_tracks.loc["regional", ["rmse", "coverage"]]) == pytest.approx(
        [square**0.5, inside]
    )


def test_idw_is_scored_on_the_same_folds(on_tracks):
    rows = on_tracks.residuals.dropna()
    xy, fold = rows.get_coordinates(), rows["fold"].to_numpy(int)
    weights = np.where(fold[:, None] == fold, np.inf, cdist(xy, xy)) ** -2
    errors = weights @ rows["value"] / weights.sum(axis=1) - rows["value"]
    assert list(on_tracks.baselines.index) == ["idw", "tin", "nearest"]
    assert list(on_tracks.baselines.columns) == list(on_tracks.columns)
    rmse = np.average(errors**2, weights=rows["weight"]) ** 0.5
    assert on_tracks.baselines.loc["idw", "rmse"] == pytest.approx(rmse, 1e-3)


@pytest.mark.parametrize(("nugget", "loses"), [(None, False), (1000.0, True)])
def test_it_says_so_when_idw_wins(nugget, loses):
    result = validated(gst.simulate(n=100, range=2), nugget=nugget, transform="none", folds=2)
    assert ("Kriging loses to IDW" in " ".join(result.notes)) == loses
    assert ("Kriging beats IDW" in result.comparison) != loses


def test_a_fold_does_not_see_its_held_out_values():
    points = gst.simulate(n=60).eval("value = exp(value)")
    before = validated(points, folds=2).residuals
    held = (before["fold"] == 1).to_numpy(bool)
    # Negative values would rule out the logarithm and the floor at 0.
    after = validated(points.assign(value=points["value"] - 5 * held), folds=2).residuals
    pd.testing.assert_frame_equal(
        after.loc[held, "prediction":"upper"], before.loc[held, "prediction":"upper"]
    )
    assert not np.allclose(after.loc[~held, "expected"], before.loc[~held, "expected"])


@pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")
def test_repeats_are_held_out_together_and_scored_one_by_one():
    points = pd.concat([gst.simulate(n=80, range=3)] * 5, ignore_index=True)
    points["value"] += np.random.default_rng(0).normal(0, 2, len(points))
    result = validated(points, folds=2, transform="none")
    np.testing.assert_array_equal(result.residuals["measured"], points["value"])
    assert (result.residuals.groupby(points.geometry.x)["fold"].nunique() == 1).all()
    assert result["coverage"].between(0.92, 0.98).all()
    assert result["rmse"].between(1.9, 2.4).all()


@pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")
def test_a_non_detect_is_only_a_limit():
    points = gst.simulate(n=80, range=2).eval("value = exp(value)")
    limit = points["value"].median()
    below = points["value"] < limit
    rows = validated(
        points.assign(value=points["value"].mask(below, f"<{limit}")), folds=2
    ).residuals
    assert list(rows["bound"] == "<") == list(below)
    np.testing.assert_allclose(
        rows["error"][below], (rows["expected"] - limit).clip(0)[below], atol=1e-9
    )


def test_a_fold_may_hold_every_presence():
    points = gst.simulate(n=60)
    east = points.geometry.x > points.geometry.x.quantile(0.75)
    points = points.assign(
        value=1.0 * (east & (points["value"] > points["value"][east].median())), side=east
    )
    with pytest.warns(gst.DataWarning, match="only 15 of the 60"):
        result = validated(points, holdout="side")
    assert (result.residuals["expected"][east] < 0.2).all()
    json.dumps(result.summary(), allow_nan=False)


def test_the_file_has_styled_residuals_and_the_baselines(tracks, on_tracks, tmp_path):
    on_tracks.to_file(path := tmp_path / "check.gpkg")
    stored = pyogrio.read_dataframe(path, layer="residuals").set_index("index")
    assert list(stored.index) == list(tracks.index)
    np.testing.assert_array_equal(stored["error"], on_tracks.residuals["error"])
    assert list(pyogrio.read_dataframe(path, layer="baselines")["model"]) == [
        "idw",
        "tin",
        "nearest",
    ]
    assert "predicted too high" in pyogrio.read_dataframe(path, layer="layer_styles")["styleQML"][0]


def test_the_plot_shows_every_point_and_pandas_plots_still_work(on_tracks):
    ours, bars, lines = Figure().subplots(3)
    drawn = np.vstack([each.get_offsets() for each in on_tracks.plot(ours).collections])
    assert set(map(tuple, drawn)) == set(
        map(tuple, on_tracks.residuals.dropna()[["value", "expected"]].to_numpy())
    )
    assert len(on_tracks.plot.bar(ax=bars).patches) == 12
    assert len(on_tracks.plot(y="rmse", ax=lines).lines) == 1
