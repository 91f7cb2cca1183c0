"""Stops, threads, workers and the programs."""

import json
import multiprocessing
import pickle
import re
import signal
import subprocess
import sys
import threading

import mlcs
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from conftest import PROGRAMS, ROOT, strings

EXAMPLE = ROOT / "docs/example.fa"


def test_a_time_limit_gives_a_string_and_a_bound(hopeless):
    heard = []
    result = mlcs.solve(hopeless, time_limit=1, progress=heard.append)
    assert (result.stop, result.finished, result.optimal) == ("time_limit", False, False)
    assert result.count is None
    assert [len(one) for one in result.solutions] == [result.length]
    assert heard[-1][:3] == ("done", result.length, result.upper_bound)
    assert all(one.lower_bound <= result.length for one in heard)


def test_other_threads_run_and_a_callback_can_end_the_call(hopeless):
    searching, answered = threading.Event(), threading.Event()

    def beside():
        searching.wait()
        if mlcs.solve(strings(2, 20, 30)).optimal:
            answered.set()

    def hear(_):
        searching.set()
        if answered.is_set():
            raise LookupError

    threading.Thread(target=beside, daemon=True).start()
    with pytest.raises(LookupError):
        mlcs.solve(hopeless, progress=hear)


def test_ctrl_c_ends_a_call_and_saves_its_checkpoint(hopeless, tmp_path):
    script = (
        "import mlcs, signal, sys\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "say = lambda progress: progress.lower_bound > 100 and print(flush=True)\n"
        "try: mlcs.solve(sys.argv[2:], checkpoint=sys.argv[1], progress=say)\n"
        "except KeyboardInterrupt: sys.exit(40 + mlcs.solve(['AB', 'AB'] * 9).length)"
    )
    command = [sys.executable, "-c", script, tmp_path, *hopeless]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 42
    with pytest.raises(ValueError, match="checkpoint"):
        mlcs.solve(hopeless[1:], checkpoint=tmp_path)
    assert mlcs.solve(hopeless, checkpoint=tmp_path, time_limit=0.5).length > 100


def length_of(seed):
    return mlcs.solve(strings(seed, 20, 40), alphabet="dna").length


def test_calls_work_after_a_fork():
    expected = [length_of(seed) for seed in range(4)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(length_of, range(4)).get(timeout=120) == expected


def test_a_fork_while_another_thread_logs_does_not_hang(tmp_path):
    def solve():
        return mlcs.solve(["acgt", "ACGU"] * 9, alphabet="dna", output=tmp_path / "out").length

    def log():
        while not done.is_set():
            solve()

    done = threading.Event()
    thread = threading.Thread(target=log)
    thread.start()
    try:
        for _ in range(300):
            child = multiprocessing.get_context("fork").Process(target=solve, daemon=True)
            child.start()
            child.join(60)
            assert child.exitcode == 0
    finally:
        done.set()
        thread.join()


@pytest.mark.parametrize(
    "convert", [str, str.encode, list, tuple, Seq, lambda text: SeqRecord(Seq(text))]
)
def test_a_result_comes_whole_from_another_process(convert):
    sequences = [convert(text) for text in strings(1, 3, 40)]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        sent, here = pool.apply(mlcs.solve, [sequences]), mlcs.solve(sequences)
    assert list(map(repr, sent.solutions)) == list(map(repr, here.solutions))
    assert (repr(sent), sent.count, sent.certificate) == (repr(here), here.count, here.certificate)


def test_a_pickle_holds_more_solutions_than_a_list_could():
    result = mlcs.solve([range(400), [number ^ 1 for number in range(400)]])
    saved = pickle.dumps(result)
    assert result.count == 2**200 and len(saved) < 20_000
    assert pickle.loads(saved).solutions[:50] == result.solutions[:50]


def test_a_pickle_of_the_first_format_opens():
    result = pickle.loads((ROOT / "tests/fixtures/result-1.pickle").read_bytes())
    assert (result.length, list(result.solutions)) == (4, [list("CAGC"), list("CTGC")])


def test_the_main_job_runs_every_way(worker, tmp_path):
    expected = list(mlcs.solve_files(EXAMPLE).solutions)
    (tmp_path / "hosts").write_text(worker)
    for workers in ([worker], tmp_path / "hosts"):
        result = mlcs.solve_files(EXAMPLE, workers=workers, distribute="always")
        assert list(result.solutions) == expected
        assert result.worker_points[worker] > 0
    remote = ["--workers", tmp_path / "hosts", "--distribute=always"]
    for command in (
        [PROGRAMS / "coordinator"],
        [PROGRAMS / "mlcs", *remote],
        [sys.executable, "-m", "mlcs"],
    ):
        text = subprocess.check_output([*command, "--format=json", "--max-solutions=all", EXAMPLE])
        assert json.loads(text)["solutions"] == expected
        assert json.loads(text)["stats"]["distributed"] == ("--workers" in command)


def test_the_command_keeps_its_exit_codes(hopeless, tmp_path):
    assert subprocess.run([PROGRAMS / "mlcs", tmp_path / "absent"], check=False).returncode == 2
    (tmp_path / "in").write_text("\n".join(hopeless))
    command = [PROGRAMS / "mlcs", tmp_path / "in"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("plan:"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 3


def test_the_keywords_are_the_flags():
    text = subprocess.check_output([PROGRAMS / "coordinator", "-h"], text=True)
    flags = re.findall(r"^ +(?:-\w, )?--([\w-]+)", text, re.MULTILINE)
    keywords = {flag.replace("-", "_") for flag in flags}
    keywords -= {"help", "version", "quiet", "verbose", "log_format", "progress_every"}
    assert keywords | {"progress"} == mlcs.Options.__optional_keys__


def test_the_module_needs_nothing_that_an_old_glibc_lacks():
    # What the linker did not find has no version, and so `auditwheel` passes it.
    listed = subprocess.check_output(["nm", "--dynamic", mlcs._native.__file__], text=True)
    needed = re.findall(r" U (\S+)", listed)
    assert needed and [name for name in needed if not re.match(r"_?Py|.*@", name)] == []
