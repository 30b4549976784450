"""Size and power of the default test."""

from benchmarks.fields import CHANGING, STATIONARY, rejection_rate
from benchmarks.harness import Settings, Table

_PAPER_POWER = {"blocks": 0.57, "smooth-20": 0.34, "smooth-40": 0.14}


def run(settings: Settings) -> list[Table]:
    count = settings.replicates(400)
    method = f"Share rejected at level 0.05; 500 points, default options, {count} replicates a row."
    power = [
        (name, rejection_rate(settings, name, field, count), f"{_PAPER_POWER[name]:.2f}")
        for name, field in CHANGING.items()
    ]
    size = [
        (name, rejection_rate(settings, name, field, count)) for name, field in STATIONARY.items()
    ]
    return [
        Table("Power of the score test", method, ["Design", "Ours", "Voronoi paper"], power),
        Table("Size of the score test", method, ["Stationary field", "False alarms"], size),
    ]
