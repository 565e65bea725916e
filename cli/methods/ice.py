"""`ice`: an ice sheet's data sheet, single ice tests, cores and water properties."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import Folder, Json, option, quantity
from ..common.output import finish, print_grid, print_table, user_errors

if TYPE_CHECKING:
    from ...records.base.notices import Notice

app = typer.Typer(help="Properties of ice and water.", no_args_is_help=True, rich_markup_mode=None)
Required = Annotated[str, typer.Option(metavar="VALUE")]


@app.command()
def sheet(
    folder: Folder,
    name: Annotated[str | None, typer.Argument(metavar="[SHEET]")] = None,
    as_json: Json = False,
) -> None:
    """The data sheet of one ice sheet or of all, with checks against the target."""
    with user_errors():
        from ...analysis.ice.datasheet import PROPERTIES, data_sheet
        from ...records.base.errors import IcetankError
        from ...records.campaign.folder import Campaign
        from ...reports.common.numbers import fixed, with_interval

        campaign = Campaign(folder)
        campaign.require_possible()
        sheets = [data_sheet(campaign, each) for each in ([name] if name else campaign.sheets)]
        if not sheets:
            raise IcetankError(f"{folder}: there is no sheet. Add one to ice/sheets.csv.")
    for each in [] if as_json else sheets:
        print_table(
            [f"Sheet {each.name}", "mean ± 95 %", "", "scatter [%]", "readings"],
            (
                [
                    title,
                    with_interval(m.value * f, m.u95 * f),
                    unit,
                    fixed(100 * m.variation, 1),
                    str(m.count),
                ]
                for key, m in each.properties.items()
                for title, unit, f in [PROPERTIES[key]]
            ),
            left=(0, 2),
        )
        if each.strength.rate is not None:
            print(f"Strength changes by {100 * each.strength.rate:+.1f} % per hour.")
        for check in each.checks:
            print(
                f"{'ok     ' if check.ok else 'NOT MET'} {check.name}: {check.found} "
                f"({check.wanted})"
            )
        print()
    described = [
        {
            "name": each.name,
            "properties": {key: asdict(value) for key, value in each.properties.items()},
            "strength_rate_per_hour": each.strength.rate,
            "checks": [asdict(check) for check in each.checks],
        }
        for each in sheets
    ]
    finish(
        as_json,
        {"sheets": described},
        [*campaign.warnings, *(w for s in sheets for w in s.warnings)],
    )


@app.command()
def beam(
    length: Annotated[str, option("The distance from the load to the crack, or the span.")],
    width: Required,
    thickness: Required,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A load trace, in which the break is found."),
    ] = None,
    load: Annotated[str | None, option("The breaking load, if there is no trace.")] = None,
    three_point: Annotated[
        bool, typer.Option("--three-point", help="The beam is simply supported, not a cantilever.")
    ] = False,
    deflection: Annotated[
        str | None, option("The deflection at that load, for the modulus.")
    ] = None,
    channel: Annotated[str, option("The load channel of the trace.", "NAME")] = "load",
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Flexural strength from one beam test. With a deflection, also the modulus."""
    with user_errors():
        from ...analysis.ice.breaking_load import breaking_load
        from ...analysis.ice.single_tests import analyse_beam
        from ...records.base.errors import IcetankError

        if (file is None) == (load is None):
            raise IcetankError("Give either a FILE with the trace, or --load.")
        sizes = {"length": length, "width": width, "thickness": thickness}
        size: dict[str, Any] = {
            key: quantity(text, "m", f"--{key}", positive=True) for key, text in sizes.items()
        }
        data = file and reader.read(file)
        picked = data and breaking_load(data, channel)
        force = picked.load if picked else quantity(load, "N", "--load", positive=True) or 0
        method = "three_point" if three_point else "cantilever"
        bend = quantity(deflection, "m", "--deflection", positive=True)
        found = analyse_beam(method, load=force, deflection=bend, **size)
    when = f" at {picked.time:.2f} s" if picked else ""
    lines = [
        f"The beam broke under {force:.4g} N{when}: "
        f"flexural strength {found.flexural_strength / 1e3:.4g} kPa."
    ]
    if found.modulus:
        lines.append(f"Modulus {found.modulus / 1e6:.4g} MPa.")
    trace_warnings = [*data.warnings, *picked.warnings] if data and picked else []
    finish(
        as_json,
        {
            "load": force,
            "time": picked and picked.time,
            "flexural_strength": found.flexural_strength,
            "modulus": found.modulus,
        },
        [*trace_warnings, *found.warnings],
        *lines,
    )


@app.command()
def plate(
    load: Required,
    deflection: Required,
    thickness: Required,
    water_density: Required,
    load_radius: Required = "0",
    poisson: Annotated[float, typer.Option(min=0, max=0.5)] = 0.3,
    as_json: Json = False,
) -> None:
    """Characteristic length and modulus from the deflection of the floating sheet."""
    with user_errors():
        from ...analysis.ice.single_tests import analyse_plate

        force, bend, h, density = (
            quantity(text, unit, name, positive=True) or 0
            for text, unit, name in (
                (load, "N", "--load"),
                (deflection, "m", "--deflection"),
                (thickness, "m", "--thickness"),
                (water_density, "kg/m3", "--water-density"),
            )
        )
        radius = abs(quantity(load_radius, "m", "--load-radius") or 0)
        found = analyse_plate(
            load=force,
            deflection=bend,
            thickness=h,
            water_density=density,
            load_radius=radius,
            poisson=poisson,
        )
    length, modulus = found.characteristic_length, found.modulus
    finish(
        as_json,
        {"characteristic_length": length, "modulus": modulus},
        found.warnings,
        f"Characteristic length {length:.4g} m; modulus {modulus / 1e6:.4g} MPa.",
    )


@app.command()
def core(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A table with a row for each section.")
    ],
    method: Annotated[
        str,
        option("The formula for the brine volume: auto, frankenstein-garner or cox-weeks.", "NAME"),
    ] = "auto",
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Flexural strength of sea ice, from the temperature and salinity of cores."""
    with user_errors():
        from ...analysis.ice.core import analyse_cores, mean_strength, read_cores
        from ...records.base.errors import IcetankError
        from ...reports.text.trial import core_grid, core_sentence

        warnings: list[Notice] = []
        cores = analyse_cores(
            read_cores(table, reader.columns, warnings, options=reader.options), method=method
        )
        warnings += [warning for each in cores for warning in each.warnings]
        mean = mean_strength(cores)
        if mean is None:
            raise IcetankError(f"{table}: no section gives a strength. {warnings[-1]}")
    if len(cores) == 1:
        print_grid(core_grid(cores[0]), as_json)
    rows = {
        n: row | {"core": each.name}
        for each in cores
        for n, row in each.sections.to_dict("index").items()
    }
    result = {
        "flexural_strength": mean.flexural_strength,
        "cores": [
            {key: getattr(c, key) for key in ("name", "flexural_strength", "std")} for c in cores
        ],
        "sections": [rows[number] for number in sorted(rows)],
    }
    lines = [core_sentence(each) for each in cores]
    if len(cores) > 1:
        lines.append(f"Mean of {mean.count} cores: {mean.flexural_strength / 1e3:.0f} kPa.")
    finish(as_json, result, warnings, *lines)


@app.command()
def water(
    temperature: Annotated[str, option("The water temperature in °C.")],
    salinity: Annotated[str, option('The salinity, such as "35 ppt".')] = "0",
    as_json: Json = False,
) -> None:
    """Density and kinematic viscosity of fresh or salt water."""
    with user_errors():
        from ...analysis.core.water import water_properties

        found = water_properties(
            temperature=quantity(temperature, "°C", "--temperature") or 0,
            salinity=quantity(salinity, "1", "--salinity") or 0,
        )
    finish(
        as_json,
        asdict(found),
        [],
        f"Density {found.density:.2f} kg/m3; viscosity {found.viscosity:.4e} m2/s.",
    )
