"""Drivers and the recorder."""

from .recorder import Recorder
from .trial.logger import TrialLogger

__all__ = ["Recorder", "TrialLogger"]
