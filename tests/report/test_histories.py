"""The points that a page gets to zoom into."""

import base64
import json
import re
import zlib

import numpy as np
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec import show
from loadspec.notebook.pages import histories

pytestmark = pytest.mark.slow


def chart(result):
    (load,) = result.loads
    with show.collected() as parts:
        show.history(result, load, load.shown[0])
    content = json.loads(re.search('ls-history">(.*)</script>', parts[-1])[1])
    (series,) = content["series"]
    planes = np.frombuffer(zlib.decompress(base64.b64decode(series["data"])), np.uint8).reshape(7, -1)
    time = series["start"] + series["tick"] * np.cumsum(planes[:4].T.copy().view("<u4")[:, 0], dtype=float)
    values = (
        np.vstack([0 * planes[0], planes[4:]]).T.copy().view("<f4")[:, 0].astype(float) + series["centre"]
    )
    return content["holds"], time, values, len(parts[-1])


def frame(values):
    return pd.DataFrame({"time [s]": np.arange(len(values)) / 100, "</script> [N]": values})


@pytest.mark.parametrize(
    ("room", "holds"), [(60_000, "every sample"), (20_000, "every peak"), (3000, "in each of")]
)
def test_the_largest_peaks_are_exact_in_any_room(monkeypatch, room, holds):
    monkeypatch.setattr(histories, "POINTS", room)
    load = 5000 + smooth_noise(50_000)
    result = ls.run_study(frame(load), factor=10)
    said, time, values, size = chart(result)
    assert holds in said and size < 6 * room
    assert values == pytest.approx(load[np.round(time * 100).astype(int)], abs=1e-4)
    assert (values.min(), values.max()) == pytest.approx((load.min(), load.max()), abs=1e-4)


def test_the_line_breaks_at_missing_samples_and_gaps():
    table = frame(smooth_noise(3000)).drop(range(2000, 2500))
    table.iloc[100:110, 1] = np.nan
    _, time, values, _ = chart(ls.run_study(table, factor=10))
    assert (time - time[0])[np.isnan(values)] == pytest.approx([1.1, 25], abs=1e-3)


def test_a_fleets_record_is_read_again_for_its_samples(tmp_path):
    frame(load := smooth_noise(20_000)).to_csv(tmp_path / "van.csv", index=False)
    study = {"fleet": {"recordings": "*.csv", "folder": str(tmp_path)}, "derived": "D [kN] = 2 * {</script>}"}
    said, _, values, _ = chart(ls.run_study(study, factor=10, workers=1))
    assert said == "every sample" and values == pytest.approx(load / 500, abs=1e-6)
