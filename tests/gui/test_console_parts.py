"""What the app rests on, without its windows."""

import numpy as np
import pytest
from pytest import approx
from support import edit, write

from icetank.acquisition.engine.feed import LiveChannel, Packet
from icetank.analysis.campaign.live_advice import StepGuide
from icetank.analysis.campaign.plan_lengths import plan_needs
from icetank.gui.common.traces import Traces
from icetank.records import Campaign, Signal, read_file
from icetank.records.reading.table_edit import EditableTable

FORCE = (LiveChannel("f", "N", "tow_force"),)


@pytest.mark.parametrize("span", [0.5, 10, 200, 3000])
def test_a_single_spike_is_drawn_at_every_zoom_with_few_points(span):
    traces, times = Traces(), np.arange(0, 3000, 0.005)
    values = np.zeros((1, len(times)))
    values[0, -40], values[0, -50] = 7, -3
    for part in np.array_split(np.arange(len(times)), 37):
        traces.add(Packet(FORCE, times[part], values[:, part]))
    x, lines = traces.all[0].outline(3000 - span, 3000, 300)
    assert (lines.min(), lines.max()) == (-3, 7)
    assert len(x) <= 610 and x[np.argmax(lines)] == approx(times[-40], abs=span / 100)


def test_a_window_that_comes_late_gets_the_runs_beginning_from_the_file(sample):
    data = read_file(sample / "runs" / "0001_L1.tdms")
    force, traces = data.signal("tow_force"), Traces()
    late = force.between(150, 220)
    traces.add(
        Packet((LiveChannel("tow_force", "N", "tow_force"),), late.time, late.values[None, :])
    )
    traces.add_from_file(data)
    shown = traces.by_role(("tow_force",), 0, 220)["tow_force"]
    assert shown.between(80, 200).values.mean() == approx(
        force.between(80, 200).values.mean(), rel=2e-3
    )


def test_the_advice_follows_a_step_from_open_water_to_enough(sample):
    campaign, data = Campaign(sample), read_file(sample / "runs" / "0001_L1.tdms")
    guide = StepGuide(campaign, campaign.test("L1"))

    def at(time):
        signals = {name: data.signal(name).between(0, time) for name in ("tow_force", "position")}
        return guide.status(signals)

    assert [at(time).state for time in (40, 70, 100, 144, 147, 155)] == [
        *("waiting", "waiting", "collecting", "enough", "waiting", "collecting")
    ]
    # The bow is one length into the ice at 12.5 m, and goes at 0.156 m/s.
    travelled = data.signal("position").at(100.0) - 12.5
    assert at(100).window.lengths == approx(travelled / 4.5, abs=0.04)
    assert guide.status({"tow_force": Signal(np.empty(0), np.empty(0), "N")}).state == "waiting"


def test_the_plan_says_which_step_is_short_or_on_used_ice(simulated):
    edit(simulated / "plan.csv", "S3,L3,level,0.779,38,57", "S3,L3,level,0.779,38,45")
    edit(simulated / "plan.csv", "S4,L4,", "S5,L4,")
    campaign = Campaign(simulated)
    needs = plan_needs(campaign, {test.name for test in campaign.plan}, {("S6", 1): [(8, 12)]})
    problems = {
        test: [need.problem for need in steps if need.problem] for test, steps in needs.items()
    }
    ramp, braking = (0.779**2 - 0.468**2) / 0.24, 0.779**2 / 0.24
    assert needs["L3"][2].needed == approx(ramp + 0.779 + 6.75 + braking, abs=0.01)
    assert problems["L3"] == ["It has 7.0 m, and needs 4.7 m more."]
    assert "is planned for L4" in problems["L5"][0]
    assert problems["L6"] == ["The ice from 8.0 to 12.0 m is already broken."]
    assert not problems["L1"] + problems["TBI1"] + problems["L2"] + problems["OW1"]


def test_editing_a_table_keeps_its_units_other_columns_and_comments(tmp_path):
    text = "# gauge 2\nsheet;Thickness [cm];by\n007;4,05;AK\n"
    table = EditableTable(write(tmp_path / "t.csv", text), {"thickness": "mm", "position": "m"})
    assert table.rows == [{"sheet": "007", "thickness": 40.5, "by": "AK"}]
    table.rows.append({"sheet": "B", "thickness": 39.0, "position": 2.0})
    table.save()
    saved = "# gauge 2\nsheet,Thickness [cm],by,position [m]\n007,4.05,AK,\nB,3.9,,2\n"
    assert table.path.read_text(encoding="utf-8") == saved


def test_a_table_with_decimal_commas_still_reads_after_an_edit(tmp_path):
    path = write(tmp_path / "t.csv", "sheet;thickness [mm];air [°C]\nA;35,2;-1,5\n")
    table = EditableTable(path, {"thickness": "mm"})
    table.rows.append({"sheet": "A", "thickness": 33.944})
    table.save()
    assert read_file(path).numbers("thickness") == approx([0.0352, 0.033944])
    assert read_file(path).numbers("air")[0] == -1.5
