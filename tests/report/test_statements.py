"""An analysis speaks with one voice, whatever its steps find."""

import itertools
import re
import warnings
from copy import copy
from dataclasses import replace

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

import geostationarity as gst
from geostationarity.analysis import pipeline
from geostationarity.core.notes import Code, Note
from geostationarity.core.wording import p_phrase
from geostationarity.report import statements

OF_CHANGE = r"not enough|split into|patchi\w+ in the|Regions help|times as much|scatter more"
OF_NO_CHANGE = r"no evidence against one model|No clear sign|map is not split|no more than chance"
ALREADY_RUN = r"\brun \W?(the )?(stationarity|test|validat|cross_|segment|abrupt|zones|summar|sugg)"
KINDS = {
    "even": lambda z, x: z,
    "uneven": lambda z, x: z * np.where(x > 0, 6, 1),
    "slightly uneven": lambda z, x: z * np.where(x > 0, 2.5, 1),
    "drifting": lambda z, x: z * np.exp(0.6 * x),
    "stepped": lambda z, x: z + 6 * (x > 0),
    "skewed, with an outlier": lambda z, x: np.exp(z) + 200 * (x == x.min()),
    "zeros": lambda z, x: np.maximum(z, 0),
    "0 or 1": lambda z, x: 1.0 * (z > 0),
}


def words_in(part):
    """Every sentence of a summary, however deep it lies."""
    if isinstance(part, str):
        return part
    parts = part.values() if isinstance(part, dict) else part if isinstance(part, list) else []
    return " ".join(map(words_in, parts))


def assert_one_voice(summary):
    text = words_in(summary | {"tests": summary["tests"][0]})
    assert not re.search(OF_CHANGE if summary["pvalue"] > 0.05 else OF_NO_CHANGE, text)
    assert re.search(OF_NO_CHANGE if summary["pvalue"] > 0.05 else OF_CHANGE, text)
    assert not re.search(ALREADY_RUN, text)
    assert "not strong" not in text
    assert {int(n) for n in re.findall(r"into (\d+) regions", text)} <= {summary["n_regions"]}
    assert ("left as one region" in text) == (summary["pvalue"] <= 0.05 >= summary["n_regions"] - 1)
    quoted = {p_phrase(summary["pvalue"]), p_phrase(summary["zones"]["pvalue"])}
    assert set(re.findall(r"p [=<] [\d.]*\d", text)) == quoted
    has_step = any(not zone["caution"] for zone in summary["zones"]["zones"])
    assert ("changes abruptly" in text) == ("Inspect" in text) == has_step
    scores = summary["validation"]["scores"]
    one, varying = (scores[way]["interval_score"] for way in ("stationary", "regional"))
    for share, side in re.findall(r"scored? (\d+)% (better|worse)", text):
        assert int(share) * (1 if side == "better" else -1) == round(100 * (1 - varying / one))
    assert f"kriged with {statements.WAYS_IN_WORDS[summary['kriged_as']]}." in text
    assert ("too narrow" in text) == ("held only" in text)
    assert ("Do not read much" in text) == bool(re.search("hardly beats|is worse than", text))
    assert sum("transform" in note and "zones" not in note for note in summary["notes"]) <= 1


def cheap_analysis(kind, seed, patch):
    patch.setattr(pipeline, "DEFAULT_FOLDS", 2)
    patch.setattr(pipeline, "_MANY_POINTS", 0)
    patch.setattr(pipeline, "_WORTH_MORE_SAMPLES", 0)
    points = gst.simulate(n=70, range=0.8, rng=seed)
    points["value"] = KINDS[kind](points["value"], points.geometry.x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        return gst.analyze(points, "value", simulations=19, max_regions=2, resolution=0.5)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_no_kind_of_data_is_described_in_two_ways(kind, seed, monkeypatch):
    summary = cheap_analysis(kind, seed, monkeypatch).summary()
    assert_one_voice(summary)
    way, scores = summary["kriged_as"], summary["validation"]["scores"]
    assert summary["kriging"]["n_regions"] == (summary["n_regions"] if way == "regional" else 1)
    assert scores[way]["interval_score"] <= 1.02 * min(s["interval_score"] for s in scores.values())


def varied(
    found, *, pvalue=0.001, n_regions=2, change="regions", gain=0.2, helps=True, cautions=(), **kept
):
    validation = copy(found.validation)
    validation["interval_score"] = [1, 1 - gain, 1 - gain / 2]
    validation["coverage"] = kept.get("coverage", (0.95, 0.95, 0.95))
    validation["rmse"] = kept.get("rmse", 1.0)
    lacks = [Note("Kriging is worse than the plain mean.", Code.NO_SKILL)] * ("rmse" in kept)
    vars(validation).update(regions_help=helps, notes=tuple(lacks))
    count = len(cautions)
    table = GeoDataFrame(
        {"caution": list(cautions), "step": 2.0}, geometry=[shapely.box(0, 0, 1, 1)] * count
    )
    return replace(
        found,
        test=replace(found.test, pvalue=pvalue, varies=None),
        segmentation=replace(found.segmentation, n_regions=n_regions, change=change),
        validation=validation,
        zones=replace(found.zones, zones=table, notes=(), pvalue=0.02 if count else 0.5),
        _workings=replace(found._workings, notes=(), way=kept.get("way", "regional")),
    )


def test_no_mixture_of_findings_is_described_in_two_ways(found):
    splits = [(0.051, 1, None), (0.05, 1, None), (0.001, 1, "gradual"), (0.04, 2, "gradual")]
    gains = [(0.2, True), (0.1, False), (0.0, False), (-0.1, False)]
    zones = [(), ("rough",), ("", "outlier")]
    for split, (gain, helps), cautions in itertools.product(
        [*splits, (0.01, 2, "regions")], gains, zones
    ):
        keywords = dict(zip(("pvalue", "n_regions", "change"), split, strict=True))
        assert_one_voice(
            varied(found, **keywords, gain=gain, helps=helps, cautions=cautions).summary()
        )


@pytest.mark.parametrize(
    ("case", "said", "unsaid"),
    [
        ({}, "local variance alone gains 10%, and the regions add 10%", "could be chance."),
        ({"helps": False, "gain": 0.1}, "10% better, which could be chance", "Consider"),
        ({"gain": -0.1, "way": "stationary"}, "kriged with one model.", "local variance."),
        ({"pvalue": 0.3, "n_regions": 1, "way": "local"}, "one model and a local", "regions add"),
        ({"change": "gradual"}, "the borders are a guide", "Regions describe"),
        ({"coverage": (0.95, 0.8, 0.95)}, "held only 80%", "Quote"),
        ({"way": "stationary", "coverage": (0.96, 0.8, 0.8)}, "held 96%", "too narrow"),
        ({"rmse": 1e3}, "highs and lows are not reliable", "as it is"),
    ],
)
def test_the_statements_follow_the_evidence(found, case, said, unsaid):
    text = words_in(varied(found, **case).summary()["statements"])
    assert said in text
    assert unsaid not in text.replace(found.validation.comparison, "")


def test_losing_to_a_simpler_interpolation_changes_the_advice(found):
    beaten = varied(found)
    beaten.validation.baselines["rmse"] = 0.5
    assert "a simpler interpolation did better" in beaten.summary()["statements"]["next"][0]


def test_a_close_call_with_one_region_casts_no_doubt_on_the_test(found):
    criteria = found.segmentation.criteria * 0 + [11.5, 10.0]
    close = replace(found, segmentation=replace(found.segmentation, criteria=criteria))
    assert "The change is clearer than its borders" in close.verdict


def test_no_evidence_from_few_points_is_called_weak(found):
    calm = varied(found, pvalue=0.4, n_regions=1)
    assert "With only 40 points" in replace(calm, n_points=40).verdict
    assert "With only" not in calm.verdict


def test_the_headline_names_no_direction_that_two_regions_share(found):
    assert statements.headline(found).endswith("is patchier in the east than in the west")
    table = found.segmentation.regions.assign(position="east")
    alike = replace(found, segmentation=replace(found.segmentation, regions=table))
    assert statements.headline(alike).endswith("varies differently in 2 regions")


def test_the_area_above_the_threshold_is_that_of_the_exceedance_band(found):
    stated = float(re.search(r"on about ([\d.]+) square", statements.what_is_where(found)[0])[1])
    fine = found.model.grid(0.05, threshold=5).read("exceedance")
    assert stated == pytest.approx(np.nansum(fine) * 0.05**2, rel=0.05)


def test_a_zone_has_its_size_in_the_users_units_and_a_spot_gets_no_yes(found):
    wide = replace(varied(found, cautions=("",)), units="ft")
    assert "up to about 2.00 ft." in statements.zones_verdict(wide)
    assert statements.key_figures(wide)[-1][1:] == ("Yes, in 1 zone", "By up to 2.00 ft; p = 0.02")
    table = wide.zones.zones.set_geometry([shapely.box(0, 0, 0.05, 0.05)])
    spot = replace(wide, zones=replace(wide.zones, zones=table))
    assert statements.key_figures(spot)[-1][1] == "Only at 1 spot"
    assert "tiny part of the map" in statements.zones_verdict(spot)


def test_samples_that_would_not_help_are_not_advised(found):
    places = found.suggestions.assign(total_gain=0.002)
    places.attrs["verdict"] = "More samples will not help much: they would gain 0.2%."
    assert (
        replace(found, suggestions=places).summary()["statements"]["next"][-1]
        == places.attrs["verdict"]
    )


def test_the_shares_that_are_sure_are_those_of_the_likelihood_classes(found):
    fine = found.model.grid(0.06, threshold=5)
    found = replace(found, grid=fine, _workings=replace(found._workings, drawn=fine))
    areas = found.grid.likelihood_classes().groupby("likelihood")["area"].sum()
    stated = int(re.search(r"very likely below on (\d+)%", statements.what_is_where(found)[1])[1])
    assert stated == pytest.approx(100 * areas["very likely below"] / areas.sum(), abs=1)


def test_an_area_that_includes_empty_cells_is_not_called_mapped(found):
    run = replace(found._workings, parameters=found._workings.parameters | {"max_distance": 0.2})
    assert "units mapped." in statements.what_is_where(found)[0]
    assert "left empty" in statements.what_is_where(replace(found, _workings=run))[0]
