"""Runs the commands of the docs, and holds them to the output that they show."""

import doctest
import os
import re
import shutil
import socket
import subprocess

import mlcs
import pytest
from conftest import PROGRAMS, ROOT


def pattern(shown):
    """Any text may stand for `...`, and any figures for times and sizes."""
    figures = re.compile(r"\d[\d.]* (?:s|[KMG]iB)\b")
    literal = [map(re.escape, figures.split(part)) for part in shown.split("...")]
    return ".*".join(r"[\d.]+ \w+".join(parts) for parts in literal)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_commands_print_what_is_shown(page, tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    folder = tmp_path / ("docs/tutorial" if "tutorial" in page else ".")
    environment = {**os.environ, "PATH": f"{PROGRAMS}:{os.environ['PATH']}"}
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    for block in blocks:
        lines = block.splitlines(keepends=True)
        script = "".join(line[2:] for line in lines if line.startswith("$ "))
        shown = "".join(line for line in lines if not line.startswith("$ "))
        with socket.create_server(("127.0.0.1", 0)) as free:
            script = script.replace(":7464", f":{free.getsockname()[1]}")
        # A worker is ended with its block, whatever became of that.
        script = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + script
        printed = subprocess.check_output(
            ["bash", "-ec", script],
            cwd=folder,
            env=environment,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert re.fullmatch(pattern(shown), printed, re.DOTALL), f"{block}\nprinted\n{printed}"


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "deploy/python/README.md"])
def test_python_examples_give_what_is_shown(page, monkeypatch):
    monkeypatch.chdir(ROOT / "docs/tutorial")
    failed, tried = doctest.testfile(str(ROOT / page), module_relative=False)
    assert tried and not failed


def test_the_example_of_the_package():
    assert doctest.testmod(mlcs) == (0, 4)
