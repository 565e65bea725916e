"""`ice`: a sheet's data, single tests, and water."""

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
Needed = Annotated[str, typer.Option(metavar="VALUE")]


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
            print(f"Strength changes by {100 * each.strength.rate:+.1f} % an hour.")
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
    length: Annotated[str, option("From the load to the crack, or the span.")],
    width: Needed,
    thickness: Needed,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A trace to pick the load from.")
    ] = None,
    load: Annotated[str | None, option("The breaking load, if there is no trace.")] = None,
    three_point: Annotated[bool, typer.Option("--three-point", help="Not a cantilever.")] = False,
    deflection: Annotated[str | None, option("At that load, for the modulus.")] = None,
    channel: Annotated[str, option("The trace's load.", "NAME")] = "load",
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Flexural strength, and with a deflection the modulus, from one beam."""
    with user_errors():
        from ...analysis.ice.breaking_load import breaking_load
        from ...analysis.ice.datasheet import unit_slips
        from ...analysis.ice.formulas import BEAM_MODULUS, BEAM_STRENGTH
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
        strength = BEAM_STRENGTH[method](load=force, **size)
        bend = quantity(deflection, "m", "--deflection", positive=True)
        modulus = bend and BEAM_MODULUS[method](stiffness=force / bend, **size)
    when = f" at {picked.time:.2f} s" if picked else ""
    finish(
        as_json,
        {
            "load": force,
            "time": picked and picked.time,
            "flexural_strength": strength,
            "modulus": modulus,
        },
        [
            *([*data.warnings, *picked.warnings] if data and picked else []),
            *unit_slips("flexural_strength", [strength]),
            *unit_slips("modulus", [modulus] if modulus else []),
        ],
        f"It broke under {force:.4g} N{when}: flexural strength {strength / 1e3:.4g} kPa.",
        *([f"Modulus {modulus / 1e6:.4g} MPa."] if modulus else []),
    )


@app.command()
def plate(
    load: Needed,
    deflection: Needed,
    thickness: Needed,
    water_density: Needed,
    load_radius: Needed = "0",
    poisson: Annotated[float, typer.Option(min=0, max=0.5)] = 0.3,
    as_json: Json = False,
) -> None:
    """Characteristic length and modulus from the deflection of the floating sheet."""
    with user_errors():
        from ...analysis.ice.datasheet import unit_slips
        from ...analysis.ice.formulas import plate_length, plate_modulus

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
        length = plate_length(stiffness=force / bend, water_density=density, load_radius=radius)
        modulus = plate_modulus(length=length, thickness=h, water_density=density, poisson=poisson)
    text = f"Characteristic length {length:.4g} m; modulus {modulus / 1e6:.4g} MPa."
    finish(
        as_json,
        {"characteristic_length": length, "modulus": modulus},
        unit_slips("modulus", [modulus]),
        text,
    )


@app.command()
def core(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each section.")],
    method: Annotated[
        str, option("For the brine volume: auto, frankenstein-garner or cox-weeks.", "NAME")
    ] = "auto",
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Flexural strength of sea ice, from the temperature and salinity of cores."""
    with user_errors():
        import numpy as np

        from ...analysis.ice.core import analyse_cores, read_cores
        from ...records.base.errors import IcetankError
        from ...reports.text.trial import core_grid, core_sentence

        warnings: list[Notice] = []
        cores = analyse_cores(
            read_cores(table, reader.columns, warnings, options=reader.options), method=method
        )
        warnings += [warning for each in cores for warning in each.warnings]
        strengths = [each.flexural_strength for each in cores if each.flexural_strength > 0]
        if not strengths:
            raise IcetankError(f"{table}: no section gives a strength. {warnings[-1]}")
    if len(cores) == 1:
        print_grid(core_grid(cores[0]), as_json)
    rows = {
        n: row | {"core": each.name}
        for each in cores
        for n, row in each.sections.to_dict("index").items()
    }
    mean = float(np.mean(strengths))
    result = {
        "flexural_strength": mean,
        "cores": [
            {key: getattr(c, key) for key in ("name", "flexural_strength", "std")} for c in cores
        ],
        "sections": [rows[number] for number in sorted(rows)],
    }
    overall = [f"Mean of {len(strengths)} cores: {mean / 1e3:.0f} kPa."] * (len(cores) > 1)
    finish(as_json, result, warnings, *map(core_sentence, cores), *overall)


@app.command()
def water(
    temperature: Annotated[str, option("In °C.")],
    salinity: Annotated[str, option('Such as "35 ppt".')] = "0",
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
