"""The manual against the tree: links, the list of pages, options and commands."""

import re
import shlex
from pathlib import Path

import pytest

from eegaware.cli.help import COMMANDS
from eegaware.configuration.overrides import compose
from tests.runs import ROOT

DOCS = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *DOCS]
STORED_RUN = ROOT / "tests" / "stored" / "run-1-adaboost"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r'(?:\]\(|src=")([^)"\s]+)', prose(page)):
        if "://" not in target:
            file, _, anchor = target.partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    found = [(page.name, file, anchor) for page in PAGES for file, anchor in links(page)]
    assert len(found) > len(PAGES)
    assert not [
        (page, path, anchor)
        for page, path, anchor in found
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]


def test_the_readme_lists_every_page():
    assert not set(DOCS) - {file for file, _ in links(ROOT / "README.md")}


def test_every_command_and_option_is_listed():
    page = prose(ROOT / "docs" / "configuration.md")
    options = [path for path in (ROOT / "conf").glob("*/*.yaml") if path.parent.name != "data"]
    assert not [path for path in options if f"`{path.stem}`" not in page]
    assert not [name for name in COMMANDS if f"`eegaware {name}" not in page]


@pytest.mark.parametrize("page", [Path("README.md"), Path("docs/guide.md")], ids=str)
def test_the_settings_of_the_first_commands_exist(page):
    commands = re.findall(r"^eegaware (.+)", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE)
    assert commands
    for name, *overrides in map(shlex.split, commands):
        # `init` takes its settings from a run, so that run has to exist.
        overrides = [f"init={STORED_RUN}" if text.startswith("init=") else text for text in overrides]
        assert name in COMMANDS and compose(overrides)["output_dir"]
