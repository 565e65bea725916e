"""Reaching NI-DAQmx, on this computer or through NI's gRPC device server."""

from collections import namedtuple
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import grpc
import nidaqmx
from nidaqmx import errors
from nidaqmx.system import System

from ...records.base.errors import IcetankError

_CALL_TIME = 10.0
_REMEDIES = {
    (-200279, -200361, -200010, -200019, -201314, -200141): (
        "its buffer overflowed, so samples were lost. Raise `buffer`, or lower `rate`"
    ),
    (-88709, -50405, -200045, -201003, -201390, -88705, -88708, -88710): (
        "the device is disconnected. Check its cable and its power"
    ),
    (-200284, -200474): "it has stopped sending samples. Check its cable",
    (-200220, -200170): (
        "there is no such input of this kind. `icetank devices` lists them, with --server if the "
        "rig has one"
    ),
    (-50103,): "another program has the device. Close it",
    (
        -89120,
        -89136,
        -89137,
        -200303,
    ): "the sample clock cannot reach a counter. Use another counter",
    (-200696, -201203, -201204): "this input has no null or shunt. Remove that key",
    (-201493,): "the shunt calibration is out of range. Check the wiring and the resistances",
}


@contextmanager
def explaining_errors() -> Iterator[None]:
    """Turn nidaqmx's errors into an `IcetankError` that says what to do."""
    try:
        yield
    except errors.DaqNotFoundError:
        raise IcetankError(
            "the NI-DAQmx driver is not installed. Install it from ni.com, or with "
            "`python -m nidaqmx installdriver`, and restart the computer"
        ) from None
    except errors.DaqNotSupportedError:
        raise IcetankError(
            "NI-DAQmx runs on Windows and Linux only. Set `server` to a computer that has it and "
            "NI's gRPC device server"
        ) from None
    except errors.RpcError as error:
        raise IcetankError(
            f"the NI device server does not answer ({error.description}). Check `server`, and "
            "that it is running"
        ) from None
    except errors.DaqError as error:
        detail = " ".join(str(error).split("\n\nStatus Code")[0].split())[:300].rstrip(".")
        remedy = next((text for codes, text in _REMEDIES.items() if error.error_code in codes), "")
        text = f"{remedy} (NI-DAQmx {error.error_code}: {detail})"
        raise IcetankError(text if remedy else f"NI-DAQmx {error.error_code}: {detail}") from None


class _Details(
    namedtuple("_Details", "method timeout metadata credentials"), grpc.ClientCallDetails
):
    pass


class _Deadline(grpc.UnaryUnaryClientInterceptor):
    """Gives every gRPC call a time limit.

    nidaqmx sets none, so a call would never return if the network cable were pulled out.
    """

    def intercept_unary_unary(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, continuation: Callable[..., Any], call: Any, request: Any
    ) -> Any:
        return continuation(
            _Details(call.method, _CALL_TIME, call.metadata, call.credentials), request
        )


class Connection:
    def __init__(self, server: str | None) -> None:
        self._channel = self.options = None
        if server:
            settings = [
                ("grpc.enable_http_proxy", 0),
                ("grpc.max_receive_message_length", -1),
                # A shared connection would keep its long back-off after the server came back.
                ("grpc.use_local_subchannel_pool", 1),
            ]
            self._channel = grpc.intercept_channel(
                grpc.insecure_channel(server, settings), _Deadline()
            )
            self.options = nidaqmx.GrpcSessionOptions(self._channel, "")

    def system(self) -> System:
        return System.remote(self.options) if self.options else System.local()

    def close(self) -> None:
        if self._channel:
            self._channel.close()


@dataclass(frozen=True)
class NiDevice:
    name: str
    product: str
    serial: str
    analog_inputs: list[str]
    counters: list[str]


def list_ni_devices(server: str | None = None) -> list[NiDevice]:
    connection = Connection(server)
    try:
        with explaining_errors():
            return [
                NiDevice(
                    device.name,
                    device.product_type,
                    f"{device.serial_num:08X}",
                    list(device.ai_physical_chans.channel_names),
                    list(device.ci_physical_chans.channel_names),
                )
                for device in connection.system().devices
            ]
    finally:
        connection.close()
