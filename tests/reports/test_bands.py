import numpy as np

from icetank.reports.common.bands import drawn_edges


def test_a_band_with_no_upper_limit_is_drawn_out_of_the_plot():
    value, low = np.array([1.0, 0.8, np.nan]), np.array([0.7, np.nan, np.nan])
    low, high = drawn_edges(value, low, np.array([np.nan, 0.9, np.nan]))
    assert list(low[:2]) == [0.7, 0] and high[0] > 10 and high[1] == 0.9
    assert np.isnan(low[2]) and np.isnan(high[2])
