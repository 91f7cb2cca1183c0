"""Tests of the installed package. tests/python/run.sh builds and installs it."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAMS = Path(sys.executable).parent
ROOT = Path(__file__).resolve().parents[2]


def strings(seed, count, length, letters="ACGT"):
    generator = random.Random(seed)
    return ["".join(generator.choices(letters, k=length)) for _ in range(count)]


@pytest.fixture
def hopeless():
    """No proof of these ends in a lifetime."""
    return strings(1, 30, 600)


@pytest.fixture
def worker():
    """The address of a worker on loopback."""
    command = [PROGRAMS / "worker", "--listen=127.0.0.1:0", "-j1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        yield process.stderr.readline().split()[3]
        process.terminate()
        assert process.wait() == 0
