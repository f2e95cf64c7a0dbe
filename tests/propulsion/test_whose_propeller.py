"""A result says so when its inputs are of different propellers."""

import re

import pytest
from harness import ROOT, dyno, dyno_json, record
from ships import write_rows

EXAMPLE = ROOT / "examples/self-propulsion.ini"
TWIN = ROOT / "examples/self-propulsion/twin.ini"
BUCKETS = ROOT / "examples/self-propulsion/inception.csv"
ALPHA = "Alpha (D 0.25 m, P/D 1, Z 4)"
OTHERS = {3: ("name=Gamma", "Gamma (D 0.25 m, P/D 1, Z 4)"),
          4: ("pitch_ratio=1.05", "Alpha (D 0.25 m, P/D 1.05, Z 4)"),
          5: ("blades=5", "Alpha (D 0.25 m, P/D 1, Z 5)")}
POWERING = "powering", "--reynolds", "4e5"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run 1 is Alpha behind the hull, run 2 Alpha in open water, and 3 to 5 are OTHERS."""
    folder = tmp_path_factory.mktemp("propellers")
    alpha = "--set", f"archive.path={folder / 'runs.db'}", "--set", "propeller.name=Alpha"
    sweep = write_rows(folder / "sweep.csv", "t,n,V",
                       [(10 * i + t, 8, 0.3 * i) for i in range(1, 7) for t in (0, 8)])
    record(EXAMPLE, *alpha)
    for setting in "name=Alpha", *(setting for setting, _ in OTHERS.values()):
        record(EXAMPLE, *alpha, "--set", "sim.wake=0", "--set", f"sim.scenario={sweep}",
               "--set", f"propeller.{setting}")
    return folder


def analyse(folder, *words, open_water=2, runs=1):
    return dyno_json(*words, "--archive", folder / "runs.db", "--runs", runs,
                     "--open-water", open_water)


def doubts(result):
    return [text for text in result["warnings"]
            if text.startswith(("The propeller", "The screws", "The rig file"))]


def rig_with(folder, keys):
    """The example's rig file with another [propeller]."""
    head, rest = EXAMPLE.read_text().split("[propeller]\n")
    text = f"{head}[propeller]\n{keys}\n{rest[rest.index('[hull]'):]}"
    (folder / "rig.ini").write_text(text.replace("= self-prop", f"= {EXAMPLE.parent}/self-prop"))
    return "-c", folder / "rig.ini"


@pytest.mark.parametrize("command", [("selfprop",), POWERING])
def test_an_open_water_test_of_another_propeller(folder, command):
    same = analyse(folder, *command)
    assert same["open_water_propeller"] == "Alpha" and not doubts(same)
    for run, (_, title) in OTHERS.items():
        [warning] = doubts(analyse(folder, *command, open_water=run))
        assert ALPHA in warning and title in warning


def test_a_table_is_of_the_propeller_that_it_names(folder):
    for run in 2, 3:
        dyno("export", run, "--points", "--archive", folder / "runs.db",
             "-o", folder / f"{run}.csv")
    assert not doubts(analyse(folder, "selfprop", open_water=folder / "2.csv"))
    [warning] = doubts(analyse(folder, "selfprop", open_water=folder / "3.csv"))
    assert ALPHA in warning and "Gamma" in warning


def test_the_report_carries_the_warning(folder):
    dyno("report", "--archive", folder / "runs.db", "--runs", 1, "-o", folder / "report.html",
         "--add", "selfprop --runs 1 --open-water 3")
    assert OTHERS[3][1] in (folder / "report.html").read_text()


def test_a_comparison_with_another_propeller(folder):
    words = "openwater", "--archive", folder / "runs.db", "--runs", 2, "--compare"
    assert not doubts(dyno_json(*words, 2))
    [warning] = doubts(dyno_json(*words, 3))
    assert ALPHA in warning and OTHERS[3][1] in warning


@pytest.mark.parametrize("name", ["Alpha", "Gamma", None])
def test_buckets_of_another_propeller(folder, name):
    header, *rows = [line for line in BUCKETS.read_text().splitlines() if line[:1] != "#"]
    buckets = folder / "buckets.csv"
    buckets.write_text("\n".join([header + ",propeller", *(f"{row},{name or ''}" for row in rows)]))
    curve = write_rows(folder / "curve.csv", "V,J,w", [(8, 0.7, 0.2), (10, 0.65, 0.2)])
    for result in (analyse(folder, *POWERING, "--buckets", buckets),
                   dyno_json("powering", "--operating-curve", curve, "--buckets", buckets,
                             *rig_with(folder, "name = Alpha\ndiameter = 250 mm"))):
        assert result["buckets_propeller"] == name
        assert ["Alpha" in text and "Gamma" in text for text in doubts(result)] == (
            [True] if name == "Gamma" else [])


@pytest.mark.parametrize("keys", [
    "name = Beta\ndiameter = 250 mm", "pitch_ratio = 1.2\ndiameter = 250 mm",
    "blades = 5\ndiameter = 250 mm", "diameter = 200 mm"])
def test_a_rig_file_for_another_propeller_does_not_scale_the_runs(folder, keys):
    rig = rig_with(folder, keys + "\nchord_07 = 50 mm\nthickness_ratio = 0.1")
    result = analyse(folder, *POWERING, *rig)
    assert result["ship"] == analyse(folder, *POWERING)["ship"]
    [warning] = doubts(result)
    assert "The rig file describes" in warning and ALPHA in warning
    assert doubts(analyse(folder, "selfprop", *rig)) == [warning]


def test_a_rig_file_for_the_same_propeller_corrects_its_section(folder):
    """Both drag coefficients go with 1 + 2 t/c, which the runs have as 1.1."""
    rig = rig_with(folder, "name = Alpha\ndiameter = 250 mm\nthickness_ratio = 0.1")
    result = analyse(folder, *POWERING, *rig)
    assert not doubts(result)
    assert result["ship"]["dKT"] == pytest.approx(
        analyse(folder, *POWERING)["ship"]["dKT"] * 1.2 / 1.1, rel=1e-12)


@pytest.mark.parametrize("name", ["Alpha", "Beta"])
def test_twin_screws_that_differ(folder, tmp_path, name):
    keys = f"name={name}", "diameter=250mm", "blades=4", "pitch_ratio=1", "area_ratio=0.7"
    record(TWIN, "--set", f"archive.path={tmp_path / 'runs.db'}", "--set", "propeller.name=Alpha",
           *(f"--set=propeller.starboard.{key}" for key in keys))
    curve = write_rows(tmp_path / "open.csv", "J,KT,KQ",
                       [(J / 10, 0.48 - 0.044 * J, 0.07 - 0.006 * J) for J in range(1, 11)])
    result = analyse(tmp_path, "selfprop", open_water=curve)
    text = dyno("selfprop", "--archive", tmp_path / "runs.db", "--open-water", curve).stdout
    [heading] = re.findall(r"^Propeller +(.*)", text, re.MULTILINE)
    assert sorted(heading.split(" and ")) == sorted({"Alpha", name})
    screws = result["speeds"][0]["screws"]
    assert {screw["dynamometer"]: screw["propeller"] for screw in screws} == {
        "port": "Alpha", "starboard": name}
    assert [f"port has {ALPHA}" in text and "starboard has Beta" in text
            for text in doubts(result)] == ([True] if name == "Beta" else [])
