"""Every example on the design page runs, and prints what the page shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from services.cli._design import design

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[4] / "docs"
PAGE = (DOCS / "design.md").read_text(encoding="utf-8")
# By section: each shell block, and the plain block straight after it, if any.
SECTIONS = {
    section.partition("\n")[0]: examples
    for section in PAGE.split("\n## ")
    if (examples := re.findall(r"```sh\n(.*?)```\n(?:\n```\n(.*?)```)?", section, re.DOTALL))
}


def test_every_command_has_an_example():
    scripts = "".join(script for examples in SECTIONS.values() for script, _ in examples)
    names = {command.name or command.callback.__name__.replace("_", "-") for command in design.registered_commands}
    assert names == set(re.findall(r"wetwell design ([a-z-]+)", scripts))


@pytest.mark.parametrize("section", SECTIONS)
def test_the_examples_print_what_is_shown(section, tmp_path):
    shutil.copytree(DOCS / "examples", tmp_path / "docs/examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for script, shown in SECTIONS[section]:
        command = ["bash", "-e", "-c", script.replace(".venv/bin/", "")]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        assert done.stdout
        printed = iter(done.stdout.splitlines())
        for line in shown.splitlines():
            assert line.strip() in ("", "...") or line in printed, f"{line!r} is not next in:\n{done.stdout}"
