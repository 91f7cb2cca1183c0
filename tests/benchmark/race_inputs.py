"""The varied inputs on which a plain run is held against every forced search."""

import gzip
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from reference import Data

# Slices begin and end at a word of this length that every genome holds once.
ANCHOR = 32
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")

# The species, the genomes and the least length of each slice.
SLICES = [
    *(("S.Aureus", count, length) for count in (2, 3, 4, 5) for length in (5_000, 20_000)),
    *(("S.Aureus", 2, 200_000), ("S.Aureus", 3, 60_000), ("E.Coli", 2, 500_000)),
    *(("H.Pylori", 2, 50_000), ("H.Pylori", 3, 8_000), ("H.Pylori", 4, 3_000)),
    *(("H.Pylori", 5, 2_000), ("V.Cholerae", 2, 100_000), ("V.Cholerae", 3, 30_000)),
    ("V.Cholerae", 4, 10_000),
]
# A file of the reference data, and how many of its records are drawn.
DRAWS = [
    *(("related/hiv.fa.gz", count) for count in (2, 3)),
    *(("related/primates.fa.gz", 2), ("related/flu-ha.fa.gz", 20)),
    *(("related/16s.fa.gz", count) for count in (3, 4)),
    *(("related/pacbio-16s.fastq.gz", 3), ("related/mpox.fa.gz", 2)),
    *(("globins45.fa", count) for count in (4, 8, 20)),
]
# The sequences, their length, and the percentage of edits in each.
FAMILIES = [
    *((2, 300_000, 0.1), (2, 100_000, 3), (2, 50_000, 30), (3, 100_000, 0.1), (3, 30_000, 1)),
    *((3, 10_000, 3), (3, 4_000, 10), (3, 1_500, 30), (5, 20_000, 1), (5, 5_000, 3)),
    *((5, 1_000, 10), (5, 300, 30), (10, 10_000, 0.3), (10, 2_000, 3), (10, 300, 10)),
    *((10, 100, 30), (30, 5_000, 0.3), (30, 500, 3), (30, 100, 10), (100, 60, 30)),
]
MADE = ["sars-50", "pao1-10000x120", "pao1-6x200", "random-4x400", "protein-12x120"]


@dataclass
class Case:
    name: str
    is_real: bool
    path: Path
    flags: tuple[str, ...] = ()


@cache
def records(path: Path) -> list[bytes]:
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    if text.startswith(b"@"):
        return text.splitlines()[1::4]
    return [b"".join(entry.splitlines()[1:]).upper() for entry in text[1:].split(b"\n>")]


def chromosomes(folder: Path, species: str) -> list[bytes]:
    """The longest record of each of Ragout's reference genomes."""
    files = sorted((folder / species / "references").glob("*.fasta.gz"))
    if not files:
        raise SystemExit(f"{folder} has no genomes of {species}")
    return [max(records(file), key=len) for file in files]


def slices(genomes: list[bytes], length: int, draw: random.Random) -> list[bytes]:
    """The same stretch of each genome, on the strand of the first."""
    strands = [(genome, genome.translate(COMPLEMENT)[::-1]) for genome in genomes]

    def anchor(start: int) -> tuple[int, list[tuple[int, int]]]:
        for at in range(start, len(genomes[0]), 2 * ANCHOR):
            word = genomes[0][at : at + ANCHOR]
            found = [max((s.find(word), i) for i, s in enumerate(both)) for both in strands]
            if all(place >= 0 for place, _ in found):
                return at, found
        return len(genomes[0]), []

    while True:
        start, firsts = anchor(draw.randrange(len(genomes[0]) - 2 * length))
        ends = zip(strands, firsts, anchor(start + length)[1], strict=False)
        cut = [both[s][first:last] for both, (first, s), (last, t) in ends if s == t]
        if len(cut) == len(genomes) and all(length / 2 < len(one) < 2 * length for one in cut):
            return cut


def family(count: int, length: int, percent: float, draw: random.Random) -> list[bytes]:
    """Copies of a random sequence. Of their edits, one in ten inserts and one in ten deletes."""
    ancestor = draw.choices(b"ACGT", k=length)
    copies = [bytearray(ancestor) for _ in range(count)]
    for copy in copies:
        for kind in draw.choices(range(10), k=round(length * percent / 100)):
            at, size = draw.randrange(len(copy)), draw.randint(1, 4)
            removed, added = {0: (0, size), 1: (size, 0)}.get(kind, (1, 1))
            copy[at : at + removed] = draw.choices(b"ACGT", k=added)
    return [bytes(copy) for copy in copies]


def cases(data: Data) -> Iterator[Case]:
    bench, folder = data.bench, data.folder / "data"
    if not bench.ragout or not bench.instances:
        raise SystemExit("these inputs need --ragout and --instances")
    ragout = bench.ragout

    def written(name: str, make: Callable[[random.Random], list[bytes]]) -> Path:
        path = bench.work / f"{name}-{bench.seed}.fa"
        if not path.exists():
            made = enumerate(make(random.Random(f"{name} {bench.seed}")))
            path.write_bytes(b"".join(b">%d\n%s\n" % record for record in made))
        return path

    def some_slices(species: str, count: int, length: int, draw: random.Random) -> list[bytes]:
        return slices(draw.sample(chromosomes(ragout, species), count), length, draw)

    def some_records(file: str, count: int, draw: random.Random) -> list[bytes]:
        return draw.sample(records(folder / file), count)

    for path in sorted((folder / "races").iterdir()):
        name = path.name.split(".")[0]
        yield Case(name, not name.startswith("bb"), path, ("--orient",) * (name == "hla-a"))
    for species, count, length in SLICES:
        name = f"{species}-{count}x{length}"
        yield Case(name, True, written(name, partial(some_slices, species, count, length)))
    for file, count in DRAWS:
        name = f"{Path(file).name.split('.')[0]}-{count}"
        yield Case(name, True, written(name, partial(some_records, file, count)))
    for name in MADE:
        yield Case(name, name.startswith(("sars", "pao1")), data.input(f"{name} {bench.seed}"))
    for count, length, percent in FAMILIES:
        name = f"family-{count}x{length}-{percent}%"
        yield Case(name, False, written(name, partial(family, count, length, percent)))
    instances = sorted(bench.instances.glob("BB/24_10_*"))
    if len(instances) != 10:
        raise SystemExit(f"{bench.instances}/BB lacks the ten instances 24_10_*")
    yield from (Case(path.name, False, path) for path in instances)
