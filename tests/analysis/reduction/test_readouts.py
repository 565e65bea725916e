"""The figures that the app and the ridge command show, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import linregress
from support import record_of

from icetank.analysis import steady_windows
from icetank.analysis.core.ridge_energy import net_ridge_energy
from icetank.analysis.reduction.motion import speed_from_position
from icetank.analysis.reduction.ridge_and_cycles import ridge_in_window, ridge_warnings
from icetank.analysis.reduction.spectrum import amplitude_spectrum
from icetank.analysis.reduction.trend import slope_with_error
from icetank.records import Signal

TIME = np.arange(0, 10, 0.01)


def test_a_sine_wave_shows_its_own_frequency_and_amplitude():
    spectrum = amplitude_spectrum(Signal(TIME, 50 + 3 * np.sin(2 * np.pi * 4 * TIME)))
    assert (spectrum.peak_frequency, spectrum.amplitude.max()) == approx((4, 3))


@pytest.mark.parametrize("values", [np.ones(1000), np.where(TIME == 5, np.nan, TIME), TIME[:31]])
def test_a_constant_broken_or_short_signal_has_no_spectrum(values):
    assert amplitude_spectrum(Signal(TIME[: len(values)], values)) is None


def test_the_speed_from_a_position_has_its_sign_and_needs_every_sample():
    assert speed_from_position(Signal(TIME, 7 - 0.3 * TIME)) == approx(-0.3)
    assert np.isnan(speed_from_position(Signal(TIME, np.where(TIME == 5, np.nan, TIME))))


def test_a_slope_and_its_error_are_those_of_scipys_regression():
    values = 2 * TIME + np.sin(7 * TIME)
    fit = linregress(TIME, values)
    assert slope_with_error(TIME, values) == approx((fit.slope, fit.stderr))


def test_a_ridges_net_energy_is_the_area_above_the_level_ice():
    load = 20 + np.interp(TIME, [4, 5, 6], [0, 100, 0]) + 0.01 * np.sin(40 * TIME)
    steady = steady_windows(record_of(TIME, tow_force=load), "tow_force", window=(1, 9))
    passage = ridge_in_window(steady, steady.windows[0], speed=0.5, smoothing=0.1)
    net = net_ridge_energy(energy=passage.energy, baseline=20.0, distance=passage.distance)
    assert net == approx(100 * 1 / 2, rel=1e-3)  # a triangle of 100 N over 1 m
    assert "window-unsteady" in [warning.code for warning in steady.warnings]
    assert ridge_warnings(steady) == []
