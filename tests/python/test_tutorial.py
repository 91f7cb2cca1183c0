"""Runs the commands of the docs, and holds them to the output that they show."""

import doctest
import json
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


def test_the_snakemake_rule_runs(tmp_path):
    page = (ROOT / "deploy/python/README.md").read_text()
    (tmp_path / "Snakefile").write_text(re.search(r"```snakemake\n(.*?)```", page, re.DOTALL)[1])
    shutil.copytree(ROOT / "docs/tutorial/assemblies", tmp_path / "genomes/outbreak")
    environment = {**os.environ, "PATH": f"{PROGRAMS}:{os.environ['PATH']}"}
    command = ["snakemake", "--quiet=all", "--cores=2", "results/outbreak.bed"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    assert json.loads((tmp_path / "results/outbreak.json").read_text())["length"] == 2757
    assert (tmp_path / "results/outbreak.bed").read_text().count("\n") > 1


def test_the_commands_for_certificates_make_working_ones(tmp_path):
    script = re.search(r"```sh\n(.*?)```", (ROOT / "docs/cluster.md").read_text(), re.DOTALL)[1]
    subprocess.run(["sh", "-ec", script.replace("node1", "localhost")], cwd=tmp_path, check=True)
    files = {"tls_cert": "localhost.crt", "tls_key": "localhost.key", "tls_ca": "ca.crt"}
    files = {name: tmp_path / file for name, file in files.items()}
    flags = [f"--{name.replace('_', '-')}={file}" for name, file in files.items()]
    command = [PROGRAMS / "worker", "--listen=127.0.0.1:0", "-j1", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as worker:
        try:
            host = worker.stderr.readline().split()[3].replace("127.0.0.1", "localhost")
            result = mlcs.solve_files(ROOT / "docs/example.fa", workers=[host], **files)
        finally:
            worker.terminate()
    assert result.length == 12 and len(result.worker_points) == 1
