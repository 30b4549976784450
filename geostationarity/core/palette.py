"""Colours that colour-blind readers can tell apart, shared by QGIS styles and drawn maps."""

# Okabe and Ito's set, most distinct first, then Paul Tol's "muted" set.
REGION_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
    "#332288",
    "#999933",
    "#882255",
    "#44aa99",
    "#999999",
)

# Ramps are evenly spaced stops, from low to high.
VALUE_RAMP = ("#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725")
UNCERTAINTY_RAMP = ("#fcfdbf", "#feb078", "#f1605d", "#b73779", "#721f81", "#2c115f")
CHANCE_RAMP = ("#f7f7f7", "#fee090", "#fdae61", "#e34a33", "#8c0a1e")
DIVERGING_RAMP = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
UNDER_RAMP = ("#24518f", "#5b9bcb", "#cfe6f2")
OVER_RAMP = ("#fed98e", "#f2782f", "#9c1127")
# The bands of a kriged map that are not in the colours of the values.
BAND_RAMPS = {"std": UNCERTAINTY_RAMP, "exceedance": CHANCE_RAMP, "shortfall": CHANCE_RAMP}

INK = "#222222"
PAPER = "#ffffff"
MUTED = "#8c8c8c"  # rows that took no part in the analysis
OVERLAY = "#b5179e"  # the user's own layers
ALERT = "#d7191c"  # zones, break lines and outliers

# What red, green and blue add to lightness, and the lightness below which ink hardly shows.
LUMINANCE, DARK = (0.3, 0.59, 0.11), 0.4

# Regions are see-through, so that their points and a base map show.
REGION_OPACITY = 0.45

# A point that belongs to its region less firmly than this is drawn hollow.
FIRM = 0.8


def region_colour(region: int) -> str:
    """The colour of a region, numbered from 1. Past the palette's end, colours repeat."""
    return REGION_COLOURS[(region - 1) % len(REGION_COLOURS)]


def rgb(colour: str) -> tuple[int, int, int]:
    """Split ``#rrggbb`` into three numbers from 0 to 255."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return red, green, blue


def shades(count: int, ramp: tuple[str, ...] = VALUE_RAMP) -> list[str]:
    """Evenly spaced colours of a ramp.

    >>> shades(3, ("#000000", "#fe0000"))
    ['#000000', '#7f0000', '#fe0000']
    """
    colours = []
    for number in range(count):
        along = number / max(count - 1, 1) * (len(ramp) - 1)
        at = min(int(along), len(ramp) - 2)
        pairs = zip(rgb(ramp[at]), rgb(ramp[at + 1]), strict=True)
        colours.append("#" + bytes(round(a + (along - at) * (b - a)) for a, b in pairs).hex())
    return colours
