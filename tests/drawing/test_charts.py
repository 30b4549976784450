import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from geostationarity.drawing.chance_chart import draw_chances
from geostationarity.drawing.evidence_charts import draw_coefficients, draw_null
from geostationarity.drawing.pictures import drawn


def test_the_null_chart_shows_every_simulation_and_a_statistic_far_beyond_them():
    ax = draw_null(500.0, np.arange(1.0, 100.0), 0.01, Figure().subplots())
    critical, observed = (line.get_xdata()[0] for line in ax.lines)
    assert ax.patches[0].get_data().values.sum() == 99
    # Past 95, at most four of 99 are as large, and the p-value is 5 / 100.
    assert (critical, observed) == (95, 500)
    assert ax.get_xlim()[1] > 500
    assert "p = 0.01" in ax.get_legend().get_texts()[-1].get_text()


def test_without_axes_a_pyplot_figure_is_made():
    pyplot.switch_backend("agg")
    ax = draw_null(1.0, np.arange(19.0), 0.9)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_coefficients_change_colour_at_the_critical_values_of_t_with_16_degrees_of_freedom():
    table = pd.DataFrame(
        {"east": [-1, 2], "north": [1, 0], "real": [1.74, 1.75], "imaginary": [-1.74, -2.93]}
    )
    (halves,) = draw_coefficients(table, Figure().subplots()).collections
    calm, raised, also_calm, lowest = halves.to_rgba(halves.get_array())
    assert (calm == also_calm).all()
    assert raised[0] > raised[2]
    assert (lowest == halves.to_rgba(-100.0)).all()
    east, north = halves.get_paths()[1].vertices[:3].mean(axis=0)
    assert 1.5 < east < 2
    assert 0 < north < 0.5


def test_chances_are_set_against_the_share_that_came_true():
    chances, outcomes = np.array([0.0, 0.1, 0.9, 0.9, 0.9, 1.0]), np.array([0, 1, 1, 1, 0, 1.0])
    dots = draw_chances(chances, outcomes, Figure().subplots()).lines[1]
    np.testing.assert_allclose(dots.get_xydata(), [[0.05, 0.5], [0.925, 0.75]])


def test_a_picture_grows_to_hold_long_lettering():
    def draw(ax):
        ax.set_axis_off()
        texts.append(ax.text(0, 0.5, "long words " * 5, transform=ax.transAxes, ha="right"))

    texts = []
    image = drawn(draw, (2, 1))
    assert image.width == pytest.approx(texts[-1].get_window_extent().width, abs=20)
    assert image.height < 50
