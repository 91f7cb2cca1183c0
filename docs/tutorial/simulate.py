"""Writes the tutorial's files, which are made up: no organism has these sequences."""

import random
from pathlib import Path

HERE = Path(__file__).parent
generator = random.Random(1)


def dna(length: int) -> str:
    return "".join(generator.choices("ACGT", k=length))


def mutated(sequence: str, edits: int) -> str:
    for _ in range(edits):
        at = generator.randrange(len(sequence))
        removed, added = generator.choice([(1, 1)] * 6 + [(3, 0), (0, 2)])
        sequence = sequence[:at] + dna(added) + sequence[at + removed :]
    return sequence


def other_strand(sequence: str) -> str:
    return sequence[::-1].translate(str.maketrans("ACGT", "TGCA"))


def genomes() -> list[list[str]]:
    """The contigs of twelve strains, with a deletion, a run of N, a fragment and two drafts."""
    strains = [dna(3000)]
    while len(strains) < 12:
        strains.append(mutated(generator.choice(strains), 12))
    strains[2] = strains[2][:2100] + strains[2][2220:]
    strains[4] = strains[4][:900] + "N" * 40 + strains[4][940:]
    strains[7] = other_strand(strains[7])
    strains[10] = strains[10][1000:1400]
    contigs = [[strain] for strain in strains]
    contigs[5] = [strains[5][1700:], other_strand(strains[5][:600]), strains[5][600:1700]]
    contigs[8] = [other_strand(strains[8][2500:]), strains[8][:2500]]
    return contigs


def reads() -> str:
    """A hundred reads of one amplicon from either strand, of which three broke off."""
    amplicon, records = dna(120), []
    for number in range(1, 101):
        read = mutated(amplicon, int(generator.random() < 0.25))[: 30 if number % 33 == 0 else None]
        read = other_strand(read) if generator.random() < 0.3 else read
        records.append(f"@read{number}\n{read}\n+\n{'I' * len(read)}\n")
    return "".join(records)


if __name__ == "__main__":
    for number, contigs in enumerate(genomes(), 1):
        records = (f">s{number}_contig{index}\n{text}\n" for index, text in enumerate(contigs, 1))
        (HERE / f"assemblies/strain{number:02}.fa").write_text("".join(records))
    (HERE / "reads.fastq").write_text(reads())
