"""NI's gRPC device server in front of a simulated chassis, for the real nidaqmx package."""

import functools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import grpc
import numpy as np
from nidaqmx._stubs import nidaqmx_pb2, nidaqmx_pb2_grpc

from .instrument import HOST, Instrument
from .live_tank import LiveTank
from .ni_chassis import (
    CLOCK_TERMINAL,
    HALL_TEMPERATURE,
    LEAD_LOSS,
    MODULES,
    Channel,
    Chassis,
    DaqmxError,
    Task,
)

_UNSUPPORTED = DaqmxError(-200452, "The property is not supported by the device.")
_CHANNEL_NUMBERS = {0x193F: "gain", 0x2F86: "null", 0x17DD: "limit"}
_VOLTS_PER_VOLT, _METRES, _DEGREES = 15896, 10219, 10146
_COMMIT, _RESERVE = 3, 4
_BUILT_IN, _CELSIUS, _PT_3851, _TYPE_T = 10200, 10143, 10071, 10086
_FILTER_DELAY_UNITS = 0x3071


class _Calls:
    """One method for each remote call. It takes the request and returns the response's fields."""

    def __init__(self, chassis: Chassis) -> None:
        self._chassis = chassis

    def _task(self, request: Any) -> Task:
        if request.task.name not in self._chassis.tasks:
            raise DaqmxError(-200088, "The task does not exist.")
        return self._chassis.tasks[request.task.name]

    def _channel(self, request: Any) -> Channel:
        return next(c for c in self._task(request).channels if c.name == request.channel)

    def _add(self, r: Any, physical: str, kind: str, **particulars: Any) -> None:
        channel = Channel(r.name_to_assign_to_channel or physical, physical, kind, **particulars)
        self._chassis.add(self._task(r), channel)

    def CreateTask(self, r: Any) -> dict[str, Any]:
        self._chassis.tasks[r.session_name] = Task()
        return {"task": {"name": r.session_name}, "new_session_initialized": True}

    def ClearTask(self, r: Any) -> None:
        self._chassis.tasks.pop(r.task.name, None)

    def CreateAIVoltageChan(self, r: Any) -> None:
        self._add(r, r.physical_channel, "voltage", limit=r.max_val)

    def CreateAIBridgeChan(self, r: Any) -> None:
        scale = 1 if r.units_raw == _VOLTS_PER_VOLT else 1e3
        resistance = r.nominal_bridge_resistance
        self._add(
            r, r.physical_channel, "bridge", limit=r.max_val, scale=scale, resistance=resistance
        )

    def CreateAIStrainGageChan(self, r: Any) -> None:
        # Every wiring is treated as a full bridge of four active gauges.
        self._add(r, r.physical_channel, "strain", limit=r.max_val, scale=1 / r.gage_factor)

    def CreateAICurrentChan(self, r: Any) -> None:
        self._add(r, r.physical_channel, "current", limit=0.0215, lowest=r.min_val)

    def CreateAIRTDChan(self, r: Any) -> None:
        if r.current_excit_source_raw != _BUILT_IN or r.current_excit_val != 1e-3:
            raise DaqmxError(-200077, "The module has only its own excitation of 1 mA.")
        # Measured with two wires, the leads add their resistance.
        error = 2.5 if r.resistance_config_raw == 2 else 0.0
        self._add_thermometer(r, "rtd", error if r.rtd_type_raw == _PT_3851 else error - 0.1)

    def CreateAIThrmcplChan(self, r: Any) -> None:
        error = 0.0 if r.cjc_source_raw == _BUILT_IN else r.cjc_val - HALL_TEMPERATURE
        right_type = r.thermocouple_type_raw == _TYPE_T
        self._add_thermometer(r, "thermocouple", error if right_type else error - 1.6)

    def _add_thermometer(self, r: Any, kind: str, error: float) -> None:
        error += 0 if r.units_raw == _CELSIUS else 273.15
        self._add(r, r.physical_channel, kind, limit=r.max_val, lowest=r.min_val, error=error)

    def CreateCILinEncoderChan(self, r: Any) -> None:
        self._add(r, r.counter, "linear", scale=r.dist_per_pulse if r.units_raw == _METRES else 4)

    def CreateCIAngEncoderChan(self, r: Any) -> None:
        scale = 360 / r.pulses_per_rev if r.units_raw == _DEGREES else 4
        self._add(r, r.counter, "angular", scale=scale)

    def CreateCICountEdgesChan(self, r: Any) -> None:
        self._add(r, r.counter, "edges")

    def CfgSampClkTiming(self, r: Any) -> None:
        self._chassis.set_clock(self._task(r), r.rate, r.source)

    def SetBufferAttributeUInt32(self, r: Any) -> None:
        self._task(r).buffer = r.value

    def TaskControl(self, r: Any) -> None:
        self._chassis.require_present()
        self._task(r).reserved = r.action_raw in (_COMMIT, _RESERVE)

    def StartTask(self, r: Any) -> None:
        self._chassis.start(self._task(r))

    def PerformBridgeOffsetNullingCalEx(self, r: Any) -> None:
        if not self._channel(r).is_bridge:
            raise DaqmxError(-200696, "The channel does not support offset nulling.")
        times = time.perf_counter() - np.linspace(0, 0.1, 500)
        self._channel(r).null = float(self._chassis.bridge_ratio(times).mean())

    def PerformBridgeShuntCalEx(self, r: Any) -> None:
        stated = self._channel(r).resistance if r.bridge_resistance < 0 else r.bridge_resistance
        expected = stated / (4 * r.shunt_resistor_value + 2 * stated)
        gain = expected / (LEAD_LOSS * 350 / (4 * 100_000 + 2 * 350))
        if abs(gain - 1) > 0.25:
            raise DaqmxError(-201493, "The calculated gain adjust is out of range.")
        self._channel(r).gain = gain

    def PerformStrainShuntCalEx(self, r: Any) -> None:
        self._channel(r).gain = 1 / LEAD_LOSS

    def GetChanAttributeDouble(self, r: Any) -> dict[str, Any]:
        if r.attribute_raw == 0x17DE:
            return {"value": self._channel(r).span[0]}
        if r.attribute_raw not in _CHANNEL_NUMBERS:
            raise _UNSUPPORTED
        return {"value": getattr(self._channel(r), _CHANNEL_NUMBERS[r.attribute_raw])}

    def SetChanAttributeDouble(self, r: Any) -> None:
        if r.attribute_raw in _CHANNEL_NUMBERS:
            setattr(self._channel(r), _CHANNEL_NUMBERS[r.attribute_raw], r.value)
        else:
            self._channel(r).properties[r.attribute_raw] = r.value

    SetChanAttributeBool = SetChanAttributeDouble

    def SetChanAttributeInt32(self, r: Any) -> None:
        if r.attribute_raw == _FILTER_DELAY_UNITS:
            raise _UNSUPPORTED
        self._channel(r).properties[r.attribute_raw] = r.value_raw

    def SetChanAttributeString(self, r: Any) -> None:
        if "PFI" not in r.value:
            raise DaqmxError(-89120, f"The terminal cannot be routed: {r.value}.")

    def GetTimingAttributeDouble(self, r: Any) -> dict[str, Any]:
        return {"value": self._task(r).rate}

    def GetTimingAttributeString(self, r: Any) -> dict[str, Any]:
        return {"value": CLOCK_TERMINAL}

    def GetTaskAttributeString(self, r: Any) -> dict[str, Any]:
        names = ", ".join(channel.name for channel in self._task(r).channels)
        return {"value": r.task.name if r.attribute_raw == 0x1276 else names}

    def GetSystemInfoAttributeUInt32(self, r: Any) -> dict[str, Any]:
        return {"value": 24 if r.attribute_raw == 0x1272 else 0}

    def GetSystemInfoAttributeString(self, r: Any) -> dict[str, Any]:
        return {"value": ", ".join(MODULES)}

    def GetDeviceAttributeString(self, r: Any) -> dict[str, Any]:
        product, pins = MODULES[r.device_name]
        prefix = {0x231E: "ai", 0x2324: "ctr"}.get(r.attribute_raw)
        inputs = (f"{r.device_name}/{pin}" for pin in pins if prefix and pin.startswith(prefix))
        return {"value": ", ".join(inputs) if prefix else product}

    def GetDeviceAttributeUInt32(self, r: Any) -> dict[str, Any]:
        return {"value": 0}

    def GetReadAttributeUInt32(self, r: Any) -> dict[str, Any]:
        return {"value": self._chassis.available(self._task(r))}

    def ReadAnalogF64(self, r: Any) -> dict[str, Any]:
        values = self._chassis.read(self._task(r), r.num_samps_per_chan, r.timeout)
        return {"read_array": values.ravel(), "samps_per_chan_read": r.num_samps_per_chan}

    ReadCounterF64Ex = ReadAnalogF64

    def ReadCounterU32Ex(self, r: Any) -> dict[str, Any]:
        fields = self.ReadAnalogF64(r)
        return fields | {"read_array": fields["read_array"].astype(np.uint32)}


def _servicer(chassis: Chassis) -> Any:
    calls = _Calls(chassis)
    servicer = nidaqmx_pb2_grpc.NiDAQmxServicer()  # pyright: ignore[reportAbstractUsage]

    def serve(method: Callable[[Any], Any], response: Any, request: Any, context: Any) -> Any:
        try:
            with chassis.lock:
                fields = method(request) or {}
        except DaqmxError as error:
            context.set_trailing_metadata((("ni-error", str(error.code)),))
            return context.abort(grpc.StatusCode.UNKNOWN, str(error))
        if "read_array" in fields:
            fields["read_array"] = fields["read_array"].tolist()
        return response(**fields)

    for name in (name for name in dir(calls) if name[0].isupper()):
        response = getattr(nidaqmx_pb2, f"{name}Response")
        setattr(servicer, name, functools.partial(serve, getattr(calls, name), response))
    return servicer


class NiSimulator(Instrument):
    name = "ni"
    possible_faults = ("silence", "unplug", "overflow", "saturate", "drift")

    def __init__(self, tank: LiveTank, seed: int) -> None:
        super().__init__(tank, seed)
        self.chassis = Chassis(tank, self.faults, self.force)
        self._pool = ThreadPoolExecutor(2)
        self._server = grpc.server(self._pool)
        nidaqmx_pb2_grpc.add_NiDAQmxServicer_to_server(_servicer(self.chassis), self._server)
        self.address = f"{HOST}:{self._server.add_insecure_port(f'{HOST}:0')}"
        self._server.start()

    def rig(self, channel: str) -> str:
        return f"""\
driver = "ni-daqmx"
server = "{self.address}"
rate = "1000 Hz"

[[device.channel]]
name = "{channel}"
kind = "bridge"
input = "cDAQ1Mod1/ai0"
null = true
shunt = 100000
sensor = "SIM-LC1"

[[device.channel]]
name = "position"
kind = "linear_encoder"
input = "cDAQ1Mod3/ctr0"
distance_per_pulse = "0.8 mm"

[[device.channel]]
name = "shaft_angle"
kind = "pulses"
input = "cDAQ1Mod3/ctr1"
pulses_per_rev = 12
"""

    def step(self) -> None:
        time.sleep(0.02)  # the server has threads of its own

    def release(self) -> None:
        self._server.stop(None).wait()
        self._pool.shutdown()
