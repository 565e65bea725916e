"""Finding drivers by name."""

from importlib.metadata import entry_points

from ...records.base.errors import IcetankError, suggest
from ...records.device import Device, DeviceSetup

GROUP = "icetank.drivers"


def driver_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def driver_class(name: str) -> type[Device]:
    drivers = entry_points(group=GROUP)
    if name not in drivers.names:
        hint = suggest(name, driver_names(), label="Installed drivers")
        raise IcetankError(f'there is no driver "{name}". {hint}')
    return drivers[name].load()


def make_device(setup: DeviceSetup) -> Device:
    try:
        driver = driver_class(setup.entry.driver)
    except IcetankError as error:
        raise IcetankError(f"{setup.place}: {error}") from None
    return driver(setup)
