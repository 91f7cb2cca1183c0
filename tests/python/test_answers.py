"""The answers, against an oracle and against rapidfuzz."""

import random
from collections import Counter

import mlcs
import pytest
from conftest import strings
from rapidfuzz.distance import LCSseq


def subsequences(sequence):
    found = {sequence[:0]}
    for index in range(len(sequence)):
        found |= {prefix + sequence[index : index + 1] for prefix in found}
    return found


def oracle(sequences, support=None):
    counts = Counter(one for sequence in sequences for one in subsequences(sequence))
    held = [one for one, count in counts.items() if count >= (support or len(sequences))]
    longest = max(map(len, held))
    return sorted(one for one in held if len(one) == longest)


def small_case(seed):
    generator = random.Random(seed)
    letters = generator.choice(["AB", "ACGT", "aA -\n", "é漢😀\0"])
    # Up to eight of these take the path of tiny inputs.
    count = generator.randint(1, 12)
    return ["".join(generator.choices(letters, k=generator.randint(0, 11))) for _ in range(count)]


@pytest.mark.parametrize("options", [{}, {"strategy": "descent"}, {"backend": "portable"}])
def test_strings_agree_with_the_oracle(options):
    for seed in range(200):
        sequences = small_case(seed)
        result, expected = mlcs.solve(sequences, **options), oracle(sequences)
        assert list(result.solutions) == expected, sequences
        assert (result.length, result.upper_bound) == (len(expected[0]),) * 2
        assert (result.count, result.optimal, result.finished) == (len(expected), True, True)


def test_every_support_agrees_with_the_oracle():
    for seed in range(30):
        sequences = small_case(seed)
        for support in range(1, len(sequences) + 1):
            result = mlcs.solve(sequences, min_support=support)
            assert list(result.solutions) == oracle(sequences, support), (sequences, support)
            first = result.solutions[0]
            lacking = [i for i, one in enumerate(sequences) if first not in subsequences(one)]
            assert result.missing == lacking


def test_bytes_and_tuples_agree_with_the_oracle():
    for seed in range(60):
        sequences = [text.encode()[:11] for text in small_case(seed)]
        assert list(mlcs.solve(sequences).solutions) == oracle(sequences)
        tuples = [tuple(sequence) for sequence in sequences]
        assert sorted(mlcs.solve(tuples).solutions) == oracle(tuples)


@pytest.mark.parametrize("symbols", [2, 4, 20, 255, 256, 257, 3000])
def test_pairs_agree_with_rapidfuzz(symbols):
    letters = [chr(code) for code in range(symbols)]
    for seed, length in enumerate([1, 9, 63, 64, 65, 300, 2500]):
        one, other = strings(seed, 2, length, letters)
        forms = [str, list] + [lambda text: text.encode("latin-1")] * (symbols <= 256)
        for form in forms:
            result = mlcs.solve([form(one), form(other)], find="one")
            assert result.length == LCSseq.similarity(one, other)
            assert result.count is None
            for sequence in (one, other):
                assert LCSseq.similarity(result.solutions[0], form(sequence)) == result.length


def test_a_huge_count_is_exact_and_listed_lazily():
    pairs = [(chr(0x100 + 2 * i), chr(0x101 + 2 * i)) for i in range(100)]
    result = mlcs.solve(["".join(a + b for a, b in pairs), "".join(b + a for a, b in pairs)])
    assert result.count == 2**100
    assert result.solutions[0] == "".join(a for a, _ in pairs)
    assert result.solutions[1:3] == [next(iter(result.solutions[1:2])), result.solutions[2]]
    assert "1.26e30" in repr(result)
