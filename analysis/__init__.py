"""From runs to points, and from points to the ship."""

from .calibration.fit import fit_calibration
from .campaign.manifest import verify_campaign
from .campaign.pipeline import Reduction, reduce_campaign
from .core.points_table import read_points
from .core.water import water_properties
from .estimates.comparison import compare_estimates
from .ice.core import analyse_cores, read_cores
from .ice.datasheet import data_sheet
from .ice.thickness import analyse_thickness
from .propulsion.factors import analyse_propulsion
from .propulsion.pot import reduce_pot
from .propulsion.table import read_steps
from .propulsion.verdict import judge
from .reduction.mean import mean_with_interval
from .reduction.steady import steady_windows
from .resistance.corrections import correct_points
from .resistance.regression import fit_resistance
from .resistance.separation import separate_resistance
from .structures.single_file import peak_loads

__all__ = [
    "Reduction",
    "analyse_cores",
    "analyse_propulsion",
    "analyse_thickness",
    "compare_estimates",
    "correct_points",
    "data_sheet",
    "fit_calibration",
    "fit_resistance",
    "judge",
    "mean_with_interval",
    "peak_loads",
    "read_cores",
    "read_points",
    "read_steps",
    "reduce_campaign",
    "reduce_pot",
    "separate_resistance",
    "steady_windows",
    "verify_campaign",
    "water_properties",
]
