"""Adding each kind of channel to an NI-DAQmx task."""

from typing import Any

from nidaqmx import Task, constants
from nidaqmx.errors import DaqError

from . import ni_settings as kinds


def add_analog(task: Task, name: str, channel: kinds.NiChannel) -> tuple[Any, str]:
    """Add an analog input, and return NI's channel and its unit.

    Bridges are recorded in V/V, so that a run can be recalibrated.
    """
    if isinstance(channel, kinds.Voltage):
        terminals = constants.TerminalConfiguration[channel.terminals.upper()]
        add = task.ai_channels.add_ai_voltage_chan
        return add(channel.input, name, terminals, -channel.range, channel.range), "V"
    assert isinstance(channel, kinds.Bridge | kinds.Strain)
    shared: dict[str, Any] = {
        "min_val": -channel.range,
        "max_val": channel.range,
        "voltage_excit_source": constants.ExcitationSource[channel.excitation_source.upper()],
        "voltage_excit_val": channel.excitation,
    }
    if isinstance(channel, kinds.Bridge):
        added = task.ai_channels.add_ai_bridge_chan(
            channel.input,
            name,
            units=constants.BridgeUnits.VOLTS_PER_VOLT,
            bridge_config=constants.BridgeConfiguration[f"{channel.bridge.upper()}_BRIDGE"],
            nominal_bridge_resistance=channel.resistance,
            **shared,
        )
        return added, "V/V"
    added = task.ai_channels.add_ai_strain_gage_chan(
        channel.input,
        name,
        units=constants.StrainUnits.STRAIN,
        strain_config=constants.StrainGageBridgeType[
            channel.bridge.upper().replace("_", "_BRIDGE_")
        ],
        gage_factor=channel.gauge_factor,
        nominal_gage_resistance=channel.resistance,
        poisson_ratio=channel.poisson_ratio,
        lead_wire_resistance=channel.lead_resistance,
        **shared,
    )
    return added, "strain"


def add_counter(task: Task, name: str, channel: kinds.NiChannel) -> str:
    """Add a counter input, and return the unit of its readings."""
    if isinstance(channel, kinds.Pulses):
        added = task.ci_channels.add_ci_count_edges_chan(channel.input, name)
        if channel.terminal:
            added.ci_count_edges_term = channel.terminal
        return "rev"
    assert isinstance(channel, kinds.LinearEncoder | kinds.AngularEncoder)
    decoding = constants.EncoderType[channel.decoding.upper().replace("X", "X_")]
    if isinstance(channel, kinds.LinearEncoder):
        added = task.ci_channels.add_ci_lin_encoder_chan(
            channel.input,
            name,
            decoding,
            units=constants.LengthUnits.METERS,
            dist_per_pulse=channel.distance_per_pulse,
        )
    else:
        added = task.ci_channels.add_ci_ang_encoder_chan(
            channel.input,
            name,
            decoding,
            units=constants.AngleUnits.DEGREES,
            pulses_per_rev=channel.pulses_per_rev,
        )
    if channel.a_terminal:
        added.ci_encoder_a_input_term = channel.a_terminal
    if channel.b_terminal:
        added.ci_encoder_b_input_term = channel.b_terminal
    return "m" if isinstance(channel, kinds.LinearEncoder) else "deg"


def null_and_shunt(task: Any, added: Any, channel: kinds.Excited) -> dict[str, float]:
    """Do the channel's offset nulling and shunt calibration, and return the properties they set.

    The sensor must be unloaded.
    """
    results = {}
    if channel.null:
        task.perform_bridge_offset_nulling_cal(added.name)
        results["ai_bridge_initial_ratio"] = added.ai_bridge_initial_ratio
    if channel.shunt:
        shunt = (added.name, channel.shunt, constants.ShuntElementLocation[channel.shunt_location])
        if isinstance(channel, kinds.Strain):
            task.perform_strain_shunt_cal(*shunt)
        else:
            # Without this argument, NI-DAQmx assumes 120 Ω, whatever the channel's resistance is.
            task.perform_bridge_shunt_cal(*shunt, bridge_resistance=channel.resistance)
        results["ai_bridge_shunt_cal_gain_adjust"] = added.ai_bridge_shunt_cal_gain_adjust
    return results


def filter_delay(added: Any, product: str, rate: float) -> float:
    """The delay [s] of an analog input's filter, relative to a counter on the same clock.

    The module is asked first. If it does not report a delay, an NI 9237 at the `rate` fs [Hz] has

        delay = (40 + 5/512) / fs + 4.5 µs

    (National Instruments, "Calculate the Input Delay on NI-9237"), and other modules have zero.
    """
    try:
        added.ai_filter_delay_units = constants.DigitalWidthUnits.SECONDS
        return float(added.ai_filter_delay)
    except DaqError:
        return (40 + 5 / 512) / rate + 4.5e-6 if "9237" in product else 0.0
