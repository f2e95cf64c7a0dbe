"""dyno wake, on fields whose means are known in closed form."""

import shutil

import numpy as np
import pytest

from harness import ROOT, dyno, dyno_json, record
from made_series import write_table


def survey(radii, angles_deg):
    x, angle = [grid.ravel() for grid in np.meshgrid(radii, np.radians(angles_deg))]
    return x, np.degrees(angle), 0.4 + 0.4 * x - 0.2 * np.cos(angle), 0.1 * np.sin(angle)


def volume_mean(inner, outer):
    return 0.6 - 0.4 * 2 / 3 * (outer**3 - inner**3) / (outer**2 - inner**2)


def wake(folder, columns, *args):
    return dyno_json("wake", write_table(folder / "survey.csv", columns), *args)


def test_every_form_of_table_gives_the_same_wake(tmp_path):
    x, angle, axial, tangential = survey([0.2, 0.5, 0.8, 1.2], np.arange(0, 361, 15))
    forms = [
        ({"r/R": x, "angle": angle, "Vx/V": axial, "Vt/V": tangential}, []),
        ({"x": x, "theta": np.radians(angle), "1-Vx/V": 1 - axial, "Vt/V": tangential}, []),
        ({"r [mm]": 125 * x, "angle [deg]": angle - 180 * 2 * (angle > 180), "V_x": 2 * axial,
          "V_t": 2 * tangential, "V_r": 0 * x}, ["--speed", 2, "--diameter", "250mm"]),
        ({"x": x, "phi_deg": angle, "Vx [m/s]": 2 * axial, "Vt": 2 * tangential, "V": 2 + 0 * x},
         []),
    ]
    for columns, args in forms:
        result = wake(tmp_path, columns, "--hub", 0.2, *args)
        assert result["w"] == pytest.approx(volume_mean(0.2, 1))
        assert (result["flags"], result["warnings"]) == ([], [])
        ring = result["radii"][1]
        assert (ring["angles"], ring["w"], ring["w_max"]) == pytest.approx((24, 0.4, 0.6))
        assert ring["axial"]["harmonics"][0]["a"] == pytest.approx(-0.2)
        assert ring["tangential"]["harmonics"][0]["phase_deg"] == pytest.approx(90)


def test_uneven_angles_do_not_bias_the_mean(tmp_path):
    angles = [*range(0, 30, 2), *range(30, 330, 10), *range(330, 360, 2)]
    x, angle, axial, _ = survey([0.3, 1.0], angles)
    ring = wake(tmp_path, {"x": x, "angle": angle, "Vx/V": axial})["radii"][0]
    assert ring["w"] == pytest.approx(0.48, abs=1e-4)
    assert ring["axial"]["harmonics"][0]["a"] == pytest.approx(-0.2)
    assert ring["radial"] is None


def test_one_side_needs_mirroring_and_a_short_grid_is_flagged(tmp_path):
    x, angle, axial, tangential = survey([0.4, 0.9], np.arange(0, 181, 15))
    path = write_table(tmp_path / "half.csv",
                       {"x": x, "angle": angle, "Vx/V": axial, "Vt/V": tangential})
    assert "--mirror" in dyno("wake", path, status=1).stderr
    result = dyno_json("wake", path, "--mirror", "--hub", 0.2, "--speed", 2, "--diameter", 0.25,
                       "--shaft-rate", "600rpm")
    assert result["w"] == pytest.approx(volume_mean(0.4, 0.9))
    assert result["flags"] == ["misses_hub", "misses_tip"]
    point = next(point for point in result["points"] if round(point["angle_deg"]) == 270)
    assert point["inflow_deg"] == pytest.approx(np.degrees(np.arctan2(1.12, np.pi + 0.2)))


@pytest.mark.parametrize("text, cause", [
    ("x,angle,Vx\n0.5,0,1\n", "survey.csv:2: velocities need the model's speed"),
    ("r [mm],angle,Vx/V\n50,0,1\n", "need --diameter"),
    ("x,angle,Vx/V\n0.5,0,1\n0.5,,1\n", "survey.csv:3: column 'angle' has no number"),
    ("x,angle,Vx/V\n0.5,0,85\n", "check the units"),
    ("x,angle,Vt\n0.5,0,1\n", "no column is named Vx"),
])
def test_faults_are_named(tmp_path, text, cause):
    (tmp_path / "survey.csv").write_text(text)
    assert cause in dyno("wake", tmp_path / "survey.csv", status=1).stderr


def test_a_traversed_probe_gives_the_examples_table_back(tmp_path):
    path, options = tmp_path / "runs.db", ["--mirror", "--hub", 0.3]
    record(ROOT / "examples/wake/rig.ini", "--set", f"archive.path={path}")
    measured = dyno_json("wake", "--archive", path, "--runs=1", *options, "-o", tmp_path / "w.html")
    table = dyno_json("wake", ROOT / "examples/wake/survey.csv", *options)
    assert measured["w"] == pytest.approx(table["w"], abs=1e-4)
    assert (measured["simulated"], table["simulated"]) == (True, False)
    assert "(simulated)" in (tmp_path / "w.html").read_text()
    assert len(measured["points"]) == len(table["points"])
    for key in "x", "axial", "radial", "tangential":
        assert [point[key] for point in measured["points"]] == pytest.approx(
            [point[key] for point in table["points"]], abs=2e-4)
    assert "The axial wake" in (tmp_path / "w.html").read_text()


def record_traverse(folder, old, new):
    """Records the example with one change to its rig file, and gives the options for that run."""
    rig = shutil.copytree(ROOT / "examples/wake", folder / "wake") / "rig.ini"
    assert old in rig.read_text()
    rig.write_text(rig.read_text().replace(old, new))
    record(rig, "--set", f"archive.path={folder / 'runs.db'}")
    return "--archive", folder / "runs.db", "--runs=1", "--mirror"


def test_runs_without_a_diameter_take_the_option_that_is_advised(tmp_path):
    runs = record_traverse(tmp_path, "[propeller]\ndiameter = 250 mm\n", "")
    assert "give --diameter" in dyno("wake", *runs, status=1).stderr
    table = dyno_json("wake", ROOT / "examples/wake/survey.csv", "--mirror")
    for diameter in 0.25, 0.5:
        measured = dyno_json("wake", *runs, "--diameter", diameter)
        assert measured["D"] == diameter
        assert [ring["x"] for ring in measured["radii"]] == pytest.approx(
            [ring["x"] * 0.25 / diameter for ring in table["radii"]], abs=2e-4)
