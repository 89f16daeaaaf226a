import numpy as np
import pytest
from helpers import smooth_noise
from scipy import signal

import loadspec as ls
from loadspec.conditioning import filters, spectra

TIME = np.arange(20_000) / 1000


def tones(time):
    return np.sin(2 * np.pi * 7.3 * time) + 0.5 * np.sin(2 * np.pi * 101 * time)


def test_the_spectrum_is_scipys():
    values = smooth_noise(TIME.size)
    ours = spectra.psd(ls.Channel("F", "", values, TIME), 1024)
    assert ours.density == pytest.approx(
        signal.welch(values - values.mean(), 1000, nperseg=1024, detrend=False)[1]
    )


def test_the_effective_band_and_the_rate_it_needs():
    spectrum = spectra.psd(ls.Channel("F", "", tones(TIME), TIME))
    assert (spectrum.effective_band(), spectrum.effective_band(0.7)) == pytest.approx((101, 7.3), abs=0.5)
    assert "2,2" in spectra.check_sample_rate(spectrum).message
    assert spectra.check_sample_rate(spectra.psd(ls.Channel("F", "", np.sin(40 * TIME), TIME))) is None


def test_upsampling_and_resampling_recover_the_signal():
    channel = ls.Channel("F", "", tones(TIME), TIME)
    for fine in (
        spectra.upsample(channel, 4000),
        spectra.upsample(channel, 4000, 150),
        filters.resample(channel, 700),
    ):
        assert fine.values[400:-400] == pytest.approx(tones(fine.time)[400:-400], abs=0.004)
    assert ls.clean(channel, upsample=4000).findings[-1].damage_ratio > 1
