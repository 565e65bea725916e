"""Adding each kind of channel to an NI-DAQmx task."""

from typing import Any

from nidaqmx import Task, constants
from nidaqmx.errors import DaqError

from . import ni_settings as kinds

# A 4-20 mA transmitter signals a fault with a current [A] outside these limits.
_LOWEST_LOOP_CURRENT, _HIGHEST_LOOP_CURRENT = 3.6e-3, 21e-3


def add_analog(task: Task, name: str, channel: kinds.NiChannel) -> tuple[Any, str]:
    """Add an analog input, and return NI's channel and its unit.

    Bridges are recorded in V/V, so that a run can be recalibrated.
    """
    if isinstance(channel, kinds.Voltage):
        terminals = constants.TerminalConfiguration[channel.terminals.upper()]
        add = task.ai_channels.add_ai_voltage_chan
        return add(channel.input, name, terminals, -channel.range, channel.range), "V"
    if isinstance(channel, kinds.Current):
        return _add_current(task, name, channel), "A"
    if isinstance(channel, kinds.Iepe):
        return _add_iepe(task, name, channel), "V"
    if isinstance(channel, kinds.Rtd | kinds.Thermocouple):
        return _add_thermometer(task, name, channel), "°C"
    assert isinstance(channel, kinds.Bridge | kinds.Strain)
    return _add_bridge(task, name, channel)


def limits(added: Any, channel: kinds.NiChannel) -> tuple[float, float]:
    """The readings beyond which an analog input is saturated."""
    if isinstance(channel, kinds.Current) and channel.live_zero:
        # A broken loop gives no current, which would read as a quarter of the range below zero.
        return _LOWEST_LOOP_CURRENT, min(added.ai_max, _HIGHEST_LOOP_CURRENT)
    return added.ai_min, added.ai_max


def _add_current(task: Task, name: str, channel: kinds.Current) -> Any:
    resistor: dict[str, Any] = {}
    if channel.resistor:
        resistor = {
            "shunt_resistor_loc": constants.CurrentShuntResistorLocation.EXTERNAL,
            "ext_shunt_resistor_val": channel.resistor,
        }
    lowest = 0.0 if channel.live_zero else -0.02
    return task.ai_channels.add_ai_current_chan(
        channel.input, name, min_val=lowest, max_val=0.02, **resistor
    )


def _add_iepe(task: Task, name: str, channel: kinds.Iepe) -> Any:
    """The sensor's voltage is recorded, so that a run can be recalibrated."""
    added = task.ai_channels.add_ai_voltage_chan(
        channel.input, name, min_val=-channel.range, max_val=channel.range
    )
    added.ai_coupling = constants.Coupling.AC
    added.ai_excit_src = constants.ExcitationSource.INTERNAL
    added.ai_excit_val = channel.current
    return added


def _add_thermometer(task: Task, name: str, channel: kinds.Rtd | kinds.Thermocouple) -> Any:
    span = (channel.input, name, channel.lowest, channel.highest, constants.TemperatureUnits.DEG_C)
    if isinstance(channel, kinds.Rtd):
        wires = {2: "TWO_WIRE", 3: "THREE_WIRE", 4: "FOUR_WIRE"}[channel.wires]
        return task.ai_channels.add_ai_rtd_chan(
            *span,
            rtd_type=constants.RTDType[f"PT_{channel.curve[2:]}"],
            resistance_config=constants.ResistanceConfiguration[wires],
            current_excit_source=constants.ExcitationSource.INTERNAL,
            current_excit_val=channel.current,
            r_0=channel.resistance,
        )
    # Unless it is told otherwise, NI-DAQmx assumes a cold junction at 25 °C, even in a cold hall.
    junction: dict[str, Any] = {"cjc_source": constants.CJCSource.BUILT_IN}
    if channel.cold_junction is not None:
        junction = {
            "cjc_source": constants.CJCSource.CONSTANT_USER_VALUE,
            "cjc_val": channel.cold_junction,
        }
    return task.ai_channels.add_ai_thrmcpl_chan(
        *span, thermocouple_type=constants.ThermocoupleType[channel.type], **junction
    )


def _add_bridge(task: Task, name: str, channel: kinds.Bridge | kinds.Strain) -> tuple[Any, str]:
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


def add_counter(task: Task, name: str, channel: kinds.Counter) -> str:
    """Add a counter input, and return the unit of its readings."""
    if isinstance(channel, kinds.EdgeCounter):
        added = task.ci_channels.add_ci_count_edges_chan(channel.input, name)
        if channel.terminal:
            added.ci_count_edges_term = channel.terminal
        _filter(added, channel, "ci_count_edges")
        return "rev" if isinstance(channel, kinds.Pulses) else "Hz"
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
    _filter(added, channel, "ci_encoder_a_input")
    _filter(added, channel, "ci_encoder_b_input")
    return "m" if isinstance(channel, kinds.LinearEncoder) else "deg"


def _filter(added: Any, channel: kinds.Counter, terminal: str) -> None:
    """Let a terminal ignore short spikes, such as those from the carriage's motor drives."""
    if channel.min_pulse_width:
        setattr(added, f"{terminal}_dig_fltr_min_pulse_width", channel.min_pulse_width)
        setattr(added, f"{terminal}_dig_fltr_enable", True)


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
