"""The sections that put the run on record: the data, the files, the methods and the command."""

from typing import Any

from geostationarity.core.choices import LEVEL
from geostationarity.core.version import __version__
from geostationarity.geo.crs import describe
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings, found_change, has_zones
from geostationarity.report.statements import how_far_to_trust, how_understood
from geostationarity.tools.common.results import workings

# The works that the methods may cite: how they are cited, the full entry, and where it appeared.
_WORKS = {
    "Bandyopadhyay and Subba Rao (2017)": (
        "Bandyopadhyay, S. and Subba Rao, S. (2017). A test for stationarity for irregularly "
        "spaced spatial data.",
        "Journal of the Royal Statistical Society, Series B, 79, 95–123.",
    ),
    "Gabriel, Allard and Bacro (2011)": (
        "Gabriel, E., Allard, D. and Bacro, J.-N. (2011). Estimating and testing zones of abrupt "
        "change for spatial data.",
        "Statistics and Computing, 21, 107–120.",
    ),
    "Gneiting and Raftery (2007)": (
        "Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and "
        "estimation.",
        "Journal of the American Statistical Association, 102, 359–378.",
    ),
    "Minka (2001)": (
        "Minka, T. P. (2001). Expectation propagation for approximate Bayesian inference.",
        "Proceedings of the 17th Conference on Uncertainty in Artificial Intelligence, 362–369.",
    ),
    "Tzeng, Chen and Huang (2022)": (
        "Tzeng, S., Chen, B.-Y. and Huang, H.-C. (2022). Testing spatial stationarity and "
        "segmenting spatial processes into stationary components.",
        "arXiv:2210.08231v1.",
    ),
    "Vecchia (1988)": (
        "Vecchia, A. V. (1988). Estimation and model identification for continuous spatial "
        "processes.",
        "Journal of the Royal Statistical Society, Series B, 50, 297–312.",
    ),
}
_SCALES = {
    "none": "the values as they are",
    "log": "the logs of the values",
    "sqrt": "the square roots of the values",
    "flexible": "the values (rescaled to make them bell-shaped)",
}
_OTHER_TESTS = {
    "voronoi": "the Voronoi test of Tzeng, Chen and Huang (2022)",
    "fourier": "the Fourier test of Bandyopadhyay and Subba Rao (2017)",
}


def data_section(findings: Findings) -> m.Html:
    sample = workings(findings).study.sample
    used = (
        f"{findings.n_points:,} locations were used, from {len(sample.points):,} rows. Their "
        f"values run from {sample.values.min():,.6g} to {sample.values.max():,.6g}."
    )
    distances = (
        "The coordinates were taken as planar, with north at the top, and distances in map units."
    )
    if sample.plane.projection is not None:
        distances = (
            f"The coordinates are in {describe(sample.plane.crs)}. Distances were measured in a "
            "projection centred on the data."
        )
    # These stand earlier in the report.
    shown = (*how_understood(findings), *how_far_to_trust(findings), findings.validation.method)
    notes = [note for note in findings.notes if note not in shown]
    return m.section("What was done to the data", m.bullets([used, distances, *notes]))


def files_section(findings: Findings) -> m.Html:
    extras = {
        "the likelihood classes": findings.threshold is not None,
        "the zones": has_zones(findings),
        "the polygons with their figures": findings.areas is not None,
        "the suggested samples": findings.suggestions is not None,
    }
    layers = [
        "The points",
        "the contours",
        "the regions",
        *(name for name, has in extras.items() if has),
    ]
    chance = "" if findings.threshold is None else "the chance of passing the threshold, "
    files = {
        "prediction.tif": f"The map, its standard deviation, its error bars, {chance}and its mean.",
        "analysis.gpkg": f"{', '.join(layers)}, the held-out errors, and the tables.",
        "regions.tif": "The region of each cell.",
        "roughness.tif": "How much nearby points differ, where the whole map is 1.",
        "*.qml": "The rasters' styles, for QGIS.",
        "map.png": "The main maps on one sheet.",
        "summary.json": "The results and the settings, for scripts.",
    }
    entries = [m.join(m.tag("dt", m.code(name)), m.tag("dd", what)) for name, what in files.items()]
    return m.section("The files beside this report", m.tag("dl", *entries))


def methods_section(findings: Findings) -> m.Html:
    steps = (_model, _tests, _regions, _kriging, _areas, _zones)
    text = " ".join(filter(None, (step(findings) for step in steps)))
    references = [
        m.join(entry, " ", m.tag("i", source))
        for citation, (entry, source) in _WORKS.items()
        if citation in text
    ]
    return m.section(
        "Methods",
        m.p(text),
        m.tag("h4", "To reproduce this run"),
        m.tag("pre", m.code(workings(findings).command)),
        m.tag("h4", "References"),
        m.bullets(references, css="references"),
    )


def _model(findings: Findings) -> str:
    mapped = findings.model
    scale = _SCALES[mapped.transform]
    covariates = ", ".join(workings(findings).study.sample.covariate_names)
    mean = f"a trend on {covariates}" if covariates else "a constant mean"
    noise = _covariance(workings(findings).parameters)
    seed = workings(findings).seed
    text = (
        f"The data were analysed with geostationarity {__version__} (seed {seed}). For the map, "
        f"{scale} were modelled as a Gaussian field with {mean}, and {noise}, "
        f"using the likelihood approximation of Vecchia (1988)."
    )
    records = workings(findings).study.recording.intervals
    if records is not None and (records.low < records.high).any():
        text += (
            " Tied values and limits were taken only as bounds on that field, by the expectation "
            "propagation of Minka (2001)."
        )
    for step, result in (("The test", findings.test), ("The search for zones", findings.zones)):
        if result is not None and (other := _SCALES[result.transform]) != scale:
            text += f" {step} used {other} instead."
    return text


def _covariance(parameters: dict[str, Any]) -> str:
    """Which model it was, and what of it was given rather than fitted."""
    own = parameters["covariance"] or "matern"
    own = dict(own) if isinstance(own, dict) else {"model": own.casefold()}
    own["nugget"] = parameters["nugget"] if own.get("nugget") is None else own["nugget"]
    name = {"matern": "a Matérn", "gaussian": "a Gaussian", "exponential": "an exponential"}
    kind = f"{name.get(own['model'], 'a ' + own['model'])} covariance"
    labels = {"sill": "partial sill", "range": "range", "nugget": "nugget"}
    given = [f"{label} {own[key]:g}" for key, label in labels.items() if own.get(key) is not None]
    if len(given) == len(labels):
        return f"{kind} that was given ({', '.join(given)})"
    return f"{kind} with a nugget, fitted" + f" but for the given {' and '.join(given)}" * bool(
        given
    )


def _tests(findings: Findings) -> str:
    if findings.test is None:
        return ""
    text = (
        "Stationarity, meaning that one covariance holds over the whole map, was tested at the "
        f"{LEVEL:.0%} level by a score test for spatial change in the range or the variance, "
        f"calibrated on {len(findings.test.null_distribution):,} simulations of the fitted model."
    )
    if others := [_OTHER_TESTS[test.method] for test in findings.other_tests]:
        text += f" It was compared with {' and '.join(others)}."
    return text


def _regions(findings: Findings) -> str:
    if not found_change(findings):
        return "The map was not segmented."
    return (
        "Regions were sought as Voronoi cells, after Tzeng, Chen and Huang (2022), or as unions of "
        "such cells, with their borders and their number chosen by penalised likelihood."
    )


def _kriging(findings: Findings) -> str:
    models = "one model"
    if findings.model.n_regions > 1:
        models = "a model for each region, blended across the borders"
    if workings(findings.model).kriger.local_variance is not None:
        models += ", and a locally smoothed variance"
    rivals, folds = "Stationary, local and regional kriging", findings.validation.folds
    if "default" in findings.validation.index:
        rivals = "That model and the default one"
    elif findings.n_regions == 1:
        rivals = "Kriging with and without a local variance"
    how = "leave-one-out" if folds == findings.n_points else f"{folds}-fold"
    return (
        f"The map was kriged with {models}. {rivals} were compared "
        f"by {how} cross-validation, with the interval score and the "
        "continuous ranked probability score (CRPS) described by Gneiting and Raftery (2007)."
    )


def _areas(findings: Findings) -> str:
    if findings.study_area is None and findings.areas is None:
        return ""
    return "The bounds on areas and on their means come from conditional simulation."


def _zones(findings: Findings) -> str:
    if findings.zones is None:
        return ""
    return (
        "Zones of abrupt change were sought in the kriged gradient, after Gabriel, Allard and "
        "Bacro (2011), and tested by the height of its peaks, together with the likelihood "
        "gained by steps in the mean, against "
        f"{len(findings.zones.null_distribution):,} simulations."
    )
