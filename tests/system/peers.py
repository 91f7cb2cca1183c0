"""Second opinions for peers.rs, as JSON.

peers.py read FORMAT FILE    the sequences that Biopython or pysam reads
peers.py mine SUPPORT FILE   the longest patterns that prefixspan finds in its lines of words
peers.py load FORM FILE      the rows of a TSV, the intervals of a BED or the segments of a GFA
peers.py apply FASTA VCF     what bcftools makes of a reference for each sample
"""

import csv
import gzip
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import gfapy
import pybedtools
import pysam
from Bio import SeqIO
from prefixspan import PrefixSpan


def read(form: str, path: str) -> list[str]:
    if form == "bam":
        reads = pysam.AlignmentFile(path, check_sq=False).fetch(until_eof=True)
        primary = (read for read in reads if not read.is_secondary and not read.is_supplementary)
        return [read.get_forward_sequence() for read in primary]
    with (gzip.open if path.endswith(".gz") else open)(path, "rt") as text:
        if form == "sam":
            return list(read_sam([line.split("\t") for line in text]))
        records = SeqIO.parse(text, form)
        return [str(record.seq) for record in records if not record.id.startswith(("ss_", "sa_"))]


def read_sam(rows: list[list[str]]) -> Iterator[str]:
    """pysam refuses a file without a header, but parses its records."""
    references = sorted({row[2] for row in rows} - {"*"})
    header = pysam.AlignmentHeader.from_references(references, [10**9] * len(references))
    for row in rows:
        read = pysam.AlignedSegment.fromstring("\t".join(row).rstrip(), header)
        if not read.is_secondary and not read.is_supplementary:
            yield read.get_forward_sequence()


def mine(support: str, path: str) -> list[list[str]]:
    lines = Path(path).read_text().splitlines()
    found = PrefixSpan([line.split() for line in lines]).frequent(int(support))
    patterns = [pattern for _, pattern in found] or [[]]
    longest = max(map(len, patterns))
    return sorted(pattern for pattern in patterns if len(pattern) == longest)


def load(form: str, path: str) -> list[list[str]]:
    if form == "gfa":
        return [[segment.name] for segment in gfapy.Gfa.from_file(path, vlevel=3).segments]
    if form == "bed":
        return [interval.fields for interval in pybedtools.BedTool(path)]
    with open(path, newline="") as text:
        return list(csv.reader(text, dialect="excel-tab"))


def apply(reference: str, path: str) -> dict[str, str]:
    packed = pysam.tabix_index(path, preset="vcf", keep_original=True, force=True)
    genomes = {}
    for sample in pysam.VariantFile(packed).header.samples:
        # The copy of this command within pysam 0.24.1 aborts even on a VCF of one line.
        arguments = ["-s", sample, "-f", reference, "-o", "one.fa", packed]
        subprocess.run(["bcftools", "consensus", *arguments], check=True)
        genomes[sample] = "".join(read("fasta", "one.fa"))
    return genomes


commands = {"read": read, "mine": mine, "load": load, "apply": apply}
json.dump(commands[sys.argv[1]](*sys.argv[2:]), sys.stdout)
