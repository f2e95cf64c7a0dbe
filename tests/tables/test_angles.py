"""dyno angles, on signals made here and on the simulated rig."""

import numpy as np
import pytest

from harness import ROOT, TANK_RIG, dyno, dyno_json, record
from made_series import times, write_rig, write_table

INDEXED_RIG = TANK_RIG.replace("pulses_per_rev = 60", "pulses_per_rev = 60\ninput_index = ai4")


def harmonic(result, channel, order):
    (found,) = [item for item in result["channels"] if item["name"] == channel]
    return found["harmonics"][order - 1]


def wandering(t, delay_s=0.0):
    """Revolutions at 9.7 1/s ± 2 %, and the signals of that shaft."""
    turns = 9.7 * (t + 0.02 * np.sin(4 * t) / 4) + 0.3
    angle = 2 * np.pi * np.interp(t - delay_s, t, turns)
    thrust = 300 + 6 * np.cos(5 * angle - np.radians(30)) + 2 * np.cos(angle + np.radians(100))
    return turns, {"t": t, "thrust [N]": thrust,
                   "shaft [V]": 2.5 + 2 * np.sin(2 * np.pi * 60 * turns),
                   "shaft_index [V]": 2.5 + 2 * np.sin(2 * np.pi * turns)}


def angles(folder, columns, *args, **options):
    (folder / "rig.ini").write_text(INDEXED_RIG)
    command = dyno if options else dyno_json
    path = write_table(folder / "in.csv", columns, "%.9g")
    return command("angles", path, "-c", folder / "rig.ini", *args, **options)


def assert_finds_the_harmonics(result, turned_deg=0):
    for order, amplitude, phase in (5, 6, 30), (1, 2, -100):
        found = harmonic(result, "thrust", order)
        assert found["amplitude"] == pytest.approx(amplitude, rel=0.002)
        assert found["phase_deg"] == pytest.approx(phase + order * turned_deg, abs=0.2)


def test_harmonics_and_classes_of_a_wandering_shaft(tmp_path):
    result = angles(tmp_path, wandering(times(4, 8000))[1], "--classes", 100)
    assert_finds_the_harmonics(result)
    assert result["warnings"] == []
    (thrust,) = result["channels"]
    angle = np.radians([item["angle_deg"] for item in thrust["classes"]])
    expected = 300 + 6 * np.cos(5 * angle - np.radians(30)) + 2 * np.cos(angle + np.radians(100))
    assert [item["mean"] for item in thrust["classes"]] == pytest.approx(expected, abs=0.1)
    assert harmonic(result, "thrust", 10)["blade_order"] == 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_drifting_and_swinging_load_adds_no_harmonics(tmp_path, sign):
    columns = wandering(times(4, 8000))[1]
    columns["thrust [N]"] += 50 * columns["t"] + 20 * np.cos(np.pi / 2 * columns["t"])
    result = angles(tmp_path, columns, "--set",
                    f"channel shaft.direction={'ahead' if sign > 0 else 'astern'}")
    assert harmonic(result, "thrust", 5)["amplitude"] == pytest.approx(6, rel=0.002)
    assert harmonic(result, "thrust", 1)["amplitude"] == pytest.approx(2, abs=0.03)
    assert harmonic(result, "thrust", 2)["amplitude"] < 0.02


def test_a_filter_delay_and_the_index_angle_are_allowed_for(tmp_path):
    columns = wandering(times(4, 8000), 0.001)[1]
    result = angles(tmp_path, columns, "--filter-delay", "1ms", "--index-angle", "10deg")
    assert_finds_the_harmonics(result, 10)


def test_a_gap_and_a_lost_index_pulse_are_named_and_do_no_harm(tmp_path):
    turns, columns = wandering(times(4, 8000))
    columns["shaft_index [V]"][(turns > 9.9) & (turns < 10.6)] = 0
    result = angles(tmp_path, {k: np.delete(v, range(20000, 20333)) for k, v in columns.items()})
    assert_finds_the_harmonics(result)
    assert "Gaps take" in result["warnings"][0]
    assert "1 index pulses are missing" in result["warnings"][1]


def test_a_missing_or_wrong_index_is_named(tmp_path):
    columns = wandering(times(2, 8000))[1]
    wrong = angles(tmp_path, columns, "--set", "channel shaft.pulses_per_rev=50", status=1)
    assert "check pulses_per_rev" in wrong.stderr
    columns["shaft_index [V]"] *= 0
    assert "the index pulse is missing" in angles(tmp_path, columns, status=1).stderr
    unwired = dyno("angles", tmp_path / "in.csv", "-c", write_rig(tmp_path), status=1)
    assert "has no index pulse" in unwired.stderr


def test_too_low_a_rate_for_the_classes_is_named(tmp_path):
    t = times(4, 8000)
    turns = 10 * t + 0.0003
    columns = {"t": t, "T": 300 + 6 * np.cos(10 * np.pi * turns),
               "shaft [V]": 2.5 + 2 * np.sin(120 * np.pi * turns),
               "shaft_index [V]": 2.5 + 2 * np.sin(2 * np.pi * turns)}
    result = angles(tmp_path, columns, "--classes", 1440)
    assert "too low for 1440 classes" in result["warnings"][0]
    empty = [item for item in result["channels"][0]["classes"] if item["count"] == 0]
    assert len(empty) == pytest.approx(640, abs=20)
    assert all(item["mean"] is None for item in empty)
    assert harmonic(result, "thrust", 5)["amplitude"] == pytest.approx(6, rel=0.002)


@pytest.mark.parametrize("n", ["15.3 rps", "-15.3 rps"])
def test_a_known_harmonic_comes_through_the_daemon(tmp_path, n):
    """Uncorrected, the multiplexer's delay alone would turn the phase by 0.9°."""
    rig = tmp_path / "rig.ini"
    rig.write_text(INDEXED_RIG.replace("input_index", "input_b = ai5\ninput_index") + f"""
[sim]
n = {n}
V = 0.2 m/s
wander = 2 %
ripple = 0 %
multiplexer_delay = 16 us
[sim_channel thrust]
harmonic = 4 N
harmonic_phase = 50 deg
""")
    record(rig, "--duration", "6s")
    result = dyno_json("angles", 1, "-c", rig)
    found = harmonic(result, "thrust", 5)
    assert found["amplitude"] == pytest.approx(4, rel=0.01)
    assert found["phase_deg"] == pytest.approx(50, abs=0.5)
    assert result["warnings"] == []
    assert result["n"] == pytest.approx(float(n.split()[0]), rel=0.003)


def test_runs_are_pooled_and_points_chosen(tmp_path):
    (tmp_path / "run.csv").write_text("t,n,V\n0,10,1\n4,10,1\n5,14,1\n9,14,1\n")
    rig = tmp_path / "rig.ini"
    rig.write_text(INDEXED_RIG + "[sim]\nscenario = run.csv\n")
    record(rig)
    record(rig)
    assert "choose one with --point" in dyno("angles", 1, "-c", rig, status=1).stderr
    one = dyno_json("angles", 1, "-c", rig, "--point", 2, "--channel", "T")
    both = dyno_json("angles", "--runs", "1-2", "-c", rig, "--point", 2, "--channel", "T")
    assert both["revs"] == 2 * one["revs"] and both["n"] == pytest.approx(14, rel=1e-3)
    point = dyno_json("show", 1, "-c", rig)["points"][1]
    assert one["channels"][0]["mean"] == pytest.approx(point["T"], rel=1e-3)


def test_the_worked_example_joins_the_report(tmp_path):
    archive = ["--archive", tmp_path / "runs.db"]
    record(ROOT / "examples/unsteady.ini", "--duration", "4s", f"--set=archive.path={archive[1]}")
    result = dyno_json("angles", 1, *archive, "-o", tmp_path / "classes.csv")
    assert harmonic(result, "thrust", 5)["share_of_mean"] == pytest.approx(0.02, rel=0.01)
    assert harmonic(result, "thrust", 5)["phase_deg"] == pytest.approx(30, abs=1)
    mark, *lines = (tmp_path / "classes.csv").read_text().splitlines()
    assert (mark, len(lines)) == ("# simulated: yes", 1 + 4 * 360)
    dyno("report", *archive, "--add", "angles 1", "--add", "spectrum 1", "-o", tmp_path / "r.html")
    report = (tmp_path / "r.html").read_text()
    assert "The mean by blade angle" in report and "Power spectral density" in report
