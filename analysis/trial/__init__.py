"""Full-scale trials: from raw logs to the comparison with the tank."""

from ...records.schema.trial_settings import Section
from .continuous_summary import analyse_runs
from .correlation import TankPrediction
from .events import interaction_number
from .ramming import analyse_ramming
from .shaft import analyse_shaft, read_shafts
from .stopping import analyse_stop
from .track import read_track, summarise_track
from .turning import analyse_turn
from .whole_trial import analyse_trial
from .zigzag import analyse_zigzag

__all__ = [
    "Section",
    "TankPrediction",
    "analyse_ramming",
    "analyse_runs",
    "analyse_shaft",
    "analyse_stop",
    "analyse_trial",
    "analyse_turn",
    "analyse_zigzag",
    "interaction_number",
    "read_shafts",
    "read_track",
    "summarise_track",
]
