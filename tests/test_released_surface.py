"""What a release offered to scripts is still there. Additions pass, and removals fail.

Each file in `surface/` lists one release's commands, JSON keys, Python names and drivers. Nothing
here imports a module inside a package, or looks at a number or at the wording of a message.

To list a new release, set ICETANK_NEW_RELEASE to the new file's path and run this file at that
commit. Read the list before you commit it, and take out what is there by chance: a member whose
name the manual uses for something else, or a key that depends on the demo's settings.
"""

import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from functools import cached_property
from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import typer
from support import ROOT

from icetank import acquisition, analysis, hardware_sims, records, reports
from icetank.analysis import trial

FOLDER = ROOT / "tests" / "surface"
RELEASES = [json.loads(p.read_text(encoding="utf-8")) for p in sorted(FOLDER.glob("*.json"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PACKAGES = [p.__name__ for p in (acquisition, analysis, trial, hardware_sims, records, reports)]

SHIP = "--length 100 --beam 20 --draught 8 --speed 2 --thickness 1 --strength 500e3"
STRUCTURE = "--width 5 --thickness 1 --strength 700e3 --compressive-strength 2e6 --scale 20"
MODEL = "--beam 1.05 --water-density 1002"
PROPELLER = "--diameter 0.21 --water-density 1002"
# Each runs with --json in the `inputs` folder, in any order. A line of a release is never changed.
LINES = [
    "demo",
    "init new",
    "devices",
    "devices --server SERVER",
    "calibrate loads.csv --signal a --load load_a",
    "calibrate loads.csv --signal a --load load_a --signal b --load load_b",
    "plan stored/campaign",
    "check unrecorded",
    "record unrecorded --seconds 4 --fast",
    "reduce stored/campaign",
    "reduce sample",
    "reduce piles",
    "report samples/teshio_power",
    "verify DEMO",
    "compare tables other",
    f"pot tables/pot.csv {PROPELLER}",
    "pot DEMO",
    f"propulsion tables/prop.csv --pot tables/pot.csv --shafts 2 {PROPELLER}",
    "propulsion DEMO",
    "predict tables",
    "predict samples/teshio_power",
    "shaft-rates tables --speed 0.3451 --thickness 0.05",
    "inspect stored/campaign/runs/0001_L2.tdms",
    "steady stored/campaign/runs/0001_L2.tdms --channel tow_force",
    "export loads.csv loads.mat",
    "peaks saw.csv --channel force_x --mode crushing=0:30 --width 0.2 --thickness 0.03"
    " --compressive-strength 80e3 --scale 10",
    "import empty stored/campaign/imported/old --mapping stored/mapping.toml",
    f"resistance fit tables/res.csv {MODEL}",
    f"resistance fit tables/res.csv {MODEL} --form all",
    "resistance separate sample",
    "resistance correct tables/res.csv --thickness 0.05 --strength 25e3 --breaking-share 0.5",
    "resistance open-water tables/res.csv --length 5 --wetted-surface 7.25 --water-density 1002"
    " --scale 20 --form-factor 1.25",
    "resistance ship tables",
    "resistance bow saw.csv --channel force_x --speed 0.16 --thickness 0.04 --strength 50e3"
    " --modulus 10e6 --beam 0.78 --draught 0.2 --stem-angle '30 deg' --friction 0.1"
    " --water-density 1000 --ice-density 900",
    "resistance ridge saw.csv --channel force_x --from 4 --to 16 --speed 0.2",
    f"estimate ship {SHIP} --power 12e6 --diameter 4.5 --shafts 2 --open-water-speed 8 --scale 20",
    f"estimate ship {SHIP} --stem-angle '25 deg' --waterline-angle '30 deg' --friction 0.1"
    " --buttock-angle '25 deg' --bow-length 25 --parallel-length 40 --bow-area 300 --ice-class IA"
    " --mu0 1.4 --eta2 3 --modulus 3e9",
    f"estimate structure --shape cone {STRUCTURE} --slope '45 deg' --top-width 2 --friction 0.1",
    f"estimate structure --shape cylinder {STRUCTURE}",
    "estimate formulas",
    "ice sheet stored/campaign",
    "ice beam beam.csv --length 0.24 --width 0.08 --thickness 0.04 --deflection 0.001",
    "ice plate --load 2 --deflection 1e-4 --thickness 0.04 --water-density 1000",
    "ice core cores.csv",
    "ice water --temperature 0",
    "trial demo day --rate 100",
    "trial init new-trial",
    "trial log practice --seconds 0.5",
    "trial report stored/trial",
    "trial look day T2",
    "trial gauges day",
    "trial export stored/trial exported.csv --test T2",
    "trial track day --test T2",
    "trial track fixes.nmea",
    "trial shaft day --test T6",
    "trial stop day --test T8",
    "trial turn day --test T14",
    "trial zigzag day --test T13",
    "trial ram day --test T18",
    "trial correlate day",
    "trial events day",
    "trial fuel stored/trial/shop_test.csv --flow '300 kg/h'",
    "trial thickness thickness.csv",
]
# The names that `plot` takes, each with a campaign in `inputs` that has such a figure.
FIGURES = dict.fromkeys(["residuals", "open-water", "ship"], "tables")
FIGURES |= dict.fromkeys(["pot", "f-t", "factors", "power", "h-v"], "tables")
FIGURES |= dict.fromkeys(["points", "components", "0001_L1"], "sample")


def released(section):
    """Every release's entries in this section, as (name, entry)."""
    return [item for release in RELEASES for item in release[section].items()]


def each_released(section):
    entries = []
    for name, then in released(section):
        marks = [pytest.mark.demo] if name == "demo" or "DEMO" in name else []
        entries.append(pytest.param(name, then, id=name[:40], marks=marks))
    return pytest.mark.parametrize(("name", "then"), entries)


def loaded(target):
    return EntryPoint("", target, "").load()


# Commands


def commands():
    """Each command's arguments, in order, and its options, with how each is given."""

    def walk(name, command):
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        found = {f"argument {n}": usage(p) for n, p in enumerate(arguments, 1)}
        for option in command.params:
            if option not in arguments:
                found |= dict.fromkeys(option.opts + option.secondary_opts, usage(option))
        yield name, found
        for word, below in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}", below)

    def usage(parameter):
        words = [f"takes {abs(parameter.nargs)}"]
        if getattr(parameter, "is_flag", False):
            words = ["flag"]
        if parameter.multiple or parameter.nargs == -1:
            words.append("repeatable")
        if parameter.required:
            words.append("required")
        return ", ".join(words)

    # The command line's `app` stands beside the function that the `icetank` script calls.
    module = inspect.getmodule(loaded(PROJECT["scripts"]["icetank"]))
    return dict(walk("icetank", typer.main.get_command(module.app)))


def broken_options(then, now):
    broken = [f"{name} is gone" for name in then if name not in now]
    for name, usage in now.items():
        was = then.get(name, "")
        if "required" in usage and "required" not in was:
            broken.append(f"{name} has become required")
        if was and was.split(",")[0] != usage.split(",")[0]:
            broken.append(f"{name} takes other values")
        if "repeatable" in was and "repeatable" not in usage:
            broken.append(f"{name} cannot be repeated")
    return broken


def test_every_command_keeps_its_arguments_and_options():
    now = commands()
    broken = {
        name: broken_options(then, now[name]) if name in now else ["the command is gone"]
        for name, then in released("commands")
    }
    assert {name: faults for name, faults in broken.items() if faults} == {}


# JSON keys


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, cli):
    """A folder of small inputs for every command."""
    folder = tmp_path_factory.mktemp("surface")
    derived = shutil.ignore_patterns("report", "checksums.txt")
    shutil.copytree(ROOT / "sample_runs", folder / "samples", ignore=derived)
    shutil.move(folder / "samples" / "virtual_tank", folder / "sample")
    (folder / "sample" / "runs" / "0099_RUINED.tdms").write_bytes(b"This is not a run.")
    shutil.copytree(ROOT / "tests" / "formats" / "1", folder / "stored")
    shutil.copy(next(folder.glob("stored/trial/log/001-0003*.nmea")), folder / "fixes.nmea")
    for name in ("tables", "other"):
        shutil.copytree(FOLDER / "tables", folder / name)
    cli("init", folder / "empty")
    cli("init", folder / "unrecorded", "--simulated")
    cli("init", folder / "piles", "--simulated", "--structures")
    cli("record", folder / "piles", "--fast")
    cli("trial", "init", folder / "practice", "--simulated")

    rng, time = np.random.default_rng(1), np.arange(0, 60, 0.01)
    saw = (time % 1) * rng.uniform(60, 140, 60)[time.astype(int)] * (time > 3)
    a, b = np.array([[0, 1, 2, 3, 2, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0, 1, 2, 3]])
    tables = {
        "saw": {"time [s]": time}
        | {
            f"force_{axis} [N]": share * saw + rng.normal(0, 0.1, len(time))
            for axis, share in zip("xyz", (1, 0.3, 0.2), strict=True)
        },
        "beam": {
            "time [s]": time,
            "load [N]": np.interp(time, [10, 25, 25.2], [0, 5, 0]) + rng.normal(0, 0.01, len(time)),
        },
        "loads": {"load_a": a, "load_b": b, "a": a + 0.05 * b, "b": b + rng.normal(0, 0.01, 10)},
        "cores": {
            "depth [m]": [0.05, 0.15, 0.25],
            "temperature [°C]": [-6, -4, -3],
            "salinity [ppt]": [6, 5, 5],
            "density [kg/m3]": [900, 905, 910],
        },
        "thickness": {"thickness [m]": 0.3 + rng.exponential(0.3, 200)},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def printed(inputs, cli, request):
    """Gives the JSON object of a command line. The demos are made when they are first needed."""
    results = {}

    def run(line):
        words = shlex.split(line)
        if line == "demo":
            return request.getfixturevalue("demo")[1]
        if "DEMO" in words:
            words[words.index("DEMO")] = request.getfixturevalue("demo")[0]
        if "SERVER" in words:
            return simulated_ni_devices(cli, inputs / "bench")
        if "day" in words and "demo" not in words:
            run("trial demo day --rate 100")
        if line not in results:
            with pytest.MonkeyPatch.context() as patch:
                patch.chdir(inputs)
                results[line] = cli.json(*words)
        return results[line]

    return run


def simulated_ni_devices(cli, folder):
    cli("init", folder, "--simulated")
    command = [sys.executable, "-m", "icetank.cli", "simulate", folder]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, encoding="utf-8", errors="replace", **pipes) as bench:
        try:
            line = next(line for line in bench.stdout if line.startswith("server"))
            listing = cli.json("devices", "--server", tomllib.loads(line)["server"])
        finally:
            bench.kill()
    return {"ni": listing["ni"]}


def keys_of(value, place="."):
    """The keys of each object within a JSON value, by its place, such as `.points[]`."""
    found = {}
    if isinstance(value, dict):
        found[place] = dict.fromkeys(value)
        inner = [(f"{place.rstrip('.')}.{key}", item) for key, item in value.items()]
    else:
        inner = [(f"{place}[]", item) for item in value] if isinstance(value, list) else []
    for inner_place, item in inner:
        for where, keys in keys_of(item, inner_place).items():
            found[where] = found.get(where, {}) | keys
    return found


def missing_keys(then, result):
    now = keys_of(result)
    return [
        f"{place.rstrip('.')}.{key}"
        for place, keys in then.items()
        for key in keys.split()
        if key not in now.get(place, ())
    ]


@each_released("json")
def test_every_json_key_is_still_printed(printed, name, then):
    result = printed(name)
    if result.get("serial_ports") == []:  # this computer has none to list
        then = {place: keys for place, keys in then.items() if place != ".serial_ports[]"}
    assert missing_keys(then, result) == []


def test_the_keys_of_every_released_command_with_json_are_listed():
    lines = [f"icetank {line} " for line, _ in released("json")]
    names = [name for name, options in released("commands") if "--json" in options]
    assert names
    assert [name for name in names if not any(s.startswith(f"{name} ") for s in lines)] == []


# Python names


def parameters(function):
    """As in a `def`, with no annotations and with " | " between them."""
    if inspect.isclass(function) and issubclass(function, Exception):
        return "*args"
    words = []
    for p in inspect.signature(function).parameters.values():
        if p.kind == p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(str(p.replace(annotation=p.empty)))
        if p.kind == p.POSITIONAL_ONLY:
            words = [*(word for word in words if word != "/"), "/"]
    return " | ".join(words)


def broken_parameters(then, now):
    """What keeps a call that suited `then` from meaning the same `now`."""

    def parsed(text):
        words, found, positional = text.split(" | ") if text else [], {}, True
        for position, word in enumerate(words):
            name, _, default = word.partition("=")
            positional = positional and not name.startswith("*")
            if name not in ("*", "/"):
                found[name] = SimpleNamespace(
                    position=position if positional else None,
                    by_name="/" not in words[position:],
                    default=default,
                )
        return found

    old, new = parsed(then), parsed(now)
    broken = [f"{name} is gone" for name in old if name not in new]
    for name, parameter in new.items():
        if (was := old.get(name)) is None:
            if not (parameter.default or name.startswith("*")):
                broken.append(f"{name} is new and required")
        elif was.position not in (None, parameter.position) or was.by_name > parameter.by_name:
            broken.append(f"{name} has moved")
        elif was.default not in ("", parameter.default):
            broken.append(f"{name} has another default")
    return broken


def public_names(package):
    module = import_module(package)
    return {name: parameters(getattr(module, name)) for name in module.__all__}


@each_released("names")
def test_every_public_name_keeps_its_parameters(name, then):
    now = public_names(name)
    broken = {
        key: broken_parameters(was, now[key]) if key in now else ["the name is gone"]
        for key, was in then.items()
    }
    assert {key: faults for key, faults in broken.items() if faults} == {}


# What the public names give back


class Thermometer(records.Device):
    def open(self): ...
    def start(self): ...
    def read(self): ...
    def close(self): ...


@pytest.fixture(scope="module")
def results(inputs, printed):
    """One of everything that the manual shows how to get, under a name that tells how."""
    printed("trial demo day --rate 100")
    tables, day = inputs / "tables", records.Trial(inputs / "day")
    reduction, towed = analysis.reduce_campaign(tables), analysis.reduce_campaign(inputs / "sample")
    study, prediction = reduction.study, reduction.propulsion.prediction
    campaign = hardware_sims.create_simulated_campaign(inputs / "python", rate=100)
    recorder = acquisition.Recorder(campaign, test="L2", real_time=False)
    run = recorder.record()
    data = records.read_file(run.path)
    logger = acquisition.TrialLogger(records.Trial(inputs / "practice"), real_time=False)
    points = analysis.read_points(tables / "res.csv")
    steps = analysis.read_steps(tables / "prop.csv")
    size = {"diameter": 0.21, "water_density": 1002}
    pot = analysis.reduce_pot(pd.read_csv(tables / "pot.csv", encoding="utf-8"), **size)
    loads = analysis.peak_loads(records.read_file(inputs / "saw.csv"), "force_x")
    cone = {"width": 10, "top_width": 4, "slope": 0.8, "friction": 0.15, "thickness": 1}
    cone |= {"flexural_strength": 700e3, "ice_density": 900, "water_density": 1025}
    estimates = analysis.compare_estimates("cone", cone)
    windows = analysis.steady_windows(data, "tow_force")
    cores = analysis.read_cores(inputs / "cores.csv")
    whole = trial.analyse_trial(inputs / "stored" / "trial")
    tank = trial.TankPrediction(day.folder / "prediction.csv")
    runs = {"test": ["A", "B"], "speed": [2.0, 3.0], "thickness": [0.4, 0.3], "power": [1e6, 1e6]}

    def exported(test, rate=1):
        printed(f"trial export day {test}.csv --test {test} --rate {rate}")
        return records.read_file(inputs / f"{test}.csv")

    track = trial.read_track(exported("T8"))
    shaft = trial.read_shafts(exported("T6", 100))[0]
    setup = records.DeviceSetup(campaign.rig.device[0], campaign)
    return {
        "Campaign": campaign,
        "Trial": day,
        "FileOptions": records.FileOptions(),
        "read_file()": data,
        "read_file().signal()": data.signal("tow_force"),
        "Device": Thermometer(setup),
        "DeviceSetup": setup,
        "Stream": records.Stream(5, (records.Input("V"),)),
        "Input": records.Input("V"),
        "Block": records.Block(np.zeros((1, 1))),
        "Reading": records.Reading(0, 0.0, 0.0),
        "Recorder": recorder,
        "Recorder.record()": run,
        "TrialLogger": logger,
        "TrialLogger.log()": logger.log(1),
        "reduce_campaign()": reduction,
        "reduction.points": towed.points,
        "reduction.steps": analysis.reduce_campaign(inputs / "stored" / "campaign").steps,
        "reduction.samples()": towed.samples("0001_L1"),
        "reduction.study": study,
        "study.fit()": study.fit("lewis-edwards", net=True),
        "study.ship()": study.ship(warnings=[]),
        "study.ship().at()": study.ship(warnings=[]).at(speed=1.543, thickness=1.0),
        "reduction.propulsion": reduction.propulsion,
        "propulsion.prediction": prediction,
        "prediction.at()": prediction.at(speed=[0.5, 1.543], thickness=1.0),
        "prediction.thickness()": prediction.thickness(speed=1.543, power=7e6),
        "judge()": analysis.judge(prediction, speed=1.543, thickness=1.0, power=7e6),
        "verify_campaign()": analysis.verify_campaign(campaign.folder),
        "steady_windows()": windows,
        "steady_windows().windows[0]": windows.windows[0],
        "mean_with_interval()": analysis.mean_with_interval(np.sin(np.arange(500))),
        "read_points()": points,
        "read_steps()": steps,
        "fit_resistance()": analysis.fit_resistance(points, beam=1.05, water_density=1002),
        "separate_resistance()": analysis.separate_resistance(towed.points),
        "correct_points()": analysis.correct_points(points, thickness=0.05, exponent=1.5),
        "reduce_pot()": pot,
        "analyse_propulsion()": analysis.analyse_propulsion(steps, pot, shafts=2, **size),
        "peak_loads()": loads,
        "peak_loads().record": loads.record,
        "peak_loads().whole": loads.whole,
        "compare_estimates()": estimates,
        "compare_estimates().rows[0]": estimates.rows[0],
        "compare_estimates().rows[0].method": estimates.rows[0].method,
        "compare_estimates().rows[0].estimate": estimates.rows[0].estimate,
        "data_sheet()": analysis.data_sheet(campaign, "S1"),
        "read_cores()": cores,
        "analyse_cores()[0]": analysis.analyse_cores(cores)[0],
        "analyse_thickness()": analysis.analyse_thickness(np.linspace(0.2, 1.5, 50)),
        "water_properties()": analysis.water_properties(temperature=0),
        "fit_calibration()": analysis.fit_calibration([([0, 1, 2, 3], [0, 2, 4.1, 6])]),
        "analyse_trial()": whole,
        "read_track()": track,
        "summarise_track()": trial.summarise_track(track),
        "analyse_stop()": trial.analyse_stop(track, mass=870e3),
        "analyse_turn()": trial.analyse_turn(trial.read_track(exported("T14"))),
        "analyse_zigzag()": trial.analyse_zigzag(trial.read_track(exported("T13"))),
        "analyse_ramming()": trial.analyse_ramming(trial.read_track(exported("T18"))),
        "read_shafts()[0]": shaft,
        "analyse_shaft()": trial.analyse_shaft(shaft),
        "Section": trial.Section(),
        "TankPrediction": tank,
        "analyse_runs()": trial.analyse_runs(pd.DataFrame(runs), tank),
    }


def member(result, name):
    """A method's parameters in brackets, or else what kind of thing it is; None if it is absent."""
    if isinstance(result, pd.DataFrame):
        return "column" if name in result.columns else None
    if name not in dir(result):
        return None
    if inspect.isroutine(getattr(type(result), name, None)) and not isinstance(
        getattr(type(result), name), cached_property
    ):
        return f"({parameters(getattr(result, name))})"
    return "attribute"


@each_released("results")
def test_results_keep_the_members_that_the_manual_names(results, name, then):
    broken = {}
    for key, was in then.items():
        now = member(results[name], key) or "gone"
        if was.startswith("(") and now.startswith("("):
            broken[key] = broken_parameters(was[1:-1], now[1:-1])
        elif was != now:
            broken[key] = [f"it was {was}, and is {now}"]
    assert {key: faults for key, faults in broken.items() if faults} == {}


def test_every_released_figure_can_be_asked_for(inputs):
    sources = {source for _, source in released("figures")}
    reductions = {source: analysis.reduce_campaign(inputs / source) for source in sources}
    for name, source in released("figures"):
        assert reports.plot(reductions[source], name).axes, name


# Drivers


def test_a_driver_needs_no_method_that_it_did_not_need():
    assert records.Device.__abstractmethods__ <= {"open", "start", "read", "close"}


@each_released("drivers")
def test_every_driver_keeps_its_name_and_its_keys(printed, name, then):
    driver = loaded(PROJECT["entry-points"]["icetank.drivers"][name])
    assert issubclass(driver, records.Device) and name in printed("devices")["drivers"]
    assert missing_keys(then, driver_keys(driver)) == []


def driver_keys(driver):
    return {
        place: dict.fromkeys(field.alias or key for key, field in model.model_fields.items())
        for place, model in (("device", driver.Options), ("channel", driver.ChannelOptions))
    }


# The comparisons themselves


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a | b=1 | * | c | d=2", []),
        ("a | b=1 | e=0 | * | d=2 | c=3 | f=None | **more", []),
        ("a | b=1 | * | c", ["d is gone"]),
        ("a | e=0 | b=1 | * | c | d=2", ["b has moved"]),
        ("a | * | b=1 | c | d=2", ["b has moved"]),
        ("a | / | b=1 | * | c | d=2", ["a has moved", "b has moved"]),
        ("a | b=1 | * | c | d=3", ["d has another default"]),
        ("a | b | * | c | d=2", ["b has another default"]),
        ("a | b=1 | * | c | d=2 | e", ["e is new and required"]),
    ],
)
def test_only_a_change_that_breaks_a_call_counts(now, broken):
    assert broken_parameters("a | b=1 | * | c | d=2", now) == broken


def test_only_a_change_that_breaks_a_script_counts():
    then = {"--a": "takes 1, repeatable", "--b": "flag", "--c": "takes 1, required"}
    assert broken_options(then, then | {"--c": "takes 1", "--d": "flag"}) == []
    assert broken_options(then, {"--a": "takes 1, required", "--b": "takes 1"}) == [
        "--c is gone",
        "--a has become required",
        "--a cannot be repeated",
        "--b takes other values",
    ]
    keys = {".": "a", ".a[]": "b c"}
    assert missing_keys(keys, {"a": [{"b": None}, {"c": 1, "d": 2}], "e": 3}) == []
    assert missing_keys(keys, {"a": [{"b": 1}], "c": 2}) == [".a[].c"]


# Listing a new release


def named_members(result, manual):
    """Those whose name the manual has as code, or the result's own docstring has."""
    if isinstance(result, pd.DataFrame):
        names, text = list(result.columns), manual
    else:
        kinds = [k for k in type(result).__mro__ if k.__module__.startswith("icetank")]
        names = [name for name in dir(result) if name not in dir(records.Settings)]
        text = manual + " ".join(re.findall(r"`[^`]+`", " ".join(k.__doc__ or "" for k in kinds)))
    words = set(re.findall(r"\w+", text))
    named = [n for n in names if n[0] != "_" and {n, n.removesuffix("_u95")} & words]
    return {name: member(result, name) for name in named}


if new_release := os.environ.get("ICETANK_NEW_RELEASE"):

    def test_a_new_release_is_listed(printed, results):
        def listed(value):
            return {place: " ".join(keys) for place, keys in keys_of(value).items() if keys}

        pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
        text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
        code = re.findall(r"(```python.*?```)|```.*?```|(`[^`\n]+`)", text, re.DOTALL)
        manual = " ".join(example + quoted for example, quoted in code)
        drivers = PROJECT["entry-points"]["icetank.drivers"]
        release = {
            "commands": commands(),
            "json": {line: listed(printed(line)) for line in LINES},
            "names": {package: public_names(package) for package in PACKAGES},
            "results": {name: named_members(each, manual) for name, each in results.items()},
            "figures": FIGURES,
            "drivers": {name: listed(driver_keys(loaded(to))) for name, to in drivers.items()},
        }
        release["results"] = {name: named for name, named in release["results"].items() if named}
        assert all(release.values())
        with Path(new_release).open("x", encoding="utf-8", newline="\n") as file:
            file.write(json.dumps(release, indent=1, ensure_ascii=False) + "\n")
