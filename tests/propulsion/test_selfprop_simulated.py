"""Simulated hulls go through the daemon and come back out."""

import pytest
from harness import ROOT, Daemon, dyno, dyno_json, record, run
from ships import direct_efficiency, write_rows

EXAMPLE = ROOT / "examples/self-propulsion.ini"
TWIN = ROOT / "examples/self-propulsion/twin.ini"


def record_test(rig, folder, *settings):
    """The options that analyse the rig's scenario, once recorded."""
    record(rig, "--set", f"archive.path={folder / 'runs.db'}", *settings)
    (folder / "open.txt").write_text(run("dyno-sim", "-c", EXAMPLE, "--curve").stdout)
    return ["--archive", folder / "runs.db", "--runs", 1, "--open-water", folder / "open.txt"]


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    return record_test(EXAMPLE, tmp_path_factory.mktemp("single"))


def assert_hull_recovered(speeds):
    for speed in speeds:
        found = speed["thrust_identity"]
        assert [found[key] for key in ("w", "t", "etaR")] == pytest.approx(
            [0.27, 0.2, 1.02], rel=0.002)
        assert [found["etaD"], speed["torque_identity"]["etaD"]] == pytest.approx(
            [direct_efficiency(speed)] * 2, rel=1e-12)
        assert not speed["flags"]


def record_plateaus(folder, plateaus):
    scenario = write_rows(folder / "run.csv", "t,n,V", [
        (7 * i + t, *plateau) for i, plateau in enumerate([(0, 0), *plateaus, (0, 0)])
        for t in (0, 6)])
    return record_test(EXAMPLE, folder, "--set", f"sim.scenario={scenario}")


def test_the_example_gives_its_hull_back(single):
    speeds = dyno_json("selfprop", *single)["speeds"]
    assert [speed["V"] for speed in speeds] == pytest.approx([1.6, 1.8, 2], rel=1e-4)
    assert_hull_recovered(speeds)


def test_a_small_load_variation_and_two_speeds_by_the_mixed_method(tmp_path):
    options = record_plateaus(tmp_path, [(7.85, 1.8), (8.15, 1.8), (8.45, 1.8), (7.205, 1.6),
                                         (9.09, 2)])
    speeds = dyno_json("selfprop", *options)["speeds"]
    assert [speed["method"] for speed in speeds] == ["load varying", "mixed", "mixed"]
    assert_hull_recovered(speeds)


def test_a_wide_load_variation_needs_parabolas(tmp_path):
    options = record_plateaus(tmp_path, [(n, 1.8) for n in (7.5, 8, 8.5, 9, 9.5)])
    assert [speed["flags"] for speed in dyno_json("selfprop", *options)["speeds"]] == [["curved"]]
    [speed] = dyno_json("selfprop", *options, "--load-degree", 2)["speeds"]
    assert_hull_recovered([speed])


def test_twin_screws_on_one_daemon(tmp_path):
    [speed] = dyno_json("selfprop", *record_test(TWIN, tmp_path))["speeds"]
    wakes = {screw["dynamometer"]: screw["thrust_identity"]["w"] for screw in speed["screws"]}
    assert wakes == pytest.approx({"port": 0.12, "starboard": 0.14}, rel=0.002)
    assert speed["thrust_identity"]["t"] == pytest.approx(0.15, rel=0.002)
    assert speed["thrust_identity"]["etaD"] == pytest.approx(direct_efficiency(speed), rel=1e-12)


def test_an_unnamed_screw_beside_a_named_one(tmp_path):
    text = TWIN.read_text().replace(".port", "").replace("starboard", "aft")
    text = text.replace("[sim port]\n", "")
    for name in "resistance.csv", "twin-run.csv":
        text = text.replace(name, str(TWIN.parent / name))
    (tmp_path / "rig.ini").write_text(text)
    options = record_test(tmp_path / "rig.ini", tmp_path)
    [speed] = dyno_json("selfprop", *options)["speeds"]
    wakes = {screw["dynamometer"]: screw["thrust_identity"]["w"] for screw in speed["screws"]}
    assert wakes == pytest.approx({"main": 0.12, "aft": 0.14}, rel=0.002)
    assert speed["thrust_identity"]["t"] == pytest.approx(0.15, rel=0.002)
    for name, wake in ("main", 0.12), ("aft", 0.14):
        [speed] = dyno_json("selfprop", *options, "--dynamometer", name, "--screws", 2,
                            "--load-degree", 2)["speeds"]
        assert speed["thrust_identity"]["w"] == pytest.approx(wake, rel=0.01)


def test_the_tow_force_target_is_live(tmp_path):
    scenario = write_rows(tmp_path / "run.csv", "t,n,V", [(0, 8, 1.8), (1000, 8, 1.8)])
    with Daemon(EXAMPLE, "--set", f"archive.path={tmp_path / 'runs.db'}",
                "--set", f"sim.scenario={scenario}") as daemon:
        live = daemon.subscribe("live/").until(lambda body: body.get("FD"), "live/")
    assert live["FD"] == pytest.approx(21.5632, rel=1e-3)


def test_the_ship_and_its_inception_speeds(single):
    result = dyno_json("powering", *single, "--reynolds", "4e5",
                       "--buckets", ROOT / "examples/self-propulsion/inception.csv")
    models = dyno_json("selfprop", *single)["speeds"]
    for speed, model in zip(result["speeds"], models, strict=True):
        scaled = (model["R"] - model["FD"]) * 25**3 * 1026.02 / result["rho"]
        assert speed["R"] == pytest.approx(scaled, rel=1e-5)
    vortex, sheet = result["inception"]
    assert (vortex["begins"], sheet["begins"]) == ("at", "above") and 8 < vortex["V"] < 10


def test_a_simulated_open_water_test_marks_the_result(single, tmp_path):
    [speed, *_] = dyno_json("selfprop", *single)["speeds"]
    keys = "V", "n", "T", "Q", "R", "FD"
    table = write_rows(tmp_path / "points.csv", ",".join(keys), [[speed[key] for key in keys]])
    options = [table, "-c", EXAMPLE, *single[:2], "--open-water"]
    assert dyno_json("selfprop", *options, single[-1])["simulated"] is False
    sweep = write_rows(tmp_path / "sweep.csv", "t,n,V",
                       [(10 * i + t, 8, 0.3 * i) for i in range(1, 7) for t in (0, 8)])
    record(EXAMPLE, "--set", f"archive.path={tmp_path / 'open.db'}", "--set", "sim.wake=0",
           "--set", f"sim.scenario={sweep}")
    options[4] = tmp_path / "open.db"
    assert dyno_json("selfprop", *options, 1)["simulated"] is True
    assert "open.db (simulated)" in dyno("selfprop", *options, 1).stdout


def test_a_chapter_of_the_report(single, tmp_path):
    dyno("report", "--archive", single[1], "-o", tmp_path / "report.html",
         "--add", f"selfprop --runs 1 --open-water {single[-1]}")
    page = (tmp_path / "report.html").read_text()
    assert "Self-propulsion test" in page and "The tow force against the thrust" in page
