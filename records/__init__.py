"""All that is stored: campaigns, run files, settings, tables and units."""

from .base.errors import IcetankError
from .base.file_options import FileOptions
from .base.validation import Settings
from .campaign.folder import Campaign
from .dataset import Dataset, Signal
from .device import Block, Device, DeviceSetup, Input, Reading, Stream
from .reading.reader import read_file
from .trial.folder import Trial

__all__ = [
    "Block",
    "Campaign",
    "Dataset",
    "Device",
    "DeviceSetup",
    "FileOptions",
    "IcetankError",
    "Input",
    "Reading",
    "Settings",
    "Signal",
    "Stream",
    "Trial",
    "read_file",
]
