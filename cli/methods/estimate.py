"""`estimate`: the published formulas for a ship or a structure, side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..common.file_options import FileReader
from ..common.options import Json, Plot, option, quantity
from ..common.output import finish, print_table, user_errors
from ..common.plot_option import draw

if TYPE_CHECKING:
    from ...analysis.estimates.cases import Cases
    from ...analysis.estimates.comparison import Estimates
    from ...records.base.file_options import FileOptions
    from ...records.base.notices import Notice

app = typer.Typer(
    help="Compare the published formulas for a ship or a structure.", no_args_is_help=True
)

Text = str | None
Campaign = Annotated[
    Path | None,
    typer.Argument(metavar="[DIR]", help="A campaign. The options override its target."),
]
Thickness = Annotated[Text, option("The ice thickness.")]
Strength = Annotated[
    Text,
    typer.Option(
        "--strength",
        "--flexural-strength",
        metavar="VALUE",
        help="The flexural strength of the ice.",
    ),
]
Speed = Annotated[Text, option('The speed, such as "3 kn".')]
Modulus = Annotated[Text, option("The elastic modulus of the ice.")]
Friction = Annotated[Text, option("The friction coefficient of ice on the surface.")]
Poisson = Annotated[Text, option("Poisson's ratio of the ice. [default: 0.3]")]
WaterDensity = Annotated[Text, option("[default: 1025 kg/m3, or 1000 with --model]")]
IceDensity = Annotated[Text, option("[default: 900 kg/m3]")]
Scale = Annotated[
    Text, option("Also give the forces at the other scale, for this scale ratio.", "N")
]
Model = Annotated[bool, typer.Option("--model", help="The options describe the model.")]


@app.command()
def ship(
    folder: Campaign = None,
    length: Annotated[Text, option("The waterline length.")] = None,
    beam: Annotated[Text, option("The waterline beam.")] = None,
    draught: Annotated[Text, option("The draught in ice.")] = None,
    thickness: Thickness = None,
    flexural_strength: Strength = None,
    speed: Speed = None,
    modulus: Modulus = None,
    friction: Friction = None,
    poisson: Poisson = None,
    snow: Annotated[Text, option("The depth of snow on the ice.")] = None,
    water_density: WaterDensity = None,
    ice_density: IceDensity = None,
    stem_angle: Annotated[Text, option('From the horizontal, such as "25 deg".')] = None,
    waterline_angle: Annotated[Text, option("The half entrance angle, at B/4.")] = None,
    buttock_angle: Annotated[Text, option("The rake of the bow, at B/4.")] = None,
    bow_length: Annotated[Text, option("From the stem to the parallel body.")] = None,
    parallel_length: Annotated[Text, option("The length of the parallel body.")] = None,
    bow_area: Annotated[Text, option("The waterplane area of the bow.")] = None,
    bulb: Annotated[bool, typer.Option("--bulb", help="The bow has a bulb.")] = False,
    mu0: Annotated[Text, option("Shimansky's coefficient. [default: for a wedge bow]")] = None,
    eta2: Annotated[Text, option("Shimansky's coefficient. [default: for a wedge bow]")] = None,
    bow_lines: Annotated[
        Path | None,
        option("A table of x, waterline_angle and frame_angle, to give mu0 and eta2.", "FILE"),
    ] = None,
    vance_hull: Annotated[
        Text,
        option("The hull whose coefficients Vance's formula uses. [default: mackinaw]", "NAME"),
    ] = None,
    ice_class: Annotated[Text, option('"IA Super", IA, IB or IC.', "CLASS")] = None,
    power: Annotated[Text, option("The power delivered to all propellers together.")] = None,
    diameter: Annotated[Text, option("The propeller diameter.")] = None,
    shafts: Annotated[Text, option("The number of shafts.", "N")] = None,
    fixed_pitch: Annotated[
        bool, typer.Option("--fixed-pitch", help="Fixed pitch, with no electric drive.")
    ] = False,
    merit: Annotated[Text, option("KT/KQ^(2/3) at bollard pull. [default: 2.9]")] = None,
    open_water_speed: Annotated[Text, option("The open-water speed at full power.")] = None,
    scale: Scale = None,
    model: Model = False,
    plot: Plot = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Resistance in level, broken and brash ice, and thrust.

    The options describe the full-scale ship. A formula that lacks an input lists what it needs.
    """
    options = dict(locals())
    with user_errors():
        from ...analysis.estimates.shimansky import read_bow

        form: dict[str, float] = {}
        warnings: list[Notice] = []
        if bow_lines:
            bow = read_bow(bow_lines, reader.columns, reader.options)
            form, warnings = {"mu0": bow.mu0, "eta2": bow.eta2}, list(bow.warnings)
        _compare("ship", _cases(folder, None, reader.options), options, form, warnings)


@app.command()
def structure(
    folder: Campaign = None,
    name: Annotated[Text, option("The name of one of the campaign's structures.", "NAME")] = None,
    shape: Annotated[Text, option("cylinder, flat, wedge, cone or slope.", "SHAPE")] = None,
    width: Annotated[
        Text,
        typer.Option("--width", "--diameter", metavar="VALUE", help="The width at the waterline."),
    ] = None,
    thickness: Thickness = None,
    flexural_strength: Strength = None,
    compressive_strength: Annotated[Text, option("The uniaxial compressive strength.")] = None,
    speed: Speed = None,
    modulus: Modulus = None,
    friction: Friction = None,
    poisson: Poisson = None,
    water_density: WaterDensity = None,
    ice_density: IceDensity = None,
    slope: Annotated[Text, option('From the horizontal, such as "45 deg".')] = None,
    top_width: Annotated[Text, option("The width of a cone at its top.")] = None,
    ride_height: Annotated[Text, option("How high the ice rides up.")] = None,
    ride_thickness: Annotated[
        Text, option("The thickness of the ice on a cone. [default: --thickness]")
    ] = None,
    nose_angle: Annotated[Text, option("The full angle of a wedge's nose.")] = None,
    floe_width: Annotated[
        Text, option("The floe width, for Korzhavin. [default: 15 widths or more]")
    ] = None,
    contact: Annotated[
        Text, option("The contact factor k of Korzhavin and Michel-Toussaint.")
    ] = None,
    slow_strength: Annotated[
        bool, typer.Option("--slow-strength", help="Apply Korzhavin's factor for speed.")
    ] = False,
    brittle_strength: Annotated[Text, option("The brittle strength, for Michel-Toussaint.")] = None,
    entering: Annotated[
        bool, typer.Option("--entering", help="For Schwarz: a square pile enters the ice edge.")
    ] = False,
    reference_strength: Annotated[Text, option("CR in the ISO formula. [default: 2.8 MPa]")] = None,
    rubble_height: Annotated[Text, option("The height of the rubble on a slope.")] = None,
    rubble_angle: Annotated[Text, option("The slope angle of that rubble.")] = None,
    friction_angle: Annotated[
        Text, option("The internal friction angle of rubble or a ridge.")
    ] = None,
    porosity: Annotated[Text, option("[default: 0.3 in rubble, 0 in a ridge]")] = None,
    cohesion: Annotated[Text, option("The cohesion of the rubble. [default: 0]")] = None,
    ice_friction: Annotated[
        Text, option("The friction coefficient of ice on ice. [default: 0.05]")
    ] = None,
    ridge_width: Annotated[Text, option("The width, measured across the ridge.")] = None,
    ridge_depth: Annotated[Text, option("The total thickness of the ridge.")] = None,
    bond_strength: Annotated[Text, option("The adfreeze strength of ice on a cone.")] = None,
    scale: Scale = None,
    model: Model = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Loads on a pier, a cone or a slope, from level ice, ridges and adfreeze.

    The options are at full scale. A formula that lacks an input lists what it needs.
    """
    options = dict(locals())
    with user_errors():
        from ...records.base.errors import IcetankError

        cases = _cases(folder, name or "")
        if not (subject := shape or (cases and cases.subject)) or subject == "ship":
            raise IcetankError("Give the --shape: cylinder, flat, wedge, cone or slope.")
        _compare(subject.lower(), cases, options, {}, [])


@app.command()
def formulas(as_json: Json = False) -> None:
    """List every formula with its source, its range and what it was checked against."""
    from ...analysis.estimates.comparison import METHODS
    from ...analysis.estimates.formula import CHECKS

    listed = [
        {
            "name": formula.name,
            "title": formula.title,
            "source": formula.source,
            "check": formula.check,
            "full_scale_only": formula.full_scale,
            "range": [f"{limit.name}: {limit.span}" for limit in formula.ranges],
        }
        for formula in dict.fromkeys(m.formula for methods in METHODS.values() for m in methods)
    ]
    lines = []
    for entry in listed:
        limits = (
            ["full scale only", *entry["range"]] if entry["full_scale_only"] else entry["range"]
        )
        lines += [
            entry["name"],
            f"  Source: {entry['source']}",
            f"  Checked against: {CHECKS[entry['check']]}",
            f"  Range: {'; '.join(limits) or 'none is stated'}",
        ]
    finish(as_json, {"formulas": listed}, [], *lines)


def _cases(
    folder: Path | None, name: str | None, file_options: "FileOptions | None" = None
) -> "Cases | None":
    """The campaign's inputs for the structure `name`, or for its ship if `name` is None."""
    from ...analysis.estimates.cases import Cases
    from ...records.base.errors import IcetankError
    from ...records.campaign.folder import Campaign

    if folder is None:
        return None
    campaign = Campaign(folder, file_options)
    campaign.require_possible()
    if name is None and campaign.settings.structure:
        raise IcetankError(f"{folder} tests structures. Use `icetank estimate structure`.")
    return Cases(campaign, None if name is None else campaign.settings.structure_named(name))


def _flag(name: str) -> str:
    return "--strength" if name == "flexural_strength" else f"--{name.replace('_', '-')}"


def _compare(
    subject: str,
    cases: "Cases | None",
    options: dict[str, Any],
    given: dict[str, Any],
    warnings: list["Notice"],
) -> None:
    """Parse the options into a case, evaluate the formulas and print the results."""
    from ...analysis.estimates import two_scales
    from ...analysis.estimates.inputs import UNITS
    from ...records.base import plausible_ranges as ranges
    from ...records.base.errors import IcetankError

    full_scale = {
        "thickness": ranges.SEA_ICE_THICKNESS,
        "flexural_strength": ranges.SEA_ICE_STRENGTH,
    }
    expected = ranges.MODEL_ICE if options["model"] else full_scale
    for name, text in options.items():
        if name in UNITS and text is not None:
            given[name] = quantity(text, UNITS[name], _flag(name), expected=expected.get(name))
        elif text and name in (*_SWITCHES, "ice_class", "vance_hull"):
            given[name] = text
    is_model, notes = options["model"], []
    scale = quantity(options["scale"], "1", "--scale", positive=True)
    if cases and (scale or is_model):
        raise IcetankError("A campaign has its own scale. Remove --scale and --model.")
    if is_model and not scale:
        raise IcetankError(
            "--model needs --scale, because some formulas are valid only at full scale."
        )
    if scale and scale < 1:
        raise IcetankError("--scale is full-scale length over model length, so it is 1 or more.")
    case = two_scales.default_densities(is_model=is_model)
    case |= (cases.full_scale(notes) if cases else {}) | given
    density, (lowest, highest) = case["water_density"], two_scales.WATER_DENSITY_LIMITS
    if not lowest <= density <= highest:
        raise IcetankError(f"--water-density must lie between {lowest} and {highest} kg/m3.")
    scaling = cases.scaling if cases else None
    if scale:
        scaling = two_scales.default_scaling(scale, water_density=density, is_model=is_model)
    found = two_scales.compare_at_two_scales(subject, case, scaling, is_model=is_model)
    asked = found.given
    if not asked.rows:
        raise IcetankError("\n  ".join(["No formula can be evaluated.", *_left_out(asked)]))
    if options["plot"]:
        from ...reports.figures.estimates import estimates_figure

        draw(options["plot"], lambda: estimates_figure(asked), simulated=False)
    warnings += [*(cases.campaign.warnings if cases else []), *asked.warnings]
    _show(asked, found.other, options, [*notes, *asked.notes], warnings)


_SWITCHES = ("bulb", "fixed_pitch", "slow_strength", "entering")


def _left_out(estimates: "Estimates") -> list[str]:
    return [
        f"{entry.method.title}: {entry.reason or 'needs ' + ' '.join(map(_flag, entry.needs))}"
        for entry in estimates.left_out
    ]


def _show(
    asked: "Estimates",
    other: "Estimates | None",
    options: dict[str, Any],
    notes: list[str],
    warnings: list["Notice"],
) -> None:
    at_other_scale = {row.method: row.estimate for row in other.rows} if other else {}
    key = "full_scale" if options["model"] else "model"
    rows = [
        {
            "name": row.method.name,
            "title": row.method.title,
            "group": row.method.group,
            "force": row.estimate.force,
            f"{key}_force": at_other_scale[row.method].force
            if row.method in at_other_scale
            else None,
            "parts": row.estimate.parts,
            **row.estimate.details,
            "top_speed": asked.top_speed(row.method),
            "outside": row.estimate.warnings,
            f"{key}_outside": at_other_scale[row.method].warnings
            if row.method in at_other_scale
            else (),
            "notes": row.estimate.notes,
            "source": row.method.formula.source,
            "check": row.method.formula.check,
        }
        for row in asked.rows
    ]
    lines = [f"{row['title']}: {note}." for row in rows for note in row["notes"]]
    lines += [
        f"{row['title']}, {key.replace('_', ' ')}: {warning}."
        for row in rows
        for warning in row[f"{key}_outside"]
        if warning not in row["outside"]
    ]
    if not options["as_json"]:
        _print(rows, key)
    missing = [
        {"name": entry.method.name, "needs": entry.needs, "reason": entry.reason}
        for entry in asked.left_out
    ]
    finish(
        options["as_json"],
        {"estimates": rows, "left_out": missing, "inputs": dict(asked.case), "notes": notes},
        warnings,
        *(
            "\n  ".join([f"\n{title}", *items])
            for title, items in (("Notes", [*notes, *lines]), ("Left out", _left_out(asked)))
            if items
        ),
        *([f"\nFigure: {options['plot']}"] if options["plot"] else []),
    )


def _print(rows: list[dict[str, Any]], key: str) -> None:
    from ...analysis.estimates.comparison import GROUPS
    from ...analysis.estimates.formula import CHECKS
    from ...records.base.quantities import KNOT
    from ...reports.common.numbers import force_unit, significant

    def forces(title: str, name: str, outside: str) -> dict[str, list[str]]:
        unit, size = force_unit(max(row[name] or 0 for row in rows))
        cells = [
            significant(row[name] and row[name] / size, 4) + ("*" if row[outside] else " ")
            for row in rows
        ]
        return {f"{title} [{unit}]": cells} if any(row[name] is not None for row in rows) else {}

    groups = [GROUPS[row["group"]] for row in rows]
    table = {
        "": ["" if group in groups[:n] else group for n, group in enumerate(groups)],
        "formula": [row["title"] for row in rows],
        **forces("force", "force", "outside"),
        **forces(key.replace("_", " "), f"{key}_force", f"{key}_outside"),
    }
    unit, newtons = force_unit(max(row["force"] for row in rows))
    for name, title, size in (
        ("pressure", "pressure [kPa]", 1e3),
        ("vertical", f"vertical [{unit}]", newtons),
        ("power", "power [kW]", 1e3),
        ("top_speed", "top speed [kn]", KNOT),
    ):
        if any(row.get(name) is not None for row in rows):
            table[title] = [
                "" if r.get(name) is None else significant(r[name] / size, 4) for r in rows
            ]
    table["checked against"] = [CHECKS[row["check"]] for row in rows]
    print_table(list(table), zip(*table.values(), strict=True), left=(0, 1, len(table) - 1))
    if any(row["outside"] or row[f"{key}_outside"] for row in rows):
        print("* outside the formula's range of validity")
