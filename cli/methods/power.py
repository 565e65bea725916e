"""`predict` and `shaft-rates`: the ship's power in ice, and shaft rates for the next model run."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..common import model_options as model
from ..common.file_options import FileReader
from ..common.model_options import with_options
from ..common.options import Folder, Json, option, quantity
from ..common.output import finish, print_table, user_errors
from ..common.plot_option import draw
from ..common.reducing import reduce_with_progress
from ..common.route_output import route_keys

if TYPE_CHECKING:
    from ...analysis.campaign.pipeline import Reduction
    from ...analysis.propulsion.performance import PerformanceSummary


def predict(
    folder: Folder,
    speed: Annotated[
        str | None, option('The required speed, as "3 kn". [default: the target]')
    ] = None,
    thickness: Annotated[
        str | None, option("The required level-ice thickness. [default: the target]")
    ] = None,
    strength: Annotated[str | None, option("Its flexural strength. [default: the target]")] = None,
    power: Annotated[
        str | None, option('The power of all engines, as "3600 PS". [default: machinery.power]')
    ] = None,
    route: model.Route = None,
    exponent: model.Exponent = None,
    breaking_share: model.Share = None,
    repeatability: model.Repeatability = None,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """The ship's power in ice, its thickness-speed curves, and a verdict on the requirement."""
    options = {"speed": speed, "thickness": thickness, "strength": strength, "power": power}
    options |= {"exponent": exponent, "breaking_share": breaking_share}
    options["repeatability"] = repeatability
    with user_errors():
        from ...analysis.core.configuration import chosen, merged_warnings, title_of
        from ...analysis.propulsion.performance import PerformanceSummary
        from ...records.base.errors import IcetankError
        from ...records.base.notices import Notice
        from ...records.campaign.report_folder import replacing_outputs

        whole = reduce_with_progress(folder, reader)
        warnings, found, results, lines, errors = {}, [], [], [], []
        for configuration in chosen(whole.configurations, direction, variant):
            reduction = whole.for_configuration(configuration)
            title, study = title_of(configuration, whole.configurations), reduction.propulsion
            settings = with_options(study.settings, options, None, {("analysis", "route"): route})
            study = study.with_settings(settings)
            notes = warnings[title] = list(study.resistance.warnings)
            try:
                performance = PerformanceSummary.of(study, whole.campaign)
            except IcetankError as error:
                errors.append(f"{title}: {error}" if title else str(error))
                notes.append(Notice("no-ship-power", f"The ship's power cannot be given. {error}"))
                continue
            notes += performance.warnings
            found.append((title, reduction, performance))
        if not found:
            raise IcetankError("\n".join(errors))
        # A prediction for one direction or variant leaves those for the others in place.
        earlier = () if direction or variant else ("prediction", "h-v")
        with replacing_outputs(whole.campaign.report_folder, beginning=earlier) as draft:
            saved = [_saved(performance, reduction, draft) for _, reduction, performance in found]
        for (title, reduction, performance), files in zip(found, saved, strict=True):
            results.append(vars(reduction.configuration) | _keys(performance) | {"files": files})
            lines += [
                "",
                *_sentences(performance, title, whole.simulated),
                f"Curves: {files['figure']}",
            ]
            if not as_json:
                print(f"\n{title}\n" if title else "", end="")
                _print_performance(performance)
    result = results[0] | {"configurations": results, "simulated": whole.simulated}
    finish(as_json, result, merged_warnings(warnings), *lines)


def _saved(
    performance: "PerformanceSummary", reduction: "Reduction", draft: Path
) -> dict[str, Path]:
    """Write the files in `draft`, and return the paths that they will have in `report/`."""
    from ...reports.figures.power import thickness_figure

    suffix = reduction.file_suffix
    files = performance.save(draft, suffix) | {"figure": draft / f"h-v{suffix}.png"}
    draw(files["figure"], lambda: thickness_figure(performance), simulated=reduction.simulated)
    return {key: reduction.campaign.report_folder / path.name for key, path in files.items()}


def _keys(performance: "PerformanceSummary") -> dict[str, Any]:
    verdict = performance.verdict
    tables = ("curves", "limits", "against_speed", "net_thrust", "open_water", "self_propulsion")
    return {
        "verdict": verdict
        and {
            "answer": verdict.answer,
            "reason": verdict.reason,
            "available": verdict.available,
            "agreement": verdict.agreement and vars(verdict.agreement),
        },
        "target": verdict and verdict.need,
        **{name: getattr(performance, name).to_dict("records") for name in tables},
        "trials": [] if performance.trials is None else performance.trials.to_dict("records"),
        **route_keys(performance.prediction.tested_ship, performance.thickness),
    }


def _sentences(performance: "PerformanceSummary", title: str, simulated: bool) -> list[str]:
    from ...reports.common.numbers import Units
    from ...reports.text.power import trial_sentence, verdict_sentence
    from ...reports.text.resistance import assumed_sentence, route_sentence

    ship, units = performance.prediction.tested_ship, Units.of(performance.prediction.settings)
    lines = [route_sentence(ship), assumed_sentence(ship)] if ship else []
    lines.append(trial_sentence(performance))
    if performance.verdict:
        verdict = verdict_sentence(performance.verdict, simulated, units)
        lines.append(f"{title}: {verdict}" if title else verdict)
    else:
        lines.append("Give --speed and --thickness, or set them under [target], for a verdict.")
    return [line for line in lines if line]


def _print_performance(performance: "PerformanceSummary") -> None:
    from ...reports.common.numbers import Units, fixed, significant, with_uncertainty
    from ...reports.text.power import at_round_speeds

    def about(row: dict[Any, Any], name: str, unit: float) -> str:
        return with_uncertainty(row[name] / unit, row[f"{name}_u95"] / unit)

    bound, rows = performance.prediction.bound, at_round_speeds(performance)
    units = Units.of(performance.prediction.settings)
    speed, power = f"V [{units.speed_name}]", f"P [{units.power_name}]"
    if len(performance.self_propulsion):
        print("Measured self-propulsion at ship scale, and the same corrected to the target ice")
        print_table(
            [
                *("sheet", speed, "h [m]", "σ [kPa]", "R [kN]", power),
                *("R, corrected", "P, corrected", "P, predicted"),
            ],
            (
                [
                    p["sheet"],
                    fixed(p["speed"] / units.speed, 2),
                    fixed(p["thickness"], 3),
                    fixed(p["flexural_strength"] / 1e3, 0),
                    significant(p["resistance"] / 1e3, 3),
                    significant(p["power"] / units.power, 3),
                    significant(p["corrected_resistance"] / 1e3, 3),
                    significant(p["corrected_power"] / units.power, 3),
                    significant(p["predicted_power"] / units.power, 3),
                ]
                for p in performance.self_propulsion.to_dict("records")
            ),
            left=(0,),
        )
        print()
    print(f"In {rows[0]['thickness']:.3g} m of level ice")
    print_table(
        [speed, "R [kN]", "T [kN]", "n [rpm]", power, "P, no interaction", "extrapolated in"],
        (
            [
                significant(row["speed"] / units.speed, 3),
                about(row, "resistance", 1e3),
                significant(row[f"thrust{bound}"] / 1e3, 3),
                fixed(60 * row[f"shaft_rate{bound}"], 0),
                about(row, "power", units.power),
                about(row, "power_no_interaction", units.power),
                row["outside"],
            ]
            for row in rows
        ),
        left=(6,),
    )
    print(f"\nLimiting thickness, at {units.speed_text(performance.limits['speed'].iloc[0])}")
    print_table(
        [
            power,
            "h [m]",
            "95 % range",
            "h, no interaction",
            "bollard pull [kN]",
            "extrapolated in",
        ],
        (
            [
                fixed(row["power"] / units.power, 0),
                fixed(row["thickness"], 2),
                " to ".join(
                    dict.fromkeys(
                        fixed(row[f"thickness{bound}_{end}"], 2) for end in ("low", "high")
                    )
                ),
                fixed(row["thickness_no_interaction"], 2),
                significant(row["bollard_pull"] / 1e3, 3),
                ", ".join(
                    filter(
                        None, [row[f"outside{bound}"], row["bollard_outside"] and "bollard pull"]
                    )
                ),
            ]
            for row in performance.limits.to_dict("records")
        ),
        left=(5,),
    )
    if performance.limits[f"thickness{bound}_high"].isna().to_numpy().any():
        print("A dash in a range means that the tests give no limit on that side.")
    if not performance.open_water.empty:
        print("\nIn open water, by the ITTC-78 formulas")
        print_table(
            [speed, "R [kN]", "n [rpm]", power],
            (
                [
                    fixed(row["speed"] / units.speed, 1),
                    *(
                        significant(row[n] * k, 3)
                        for n, k in (
                            ("resistance", 1e-3),
                            ("shaft_rate", 60),
                            ("power", 1 / units.power),
                        )
                    ),
                ]
                for row in performance.open_water.to_dict("records")
            ),
            left=(),
        )


def shaft_rates(
    folder: Folder,
    speed: Annotated[str, option("The model's speed.")],
    thickness: Annotated[str | None, option("The model ice's thickness.")] = None,
    strength: Annotated[
        str | None, option("The model ice's flexural strength. [default: the tests' mean]")
    ] = None,
    resistance: Annotated[
        str | None, option("The model's expected resistance. [default: from the tests]")
    ] = None,
    direction: model.Direction = None,
    variant: model.Variant = None,
    as_json: Json = False,
    *,
    reader: FileReader,
) -> None:
    """Suggest the shaft rates for a run in ice, from the overload test."""
    with user_errors():
        given = {
            "thickness": quantity(thickness, "m", "--thickness", positive=True),
            "flexural_strength": quantity(strength, "Pa", "--strength", positive=True),
            "resistance": quantity(resistance, "N", "--resistance", positive=True),
        }
        wanted = quantity(speed, "m/s", "--speed", positive=True) or 0.0
        reduction = reduce_with_progress(folder, reader)
        study = reduction.select(direction=direction, variant=variant).propulsion
        rates = study.rates(speed=wanted, **given)
    finish(as_json, asdict(rates), rates.warnings, rates.sentence)
