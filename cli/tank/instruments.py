"""`devices` and `simulate`: listing the connected instruments, and simulating instruments."""

import contextlib
import sys
import time
from dataclasses import asdict
from typing import Annotated

import typer

from ..common.options import Folder, Json
from ..common.output import finish, print_table, user_errors


def devices(
    server: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Ask this NI gRPC device server.")
    ] = None,
    as_json: Json = False,
    search: Annotated[
        bool,
        typer.Option("--discover", help="Also search the network for openDAQ amplifiers."),
    ] = False,
) -> None:
    """List the drivers, serial ports and NI devices."""
    with user_errors():
        from ...acquisition.discovery import discover
        from ...acquisition.drivers.opendaq import discover_amplifiers
        from ...acquisition.engine.registry import driver_names

        discovery = discover(server)
        amplifiers = discover_amplifiers() if search else {}
    ports, found = discovery.ports, discovery.ni
    if not as_json:
        print(f"Drivers: {', '.join(driver_names())}")
        print("Serial ports:" + ("" if ports else " none"))
        for port, description in ports.items():
            print(f"  {port}  {description}")
        if search:
            print("openDAQ amplifiers:" + ("" if amplifiers else " none"))
        for address, name in amplifiers.items():
            print(f"  {address}  {name}")
        if found:
            print_table(
                ["NI device", "product", "serial", "analog inputs", "counters"],
                (
                    [d.name, d.product, d.serial, _span(d.analog_inputs), _span(d.counters)]
                    for d in found
                ),
                left=range(5),
            )
    listed = [{"port": port, "description": text} for port, text in ports.items()]
    result = {"drivers": driver_names(), "serial_ports": listed, "ni": [asdict(d) for d in found]}
    result["opendaq"] = [{"address": key, "name": name} for key, name in amplifiers.items()]
    finish(as_json, result, discovery.warnings)


def _span(names: list[str]) -> str:
    return " to ".join(dict.fromkeys(names[:1] + names[-1:]))


def simulate(
    folder: Folder,
    write: Annotated[
        bool, typer.Option("--write", help="Use the rig file as DIR/rig.toml until Ctrl-C.")
    ] = False,
    pty: Annotated[
        bool, typer.Option("--pty", help="Use pseudo-terminals instead of loopback sockets.")
    ] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME:KIND[@START[+SECONDS]]",
            help="Such as gsv:unplug@20+3, nmea:corrupt or ni:drift=100. Repeatable.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, help="Random seed of the ice. [default: the campaign's, or 1]"),
    ] = None,
) -> None:
    """Start simulated instruments for the real drivers, and print a rig file that uses them.

    The virtual carriage runs each test as its recording begins. Ctrl-C stops the instruments.
    """
    with user_errors():
        from ...hardware_sims.instruments.bench import Bench, borrowed_rig
        from ...hardware_sims.instruments.faults import FaultPlan
        from ...records.campaign.folder import Campaign
        from ..common.keys import on_interrupt

        campaign = Campaign(folder)
        plans = [FaultPlan.parse(text) for text in fault or ()]
        stopped: list[bool] = []
        with (
            on_interrupt(lambda: stopped.append(True)),
            Bench(campaign, seed=seed, cable="pty" if pty else "tcp", faults=plans) as bench,
            borrowed_rig(campaign, bench.rig()) if write else contextlib.nullcontext(),
        ):
            bench.add_sensors()
            print(bench.rig(), flush=True)
            advice = "" if write else f"save that as {folder / 'rig.toml'} and "
            print(f'Running. Now {advice}run: icetank record "{folder}"', file=sys.stderr)
            while not stopped:
                if news := bench.follow():
                    print(news, file=sys.stderr)
                time.sleep(0.05)
