import numpy as np

import loadspec as ls
from loadspec.draw.style import to_png
from loadspec.plots import signals


def test_a_long_history_is_thinned_but_keeps_its_peaks():
    values = np.random.default_rng(0).normal(size=1_000_003)
    values[[123_457, 1_000_001, 123_458]] = 50, -40, np.nan
    figure = signals.histories({"_$a_$ 扭矩": ls.Channel("$a_$", "$", values)})
    drawn = figure.axes[0].lines[0].get_ydata()
    assert (np.nanmax(drawn), np.nanmin(drawn)) == (50, -40) and drawn.size < 4000
    assert to_png(figure).startswith(b"\x89PNG")
