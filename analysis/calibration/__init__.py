"""Calibrating sensors: the fit, its checks, and the change from the last calibration."""
