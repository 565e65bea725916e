"""Modbus devices, each with its own register map. Registers are only read, never written."""

import math
import time
from abc import abstractmethod
from typing import Literal

from pydantic import Field
from pymodbus.client.mixin import ModbusClientMixin

from ...records.base.errors import IcetankError
from ...records.base.validation import Rate, Settings, Unit, Wait
from ...records.device import Device, DeviceSetup, Input, Reading, Stream
from .link import Host, Link, NetworkPort, PortOptions, open_link, stream_link
from .modbus_line import ModbusLine, NoAnswerError, RefusedError, Request, RtuLine, TcpLine
from .polling import PollTimer, late_answers

_RETRY_DELAY = 0.5
_NO_ANSWER = (
    "Check its cable and `device_id`. A Modbus TCP server needs the driver modbus-tcp, and a "
    "serial line needs modbus-rtu, even through a serial server"
)


class _RtuOptions(PortOptions):
    baudrate: int = 19200
    rate: Rate = 10.0
    timeout: Wait = 0.1


class _TcpOptions(Settings):
    host: Host
    port: NetworkPort = 502
    rate: Rate = 10.0
    timeout: Wait = 1.0


class ModbusChannel(Settings):
    """One value in a device's register map. Addresses count from 0: register 40008 is 7."""

    unit: Unit
    address: int = Field(ge=0, le=65535)
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
    device_id: int = Field(default=1, ge=1, le=247)
    table: Literal["holding", "input"] = "holding"
    word_order: Literal["big", "little"] = "big"
    scale: float = 1.0
    status_address: int | None = Field(default=None, ge=0, le=65535)
    invalid_mask: int = Field(default=0, ge=0)
    overload_mask: int = Field(default=0, ge=0)
    negative_mask: int = Field(default=0, ge=0)

    @property
    def width(self) -> int:
        return int(self.type[-2:]) // 16

    def value(self, registers: list[int], status: int) -> float:
        kind = ModbusClientMixin.DATATYPE[self.type.upper()]
        number = ModbusClientMixin.convert_from_registers(registers, kind, self.word_order)
        assert isinstance(number, int | float)
        if status & self.invalid_mask or not math.isfinite(number):
            return math.nan
        return self.scale * (-number if status & self.negative_mask else number)


class _TcpChannel(ModbusChannel):
    # A Modbus TCP server is found by its address, so many expect the unit 0 or 255.
    device_id: int = Field(default=1, ge=0, le=255)


class _Modbus(Device):
    def __init__(
        self, setup: DeviceSetup, options: _RtuOptions | _TcpOptions, line: ModbusLine
    ) -> None:
        super().__init__(setup)
        self._rate, self._timeout, self._line = options.rate, options.timeout, line
        keys = _TcpChannel if isinstance(options, _TcpOptions) else ModbusChannel
        self._channels = setup.channel_options(keys)
        for c in self._channels:
            if c.status_address is None and (c.invalid_mask or c.overload_mask or c.negative_mask):
                raise IcetankError(f"{setup.place}: a mask needs its status_address.")
        self._link: Link | None = None

    @abstractmethod
    def _connect(self) -> Link: ...

    def open(self) -> Stream:
        self._link = self._connect()
        self._line.use(self._link)
        return Stream(self._rate, tuple(Input(c.unit) for c in self._channels), "stamped")

    def start(self) -> None:
        self._timer = PollTimer(self._rate)
        self._failures: dict[int, int] = {}
        self._skipped_until: dict[int, float] = {}

    def read(self) -> list[Reading]:
        if not self._timer.wait():
            return []
        readings, refusals = [], []
        for number, channel in enumerate(self._channels):
            unit = channel.device_id
            if time.perf_counter() < self._skipped_until.get(unit, 0):
                continue
            try:
                registers, status = self._value_and_status(channel)
            except NoAnswerError:
                self.rejected += 1
                self._failures[unit] = self._failures.get(unit, 0) + 1
                # Waiting on every round for a unit that does not answer would delay the others.
                if self._failures[unit] > 2:
                    self._skipped_until[unit] = time.perf_counter() + _RETRY_DELAY
                    self.report("no-answer", f"gets no answer from unit {unit}. {_NO_ANSWER}")
            except RefusedError as error:
                refusals.append(str(error))
            else:
                self._failures[unit] = 0
                value, overload = channel.value(registers, status), status & channel.overload_mask
                readings.append(Reading(number, self._line.time_of_answer, value, bool(overload)))
        if self._line.take_late_answers():
            self.report("late-answer", late_answers(self._timeout))
        if len(refusals) == len(self._channels):
            raise IcetankError(refusals[0])
        for refusal in refusals:
            self.report("address-refused", f"answers, but {refusal}")
        return readings

    def _value_and_status(self, channel: ModbusChannel) -> tuple[list[int], int]:
        value, status = channel.address, channel.status_address
        if status is None:
            return self._registers(channel, value, channel.width), 0
        first, end = min(value, status), max(value + channel.width, status + 1)
        if end - first > 16:
            (status_word,) = self._registers(channel, status, 1)
            return self._registers(channel, value, channel.width), status_word
        # The status holds the sign, so it is read in the same request as the value.
        both = self._registers(channel, first, end - first)
        return both[value - first :][: channel.width], both[status - first]

    def _registers(self, channel: ModbusChannel, address: int, count: int) -> list[int]:
        return self._line.read(Request(channel.device_id, channel.table, address, count))

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()


class ModbusTransmitters(_Modbus):
    """Modbus RTU, on a serial port or through a serial server."""

    Options, ChannelOptions = _RtuOptions, ModbusChannel

    def __init__(self, setup: DeviceSetup) -> None:
        options = self._options = setup.options(_RtuOptions)
        if options.port.startswith("udp://"):
            raise IcetankError(f"{setup.place}: Modbus RTU needs a serial or a tcp:// port.")
        # On a serial line, frames are 3.5 characters of 11 bits apart, and at least 1.75 ms.
        pause = 0.0 if "://" in options.port else max(3.5 * 11 / options.baudrate, 1.75e-3)
        super().__init__(setup, options, RtuLine(options.timeout, pause))

    def _connect(self) -> Link:
        return open_link(self._options)


class ModbusTcp(_Modbus):
    """Modbus TCP, as controllers speak it."""

    Options, ChannelOptions = _TcpOptions, _TcpChannel

    def __init__(self, setup: DeviceSetup) -> None:
        options = self._options = setup.options(_TcpOptions)
        super().__init__(setup, options, TcpLine(options.timeout))

    def _connect(self) -> Link:
        return stream_link(self._options.host, self._options.port)
