"""The types that go in and come out, and the errors."""

import json
import logging
from datetime import timedelta

import mlcs
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from conftest import ROOT, strings

EXAMPLE = ["ACTAGTGC", "TGCTAGCA", "CATGCGAT"]


def test_solutions_have_the_type_of_the_input():
    assert list(mlcs.solve(iter(EXAMPLE)).solutions) == ["CAGC", "CTGC"]
    assert mlcs.solve(bytearray(text, "ascii") for text in EXAMPLE).solutions[-1] == b"CTGC"
    assert mlcs.solve([[1, None, (2, 3)], [None, 1.0, (2, 3), "1"]]).solutions[0] == [1, (2, 3)]
    assert list(mlcs.solve([range(5), range(3, 9)]).solutions) == [[3, 4]]
    letters = mlcs.solve(map(Seq, EXAMPLE)).solutions[0]
    assert (type(letters), letters) == (Seq, "CAGC")
    records = mlcs.solve(SeqRecord(Seq(text)) for text in EXAMPLE).solutions
    assert [(one.id, one.seq) for one in records] == [("mlcs_1", "CAGC"), ("mlcs_2", "CTGC")]


def test_text_is_normalised_only_when_asked():
    assert mlcs.solve(["ac-gt", "AC-GT"]).solutions[0] == "-"
    assert mlcs.solve(["ac-gt", "AC-GT"], alphabet="text").solutions[0] == "-"
    assert mlcs.solve(["ac-gt", "AC-GT"], alphabet="dna").solutions[0] == "ACGT"
    assert mlcs.solve([b"ACNT", b"ACGT"], ambiguous="wildcard").solutions[0] == b"ACGT"
    assert mlcs.solve(["a bb cc", "bb a cc d"], tokens="words").solutions[1] == "bb cc"
    assert mlcs.solve(["one\ntwo", "zero\none\ntwo\n"], tokens="lines").solutions[0] == "one\ntwo"


def test_indices_are_those_of_the_input():
    result = mlcs.solve(["A", "ACGT", "", "ACGT", "TTT"], min_length=2, min_support=2)
    assert (result.sequences, result.missing) == (3, [4])
    gene = strings(1, 1, 600)[0]
    other_strand = str(Seq(gene).reverse_complement())
    result = mlcs.solve([gene, gene, other_strand, gene], orient=True)
    assert (result.length, result.flipped) == (600, [2])


@pytest.mark.parametrize(("given", "support"), [(7, 7), (0.07, 7), ("7.5%", 8), (1.0, 100)])
def test_a_support_is_a_number_or_a_share(given, support):
    assert mlcs.solve(strings(1, 100, 4), min_support=given).support == support


def test_files_are_read_as_the_command_reads_them(tmp_path, caplog):
    (tmp_path / "a.fa").write_text(">one\nactag-tgc\n>two\nTGCTAGCA\n")
    (tmp_path / "b.fq").write_text("@three\nCATGCGAT\n+\nIIIIIIII\n")
    with caplog.at_level(logging.INFO, "mlcs"):
        result = mlcs.solve_files(sorted(tmp_path.iterdir()), output=tmp_path / "r", format="json")
    assert list(result.solutions) == json.loads((tmp_path / "r").read_text())["solutions"]
    assert list(result.solutions) == ["CAGC", "CTGC"]
    assert result.certificate == ["one", "two", "three"]
    assert "normalised as DNA" in caplog.text
    assert mlcs.solve_files(str(tmp_path / "b.fq")).length == 8


def test_outputs_go_to_files_and_nothing_is_printed(tmp_path, capfd):
    records = [SeqRecord(Seq(text), id=f"read{text}") for text in EXAMPLE]
    mlcs.solve(records, positions=tmp_path / "p.tsv", time_limit=timedelta(minutes=1))
    assert "readTGCTAGCA" in (tmp_path / "p.tsv").read_text()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("sequences", "options", "kind", "words"),
    [
        ([], {}, ValueError, "no sequences"),
        ("ACGT", {}, TypeError, "solve_files"),
        ({"name": "ACGT"}, {}, TypeError, "values"),
        (Seq("ACGT"), {}, TypeError, "several"),
        (["A", b"A"], {}, TypeError, r"sequences\[1\] is of type bytes"),
        ([b"A", "A"], {}, TypeError, r"sequences\[1\] is of type str"),
        ([["A"], "A"], {}, TypeError, r"sequences\[1\] is of type str"),
        ([[1], {1}], {}, TypeError, "set"),
        ([[1], [[1]]], {}, TypeError, r"sequences\[1\].*unhashable"),
        ([1, 2], {}, TypeError, r"sequences\[0\]"),
        (["A", "\ud800"], {}, ValueError, r"sequences\[1\].*surrogate"),
        ([Seq(None, 5)], {}, ValueError, "no letters"),
        ([[1]], {"alphabet": "dna"}, ValueError, "for text"),
        (["ACGT", "ACQT"], {"alphabet": "dna"}, ValueError, "record 2"),
        (EXAMPLE, {"timeout": 3}, TypeError, "timeout"),
        (EXAMPLE, {"time_limit": -1}, ValueError, "a duration above zero"),
        (EXAMPLE, {"threads": 0}, ValueError, "--threads"),
        (EXAMPLE, {"min_support": 4}, ValueError, "the input has 3"),
        (EXAMPLE, {"min_support": True}, TypeError, "min_support"),
        (EXAMPLE, {"workers": []}, ValueError, "names no host"),
        (EXAMPLE, {"workers": "no-such-file"}, FileNotFoundError, "no-such-file"),
    ],
)
def test_bad_calls_say_why(sequences, options, kind, words):
    with pytest.raises(kind, match=words):
        mlcs.solve(sequences, **options)


def test_bad_files_say_where(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.fa: cannot open it"):
        mlcs.solve_files(tmp_path / "absent.fa")
    (tmp_path / "cut.fq").write_text("@one\nACGT\n+\nII\n")
    with pytest.raises(ValueError, match="cut.fq, line"):
        mlcs.solve_files([tmp_path / "cut.fq"])


def test_a_notebook_shows_the_verdict_and_escapes_the_solutions():
    page = mlcs.solve(["<b>", "<b>"])._repr_html_()
    assert "length 3, proven optimal" in page
    assert "&lt;b&gt;" in page


def test_a_folder_of_genomes_gives_conserved_blocks(tmp_path):
    folder, blocks = ROOT / "docs/tutorial/assemblies", tmp_path / "kept.bed"
    whole = mlcs.solve_files(folder, genomes=True, conserved=blocks, min_block=50)
    assert whole.optimal and whole.sequences == 12 and not whole.left_out
    rows = [line.split("\t") for line in blocks.read_text().splitlines()]
    assert rows and all(int(row[2]) - int(row[1]) >= 50 for row in rows)
    assert mlcs.solve_files(folder, genomes="files", min_frequency=0.1).length > whole.length


def test_a_gap_ends_a_call():
    result = mlcs.solve(strings(1, 6, 600), gap=0.45)
    assert result.stop == "gap" and 0.55 * result.upper_bound <= result.length < result.upper_bound


def test_an_event_log_gives_traces(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("id;step\n1;open\n2;open\n1;check\n1;pay\n2;pay\n")
    assert list(mlcs.solve_files(log, case="id", activity="step").solutions) == ["open,pay"]
