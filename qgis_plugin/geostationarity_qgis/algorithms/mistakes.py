"""Parameters that cannot work together, which a dialog refuses before anything runs."""

from __future__ import annotations

from geostationarity_qgis import field_roles
from geostationarity_qgis.form import Form
from geostationarity_qgis.runtime.child import Failure

# The first of each pair means nothing without the second.
_NEEDS = (
    ("BELOW", "THRESHOLD"),
    ("INSIDE_ONLY", "BOUNDARY"),
    ("BARRIER_TOLERANCE", "BARRIERS"),
    ("MIN_AREA", "FILLED"),
    ("INTERVALS", "DEPTH"),
)
_EXCLUDES = (
    ("LEVELS", "INTERVAL"),
    ("TIME", "DEPTH"),
    *(("FURTHER_FIELDS", name) for name in ("TIME", "DEPTH", "TARGETS", "REALIZATIONS")),
    *(("FURTHER_FIELDS", name) for name in ("CONTOURS", "SAVE_MODEL")),
    *(("LAYOUT", name) for name in ("TIME", "DEPTH")),
    ("REALIZATIONS", "CONTOURS"),
)
_SURFACES = ("COVARIATE_RASTERS", "COVARIATE_POLYGONS")


def check_combinations(form: Form) -> None:
    for given, needed in _NEEDS:
        if form.has(given) and form.value(given) != 0 and not form.has(needed):
            raise Failure(f"{form.label(given)} needs {form.label(needed)} too.")
    for first, second in _EXCLUDES:
        if form.has(first) and form.has(second):
            raise Failure(f"Give {form.label(first)} or {form.label(second)}, not both.")


def check_covariates_are_maps(form: Form) -> None:
    """For results away from the points. Beside a raster or polygons, a field may be their twin."""
    points = form.inputs.features.get("INPUT")
    if points is None or not form.has("COVARIATES") or any(map(form.has, _SURFACES)):
        return
    known = field_roles.coordinates(points)
    if fields := [name for name in form.read("Fields", "COVARIATES") if name not in known]:
        raise Failure(
            f"The covariate '{fields[0]}' is known only at the points, but is needed all over the "
            f"map. Give it as {' or '.join(map(form.label, _SURFACES))}, or leave it out."
        )
