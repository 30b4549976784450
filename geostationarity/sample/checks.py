"""Refuse samples that no spatial model can be fitted to, and warn of doubtful ones."""

from collections.abc import Sequence

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MAX_POINTS, MIN_POINTS, MIN_POINTS_WITH_COVARIANCE
from geostationarity.core.remedies import crs_setting, setting, tool
from geostationarity.sample.columns import listed

# Points a thousand times longer than wide are a transect, whatever rounding has added.
_THINNEST_SHAPE = 1e-3
# A point this many times further from the middle than nine in ten is probably a typing error.
_STRAY_DISTANCE = 30
# Nearer the equator than this, degrees taken as planar stretch the map by under 4%.
_STRETCHED_LATITUDE = 15
# A spread below this share of the values' size is rounding error.
_ROUNDING = 1e-13
# Beyond these sizes, fourth powers of the values overflow or vanish.
_LARGEST_VALUE = 1e60
_SMALLEST_SPREAD = 1e-60
_FEW_VALUES = 6
_MOSTLY = 0.5
# A covariate is redundant when the others explain all but this share of its spread.
_UNEXPLAINED = 1e-5
_SITES_PER_COVARIATE = 5
# A covariate may be averaged if under this share of its variance lies among the rows at one place.
_WITHIN_SITES = 0.05


def check_row_count(count: int, subject: str) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{subject} has {count:,} points or more, and the limit is {MAX_POINTS:,}. "
            "Clip it to the area of interest, or thin it."
        )


def check_enough_rows(usable: int, total: int, column: str, fewest: int) -> None:
    if usable >= fewest:
        return
    if usable == total:
        found, remedy = f"The input has {counted(total, 'point')}", "Add points."
    else:
        found = f"Only {usable:,} of {counted(total, 'row')} can be used for {column!r}"
        found += " (the rest lack a location, a value or a covariate)"
        remedy = "Add points, or fill in what is missing."
    if fewest > usable >= MIN_POINTS_WITH_COVARIANCE:
        remedy += (
            f" A map needs {MIN_POINTS}, or {MIN_POINTS_WITH_COVARIANCE} with a whole "
            f"{setting('covariance')}: its sill, range and nugget."
        )
    raise InputError(f"{found}, and at least {fewest} are needed. {remedy}")


def check_layout(sites: Floats, source_xy: Floats, fewest: int, notes: Notes) -> None:
    """Check that the sites cover an area.

    A row of points along a parallel is curved in the plane, so ``source_xy`` is checked too.
    """
    if len(sites) < fewest:
        raise InputError(
            f"The {len(source_xy):,} points lie at only {counted(len(sites), 'location')}, and at "
            f"least {fewest} are needed. Check the coordinates and their rounding."
        )
    distances = np.hypot(*(sites - np.median(sites, axis=0)).T)
    strays = np.count_nonzero(
        distances > _STRAY_DISTANCE * np.quantile(distances, 0.9, method="lower")
    )
    far = f"Found {counted(int(strays), 'location')} very far from all the others"
    if _is_line(sites) or _is_line(_one_side(source_xy)):
        if strays:
            raise InputError(f"{far}. Correct or remove the rows with stray coordinates.")
        raise InputError(
            f"All {len(sites):,} locations lie on one line, and a map needs points spread over "
            "an area. Check that x and y come from the right columns."
        )
    if strays:
        notes.warn(f"{far}. Check the coordinates for typing errors.")


def check_unlabelled(xy: Floats, notes: Notes) -> None:
    """Warn if coordinates without a CRS look like degrees. A local grid starts near (0, 0)."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    fits_globe = (low >= (-180, -90)).all() and (high <= (360, 90)).all()
    from_origin = np.abs(np.clip(0, low, high))
    if (
        fits_globe
        and from_origin[1] > _STRETCHED_LATITUDE
        and from_origin.max() > (high - low).max()
    ):
        notes.warn(
            "The points have no CRS and were taken as planar, but they look like longitudes and "
            f"latitudes. If they are, use {crs_setting('EPSG:4326')}."
        )


def _one_side(xy: Floats) -> Floats:
    """Points across 180° lie at the two ends of the map, which makes any of them look thin."""
    x = xy[:, 0]
    if not x.min() < 0 < x.max() or np.abs(x).min() < np.ptp(x) / 4:
        return xy
    return np.column_stack([x % np.ptp(x), xy[:, 1]])


def _is_line(xy: Floats) -> bool:
    length, width = np.linalg.svd(xy - xy.mean(axis=0), compute_uv=False)
    return bool(width <= _THINNEST_SHAPE * length)


def check_magnitude(values: Floats, subject: str) -> None:
    largest = np.abs(values).max()
    if largest > _LARGEST_VALUE or 0 < np.ptp(values) < _SMALLEST_SPREAD:
        raise InputError(
            f"{subject} has values of size {largest:.3g}, too extreme to compute with. "
            "Convert them to another unit."
        )


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def check_values(values: Floats, column: str) -> None:
    if _is_constant(values):
        raise InputError(
            f"Column {column!r} is constant: it is {values[0]:.6g} at every location. "
            "Choose a column whose values vary."
        )


def warn_of_ties(values: Floats, name: str, notes: Notes) -> None:
    """Warn of classes, and of data that mostly hold one value."""
    distinct, counts = np.unique(values, return_counts=True)
    share = counts.max() / len(values)
    caution = "The model assumes continuous values and fits such data badly: treat the result"
    if share >= _MOSTLY:
        commonest = distinct[counts.argmax()]
        shown = "zero" if commonest == 0 else f"{commonest:.6g}"
        notes.warn(f"{share:.0%} of the values of {name!r} are {shown}. {caution} with care.")
    elif len(distinct) <= _FEW_VALUES:
        notes.warn(f"{name!r} has only {len(distinct)} distinct values. {caution} with care.")


def check_one_value_a_site(by_row: Floats, averaged: Floats, name: str, notes: Notes) -> None:
    """A map has one value of a covariate at each place, so its effect among rows would be lost."""
    within = np.var(by_row - averaged)
    if within > _WITHIN_SITES * np.var(by_row):
        raise InputError(
            f"Covariate {name!r} differs among the rows at one place, so a map cannot follow it. "
            f"Choose one row a place with {setting('where')}. If it is a depth or a date, run "
            f"{tool('series')} with {setting('depth')} or {setting('time')}."
        )
    if not _is_constant(np.abs(by_row - averaged) + np.abs(by_row).max()):
        notes.warn(f"Covariate {name!r} differs a little at some places, and was averaged there.")


def check_covariates(
    covariates: Floats, names: Sequence[str], is_class: Sequence[bool], values: Floats
) -> None:
    """Refuse a trend whose coefficients cannot be told apart, or that leaves nothing over."""
    if not names:
        return
    if len(values) < _SITES_PER_COVARIATE * len(names):
        raise InputError(
            f"{len(names)} covariates are too many for {len(values)} locations. "
            f"Use at most {len(values) // _SITES_PER_COVARIATE}."
        )
    amounts = [at for at, coded in enumerate(is_class) if not coded]
    covariates, names = covariates[:, amounts], [names[at] for at in amounts]
    for name, covariate in zip(names, covariates.T, strict=True):
        if _is_constant(covariate):
            raise InputError(
                f"Covariate {name!r} is constant: it is {covariate[0]:.6g} at every location. "
                "Leave it out."
            )
    centred = np.column_stack([covariates, values])
    centred -= centred.mean(axis=0)
    triangle = np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r")
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < _UNEXPLAINED)
    if len(redundant) == 0:
        return
    first = redundant[0]
    if first == len(names):
        raise InputError(
            f"The values follow exactly from the covariates ({listed(names)}), which leaves "
            "nothing to model. Leave out the covariate that repeats them."
        )
    raise InputError(
        f"Covariate {names[first]!r} is collinear with {listed(names[:first])}: it adds nothing "
        "to the trend. Leave it out."
    )
