"""reprocess, point, annotate and tare, and what a rig file asks of the reduction."""

import contextlib
import json
import sqlite3

import numpy as np
import pytest

from harness import TANK_RIG, Daemon, dyno, dyno_json, record, run

SCENARIO = "t,n,V\n0,0,0\n3,0,0\n4,15,2\n9,15,2\n10,15,3\n15,15,3\n16,0,0\n19,0,0\n"
HULL = """
[channel tow_force]
input = ai6
gain = 20 N/V
[hull]
length = 7 m
wetted_area = 10 m2
form_factor = 0.15
[ship]
scale = 25
"""


def write_rig(folder, text=TANK_RIG, scenario=SCENARIO):
    (folder / "scenario.csv").write_text(scenario)
    (folder / "rig.ini").write_text(text + "[sim]\nscenario = scenario.csv\n")
    return folder / "rig.ini"


@pytest.fixture
def archive(tmp_path):
    record(write_rig(tmp_path))
    return ["--archive", tmp_path / "runs.db"]


def test_a_correction_stays_in_force_and_the_first_result_is_kept(archive, tmp_path):
    first = dyno_json(*archive, "show", 1)["points"]
    (tmp_path / "corrected.ini").write_text(TANK_RIG.replace("100 N/V", "102 N/V"))

    corrected = dyno_json("reprocess", 1, "-c", tmp_path / "corrected.ini")["points"]
    (tmp_path / "corrected.ini").unlink()
    denser, = dyno_json(*archive, "reprocess", "1-", "--set", "water.density=1025 kg/m3")

    assert corrected[0]["KT"] == pytest.approx(1.02 * first[0]["KT"], rel=1e-12)
    assert denser["points"][0]["KT"] == pytest.approx(corrected[0]["KT"] * first[0]["rho"] / 1025)
    assert dyno_json(*archive, "reprocess", 1)["points"] == denser["points"]
    assert dyno_json(*archive, "show", 1, "--result", 1)["points"] == first


def test_a_result_keeps_its_gains_and_zeros(tmp_path):
    rig = write_rig(tmp_path)
    record(rig, "--set", "sim_channel thrust.offset=50 mV")
    dyno("-c", rig, "reprocess", 1, "--set", "channel thrust.gain=102 N/V")
    with contextlib.closing(sqlite3.connect(tmp_path / "runs.db")) as database:
        stored, = database.execute("SELECT scales FROM results WHERE number = 2").fetchone()
    scales = json.loads(stored)

    assert (scales["thrust"]["gain"], scales["shaft"]["gain"]) == ([102], None)
    times, readings = zip(*scales["thrust"]["zeros"])
    assert times[0] < 3 and times[-1] > 16
    assert readings == pytest.approx([0.05] * len(readings), abs=1e-4)


@pytest.mark.parametrize("words, status, cause", [
    (["reprocess", 2], 1, "run 2"),
    (["reprocess", 1, "--set", "water.tempreature=3C"], 1, "temperature"),
    (["reprocess", 1, "--set", "tare.convention=blades_only"], 1, "needs a dummy_hub"),
    (["tare", "hub", "--runs", 1, "--dynamometer", "port"], 2, "one dynamometer"),
    (["tare", "hub", "--runs", 1, "-o", "hub.xlsx"], 2, "as CSV"),
    (["point", "reject", 1, 1], 2, "with a reason"),
    (["point", "reject", 1, 3, "--reason", "x"], 1, "no point 3"),
    (["point", "restore", 1, 1], 1, "neither rejected"),
    (["point", "window", 1, 8, 5], 2, "later end"),
    (["point", "window", 1, 5, 50], 1, "lasts 19 s"),
    (["point", "window", 1, 5, "5.001"], 1, "too short"),
    (["point", "window", 1, 5, 8, "--dynamometer", "port"], 1, "no dynamometer"),
    (["point", "window", 1, "5kg", 8], 2, "5kg"),
    (["annotate", 1], 2, "give a name"),
    (["tare", "idle", "--runs", 1], 1, "no point"),
])
def test_a_refused_change_names_its_cause_and_changes_nothing(archive, words, status, cause):
    before = dyno_json(*archive, "show", 1)
    message = dyno(*archive, *words, status=None)
    assert cause in message.stderr and message.returncode == status
    assert dyno_json(*archive, "show", 1) == before


def test_an_earlier_hand_window_does_not_excuse_an_unknown_dynamometer(archive):
    before = dyno_json(*archive, "point", "window", 1, 6, 8, "--dynamometer", "main")
    refusal = dyno(*archive, "point", "window", 1, 5, 9, "--dynamometer", "x", status=1)
    assert "there is no dynamometer 'x'; the rig has main" in refusal.stderr
    assert dyno_json(*archive, "show", 1) == before


def test_edits_survive_reprocessing_and_can_be_undone(archive):
    first = dyno_json(*archive, "show", 1)["points"]
    dyno(*archive, "point", "reject", 1, 2, "--reason", "air <drawn>")
    dyno(*archive, "point", "window", "last", "6s", "8000ms")
    moved, rejected = dyno_json(*archive, "reprocess", 1, "--set", "reduce.settling=2s")["points"]

    assert (moved["t_start_s"], moved["t_end_s"]) == pytest.approx((6.035, 7.965), abs=0.035)
    assert (rejected["rejected"], rejected["flags"]) == ("air <drawn>", ["rejected"])

    dyno(*archive, "point", "restore", 1, 1)
    dyno(*archive, "point", "restore", 1, 2)
    restored = dyno_json(*archive, "reprocess", 1, "--set", "reduce.settling=1s")
    assert restored["points"] == first and len(restored["edits"]) == 4


def test_changes_go_through_the_daemon_that_holds_the_archive(archive, tmp_path):
    (tmp_path / "rig.ini").write_text(TANK_RIG)
    with Daemon(tmp_path / "rig.ini") as holder, \
            Daemon(tmp_path / "rig.ini", "--set", "archive.path=other.db") as stranger:
        named = holder.dyno_json(*archive, "annotate", 1, "--name", "=1+1", "--operator", "Åsa")
        cleared = holder.dyno_json(*archive, "annotate", 1, "--operator", "")
        warmer = holder.dyno_json(*archive, "reprocess", 1, "--set", "water.temperature=20C")
        refusal = stranger.dyno(*archive, "annotate", 1, "--name", "x", status=1).stderr
        recording = holder.call("run.start")["id"]
        too_soon = holder.dyno(*archive, "reprocess", recording, status=1).stderr

    assert (named["name"], named["operator"]) == ("=1+1", "Åsa")
    assert (cleared["name"], cleared["operator"]) == ("=1+1", None)
    assert warmer["points"][0]["rho"] == pytest.approx(998.207, abs=1e-3)
    assert "other.db" in refusal and "still recording" in too_soon


@pytest.mark.parametrize("tare, convention, KT, flags", [
    ("dummy_hub = hub.csv", "blades_only", 0.398753, []),
    ("idle_torque = idle.csv\ngap_force = gap.csv", "blades_and_hub", 0.388499, []),
    ("dummy_hub = hub.csv\nidle_torque = idle.csv\ngap_force = gap.csv\n"
     "convention = blades_and_hub", "blades_and_hub", 0.388499, []),
    ("idle_torque = idle.csv", "untared", 0.390778, []),
    ("idle_torque = idle.csv\ndummy_hub = slow.csv", "blades_only", 0.390778, ["outside_tare"]),
])
def test_both_conventions_give_the_worked_example(tmp_path, tare, convention, KT, flags):
    files = {
        "hub.csv": "V,n,T,Q\n3,15.03,-4,0.2\n4,15.04,-8,0.2\n",
        "slow.csv": "V,n,T,Q\n0,15,0,0.2\n3,15,-4,0.2\n",
        "idle.csv": "n [rpm];Q [Ncm]\n600;15,0\n1200;25,0\n",
        "gap.csv": "V,T\n0,2\n6,2\n",
        "run.csv": "t [s],V [m/s],n [1/s],T [N],Q [Nm]\n" + "".join(
            f"{t},3.75,15,343,21.6\n" for t in np.arange(100) / 20),
        "rig.ini": "[propeller]\ndiameter = 250 mm\n[water]\ndensity = 998.67 kg/m3\n"
                   f"[archive]\npath = runs.db\n[tare]\n{tare}\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    point, = dyno_json("import", tmp_path / "run.csv", "-c", tmp_path / "rig.ini")["points"]

    assert (point["convention"], point["flags"]) == (convention, flags)
    assert (point["KT"], point["KQ"]) == pytest.approx((KT, 0.0975235), rel=1e-5)
    assert point["channels"]["thrust"] == pytest.approx(343)


def test_idle_torque_comes_from_runs(tmp_path):
    rig = write_rig(tmp_path, scenario="t,n,V\n0,0,0\n3,0,0\n4,5,0\n9,5,0\n10,20,0\n15,20,0\n")
    record(rig, "--set", "sim.propeller=dummy", "--set", "sim.friction=0.15 Nm",
           "--set", "sim.viscous_friction=0.004 Nm", "--set", "sim_channel torque.offset=30 mV")

    rows = dyno_json("-c", rig, "tare", "idle", "--runs", 1, "-o", tmp_path / "idle.csv")["rows"]
    tared = dyno_json("reprocess", 1, "-c", rig, "--set", "tare.idle_torque=idle.csv")["points"]
    again = dyno_json("-c", rig, "tare", "idle", "--runs", 1)["rows"]

    assert [row["Q"] for row in rows] == pytest.approx([0.17, 0.23], abs=2e-4)
    assert [point["Q"] for point in tared] == pytest.approx([0, 0], abs=1e-6)
    assert [row["Q"] for row in again] == pytest.approx([row["Q"] for row in rows])


def test_twin_screws_have_their_own_points_and_share_the_tow_force(tmp_path):
    text = "[source]\ndriver = sim\n[archive]\npath = runs.db\n"
    text += "[water]\ndensity = 999.1 kg/m3\nviscosity = 1.1386e-6 m2/s\n"
    text += "[channel speed]\ninput = ai7\ngain = 1 m/s/V\n" + HULL
    for first, side, diameter in [(0, "port", 0.25), (3, "starboard", 0.2)]:
        text += (f"[channel thrust.{side}]\ninput = ai{first}\ngain = 100 N/V\n"
                 f"[channel torque.{side}]\ninput = ai{first + 1}\ngain = 5 Nm/V\n"
                 f"[channel shaft.{side}]\ninput = ai{first + 2}\npulses_per_rev = 60\n"
                 f"[propeller {side}]\ndiameter = {diameter} m\n")
    text += "[sim]\nV = 1.8 m/s\n[sim port]\nn = 12 rps\n[sim starboard]\nn = 9 rps\n"
    rig = tmp_path / "rig.ini"
    rig.write_text(text)

    with Daemon(rig, "--once", "--duration", "6s", "--speed", "max",
                "--wait-subscribers", 1) as daemon:
        live = daemon.subscribe_only("live/").until(
            lambda values: values["steady"] and values["dynamometer"] == "starboard")
        assert daemon.wait() == 0
    points = {point["dynamometer"]: point for point in dyno_json("-c", rig, "show", 1)["points"]}
    edited = dyno_json("-c", rig, "point", "window", 1, 2, 4, "--dynamometer", "port")["points"]

    # SVA Potsdam's faired curve, which the simulator's propeller follows.
    for side, J, KT in [("port", 0.6, 0.6288), ("starboard", 1.0, 0.3994)]:
        assert (points[side]["J"], points[side]["KT"]) == pytest.approx((J, KT), abs=2e-4)
        assert points[side]["FD"] == pytest.approx(21.5632, rel=1e-4)
    assert (live["FD"], live["F"]) == pytest.approx((21.5632, points["port"]["F"]), rel=2e-3)
    assert {point["dynamometer"]: "hand_window" in point["flags"] for point in edited} == {
        "port": True, "starboard": False}


@pytest.mark.parametrize("gain, value", [("2 mg/L/V", "4 mg/L"), ("10 %/V", "45.0508 %")])
def test_oxygen_is_a_saturation_whatever_the_meter_gives(tmp_path, gain, value):
    rig = write_rig(tmp_path, TANK_RIG.replace("15.6 C", "20 C") + f"""
[channel oxygen]
input = ai4
gain = {gain}
[sim_channel oxygen]
value = {value}
[tunnel]
atmosphere = 990 mbar
""")
    record(rig)
    point = dyno_json("-c", rig, "show", 1)["points"][0]
    assert (point["oxygen_saturation"], point["p_atm"]) == pytest.approx((0.450508, 99e3), rel=1e-4)


@pytest.mark.parametrize("addition, cause", [
    ("[propeller prot]\ndiameter = 1 m", "no dynamometer has this name"),
    ("[tunnel]\nsection_area = 0.036 m2", "smaller than the propeller's disc"),
    ("[tunnel]\nblockage_area = 0.1 m2", "needs a larger section_area"),
    ("[tunnel]\nventuri_area_ratio = 0.2", "needs a [channel venturi]"),
    ("[tare]\nseal_diameter = 20 mm", "needs a [channel pressure]"),
    ("[tare]\nidle_torque = scenario.csv", "scenario.csv"),
    ("[channel pressure]\ninput = ai5\ngain = 20 kPa/V\n[tunnel]\npressure_reference = gauge",
     "needs the key atmosphere"),
])
def test_a_rig_that_cannot_be_reduced_is_refused(tmp_path, addition, cause):
    rig = write_rig(tmp_path, TANK_RIG + addition + "\n")
    assert cause in run("dynod", "-c", rig, "--check", status=1).stderr


def test_a_missing_diameter_is_named(tmp_path):
    (tmp_path / "rig.ini").write_text("[water]\ntemperature = 15 C\n")
    (tmp_path / "run.csv").write_text(
        "t,V,n,T,Q\n" + "".join(f"{i / 100},2,15,300,20\n" for i in range(500)))
    [point] = dyno_json("import", tmp_path / "run.csv", "-c", tmp_path / "rig.ini")["points"]
    assert (point["J"], point["KT"], point["flags"]) == (None, None, ["diameter_unknown"])
