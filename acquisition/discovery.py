"""What is connected to this computer."""

from dataclasses import dataclass

from ..records.base.errors import IcetankError
from ..records.base.notices import Notice
from .drivers.link import host_and_port
from .drivers.ni_system import NiDevice, list_ni_devices


@dataclass(frozen=True)
class Discovery:
    """The serial ports and NI devices. `ports` maps each port's name to its description."""

    ports: dict[str, str]
    ni: list[NiDevice]
    warnings: list[Notice]


def discover(ni_server: str | None = None) -> Discovery:
    if ni_server:
        host_and_port(ni_server)
    ports, ni, warnings = {}, [], []
    try:
        from serial.tools.list_ports import comports

        ports = {port.device: port.description for port in sorted(comports())}
    except (ImportError, AttributeError, OSError) as error:  # the system lacks what pyserial needs
        text = f"Serial ports cannot be listed ({error}). Type the port's name yourself."
        warnings.append(Notice("ports-not-listed", text))
    try:
        ni = list_ni_devices(ni_server)
    except IcetankError as error:
        warnings.append(Notice("ni-devices-not-listed", f"NI devices cannot be listed: {error}."))
    return Discovery(ports, ni, warnings)
