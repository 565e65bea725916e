"""What is wrong with a rig is found, with the key that a form points at."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import edit, write

from icetank.acquisition.engine.checks import check_settings
from icetank.acquisition.engine.rig_problems import require_tables, rig_problems
from icetank.hardware_sims import create_simulated_campaign
from icetank.records import Campaign, IcetankError

RIG = """format = 1
zero_time = 3
trigger = {start = "speed > 0.05 m/s"}
crosstalk = [{channels = ["tow_force", "thrust"], matrix = [[1, 0.02], [0.01, 1]]}]
friction = [{channel = "torque", rates = [5, 10], torques = [0.02, 0.03]}]
[[device]]
name = "cdaq"
driver = "ni-daqmx"
rate = 2000
channel = [
  {name = "tow_force", kind = "bridge", input = "M/ai0", sensor = "SIM-LC1", excitation = 2.5},
  {name = "thrust", kind = "bridge", input = "M/ai1", sensor = "SIM-TP", resistance = "350 ohm"},
  {name = "torque", kind = "bridge", input = "M/ai2", sensor = "SIM-QP", range = 0.025},
  {name = "shaft_rate", kind = "voltage", input = "M/ai3"},
  {name = "position", kind = "linear_encoder", input = "M/ctr0", distance_per_pulse = "0.8 mm"},
]
"""


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    return create_simulated_campaign(tmp_path_factory.mktemp("rig") / "c", propellers=2)


def test_sound_rigs_have_no_problems(campaign):
    own = (campaign.folder / "rig.toml").read_text(encoding="utf-8")
    assert [rig_problems(tomllib.loads(text), campaign) for text in (RIG, own)] == [[], []]


@pytest.mark.parametrize(
    ("old", "new", "key", "text", "unusual"),
    [
        ("time = 3", "time = 3000", "zero_time", "Did you mean 3000 ms", False),
        ("0.05 m/s", "50", "trigger.start", "50 m/s is not possible", False),
        ("0.05 m/s", "5 N", "trigger.start", "cannot be converted", False),
        ("speed >", "sped >", "trigger.start", 'no channel "sped"', False),
        ("rate = 2000", "rate = 2", "device[1].rate", "Did you mean 2 kHz", True),
        ("rate = 2000", 'rate = "2,000"', "device[1].rate", "thousands", False),
        ("= 2.5", "= 2500", "channel[1].excitation", "Did you mean 2500 mV", False),
        ("= 0.025", "= 25", "channel[3].range", "Did you mean 25 mV/V", False),
        ('"0.8 mm"', "0.8", "distance_per_pulse", "Did you mean 0.8 mm", True),
        ("SIM-LC1", "SIM-ENC1", "channel[1].sensor", "measures in m", False),
        ("SIM-LC1", "SIM-LC", "channel[1].sensor", 'Did you mean "SIM-LC1"', True),
        ("SIM-TP", "SIM-LC1", "channel[2].sensor", "another channel", True),
        ('name = "position"', 'name = "Torque"', "channel[5].name", "has this name", False),
        ('"M/ai3"', '"M/ai0:3"', "channel[4].input", "one input", False),
        ('"M/ai3"', '"M/ai3", wires = 3', "channel[4].wires", "no such setting", False),
        ("excitation = 2.5", 'noise_limit = "2 m"', "noise_limit", "cannot be converted", False),
        ("[1, 0.02]", "[1, 2]", "matrix[1][2]", "For 2 %, type 0.02", True),
        ("[0.01, 1]", "[0, 0]", "crosstalk[1]", "lose one of the loads", False),
        ('name = "thrust"', 'name = "side"', "crosstalk[1]", 'no channel "thrust"', False),
        ("[5, 10]", "[5, 600]", "rates[2]", "Did you mean 600 rpm", False),
        ("[5, 10]", '[5, "300 rpm"]', "rates[2]", "twice", False),
        ("10], torques = [0.02,", "7, 10], torques = [0.02, -0.025,", "torques[2]", "sign", True),
        ("0.03]", "31]", "torques[2]", "Did you mean 31 Ncm", False),
    ],
)
def test_a_mistake_is_found_at_its_key(campaign, old, new, key, text, unusual):
    assert old in RIG
    problem = rig_problems(tomllib.loads(RIG.replace(old, new)), campaign)[0]
    assert problem.written_key.endswith(key) and text in problem.message
    assert problem.unusual == unusual


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@settings(max_examples=150)
@given(st.integers(0, 10_000), st.sampled_from(["", "x", -1, 1e300, True, [], [1], {}, {"a": 1}]))
def test_any_wrong_value_gives_problems_or_a_plain_error(campaign, place, value):
    found = list(slots(rig := tomllib.loads(RIG)))
    table, key = found[place % len(found)]
    table[key] = value
    try:
        require_tables(rig, "rig.toml")
    except IcetankError:
        return
    assert all(problem.message for problem in rig_problems(rig, campaign))


def test_the_check_before_a_run_warns_of_an_impossible_setting(simulated):
    assert list(check_settings(Campaign(simulated))) == []
    edit(simulated / "rig.toml", 'input = "load_cell"', 'input = "load_cell"\ndelay = 200')
    write(simulated / "sensors/damaged.toml", "serial =")
    (finding,) = check_settings(Campaign(simulated))
    assert finding.level == "warning" and "Did you mean 200 ms" in finding.text
