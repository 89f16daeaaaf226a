import numpy as np
import pytest

from loadspec import plots
from loadspec.examples.printed import yang2023

pytestmark = pytest.mark.slow


def test_an_order_is_drawn_through_its_resonance():
    """As the eye reads it: between the drawn points, on the logarithmic axis."""
    order = plots.campbell({"Gear": [16.6]}, [1], (500, 2100)).axes[0].lines[0]
    assert np.interp(np.log(16.6), np.log(order.get_ydata()), order.get_xdata()) == pytest.approx(996, abs=1)


def test_a_loading_spectrum_is_drawn_against_the_times_of_yangs_table_7():
    axes = plots.stages({"Table 10": yang2023.staged_spectrum()}, yang2023.EXTREMES).axes[0]
    assert axes.get_xlabel() == "Time [s]" and axes.patches[1].get_data().edges.tolist() == [
        0,
        4,
        6,
        11.5,
        13,
        15,
    ]
