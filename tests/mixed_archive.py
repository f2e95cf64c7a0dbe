"""Archives whose runs must not be pooled, for the report's and the console's tests."""

from harness import AFT_LOADS, TANK_RIG, record

FOUR_POINTS = "t,n,V\n" + "".join(f"{5 * i + dt},15,{i + 1}\n" for i in range(4) for dt in (0, 4.5))

# An unnamed dynamometer, and beside it a named one with a smaller propeller.
AFT = AFT_LOADS + """
[propeller aft]
name = Rear
diameter = 220 mm
"""


def record_test(folder, *settings, more=""):
    """Adds a run of four points of the propeller Alpha to the folder's runs.db."""
    (folder / "four.csv").write_text(FOUR_POINTS)
    (folder / "rig.ini").write_text(TANK_RIG + "[sim]\nscenario = four.csv\n" + more)
    settings = ["propeller.name=Alpha", "propeller.pitch_ratio=1.1", *settings]
    record(folder / "rig.ini", *(word for each in settings for word in ("--set", each)))


def replay_elsewhere(folder):
    """Replays run 1 into another archive, and returns that one's path."""
    record(folder / "rig.ini", "--replay", f"{folder / 'runs.db'}:1",
           "--set", "archive.path=client.db")
    return folder / "client.db"
