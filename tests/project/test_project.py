"""The docs and the help keep up with the programs, and the checks of the tree can fail."""

import re
import subprocess

import pytest

from harness import ROOT, dyno, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("option, page", [("--list-keys", "rig-keys.md"),
                                          ("--list-fields", "fields.md")])
def test_a_reference_page_is_the_program_s_own_list(option, page):
    assert run("dynod", option).stdout == (ROOT / "docs" / page).read_text(), (
        f"run: build/dynod {option} > docs/{page}")


@pytest.mark.parametrize("command", sorted(path.stem for path in ROOT.glob("cli/commands/*.c")))
def test_every_command_has_help_with_an_example_and_is_in_the_docs(command):
    text = dyno(command, "--help").stdout
    assert f"dyno {command}" in text.split("Example:")[1]
    assert any(f"dyno {command}" in page.read_text() for page in PAGES)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_check_of_includes_catches_a_folder_that_reaches_up(tmp_path):
    (tmp_path / "hydro").mkdir()
    (tmp_path / "hydro" / "a.c").write_text('#include "base/log.h"\n#include "archive/runs.h"\n')
    done = subprocess.run([ROOT / "scripts" / "check-includes", tmp_path], text=True,
                          capture_output=True)
    assert done.returncode == 1 and "a.c:2: hydro/ may not use archive/" in done.stderr


@pytest.mark.parametrize("last_call, status", [("a", 1), ("puts", 0)])
def test_the_check_of_calls_catches_a_circle_of_files(tmp_path, last_call, status):
    for name, called in ("a", "b"), ("b", "c"), ("c", last_call):
        (tmp_path / f"{name}.c").write_text(f"int {called}(); int {name}() {{ {called}(0); }}")
    subprocess.run(["cc", "-w", "-c", "a.c", "b.c", "c.c"], cwd=tmp_path, check=True)
    done = subprocess.run([ROOT / "scripts" / "check-calls", "a.o", "b.o", "c.o"], cwd=tmp_path,
                          text=True, capture_output=True)
    assert (done.returncode, "b.o uses c" in done.stderr) == (status, bool(status))
