"""The MinHash peers of the benchmark: Jaccard 0.8 on 5-grams of words, by 16 bands of 8 hashes.

Each keeps the candidates whose signatures agree in 80% of their hashes. The script imports nothing else, so that only the peer is timed.
"""

import argparse
import csv
import json
import os
import re
from collections.abc import Callable

THRESHOLD, NGRAM, BANDS, BAND_HASHES = 0.8, 5, 16, 8
OUR_WORD = re.compile(r"\w\w+")

Shingler = Callable[[str], list[str]]


def shingles(words: list[str]) -> list[str]:
    return [" ".join(gram) for gram in zip(*(words[i:] for i in range(NGRAM)), strict=False)]


def our_shingles(text: str) -> list[str]:
    return shingles(OUR_WORD.findall(text.lower()))


def split_shingles(text: str) -> list[str]:
    return shingles(text.lower().split())


def with_gaoya(texts: list[str], shingler: Shingler | None) -> list[list[int]]:
    """Without a shingler it takes its own, which is in Rust and runs on all threads."""
    from gaoya.minhash import MinHashStringIndex

    index = MinHashStringIndex(
        jaccard_threshold=THRESHOLD,
        num_bands=BANDS,
        band_size=BAND_HASHES,
        analyzer=shingler or "word",
        lowercase=True,
        ngram_range=None if shingler else (NGRAM, NGRAM),
        id_container="smallvec",
    )
    index.par_bulk_insert_docs(list(range(len(texts))), texts)
    return list(index.par_bulk_query(texts))


def with_rensa(texts: list[str], shingler: Shingler | None) -> list[list[int]]:
    """It has no shingler of its own, so its users split texts in Python."""
    from rensa import RMinHash, RMinHashLSH

    hashes = BANDS * BAND_HASHES
    signatures = RMinHash.from_token_sets(map(shingler or split_shingles, texts), hashes, 42)
    index = RMinHashLSH(THRESHOLD, hashes, BANDS)
    index.insert_many(signatures)
    return [
        [other for other in found if other > row and index.is_similar(signatures[row], signatures[other])]
        for row, found in enumerate(index.query_all(signatures))
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", choices=["gaoya", "rensa"], required=True)
    for name in ["input", "output", "threads"]:
        parser.add_argument(f"--{name}", required=True)
    parser.add_argument("--our_words", action="store_true", help="cut texts as allpairs does, to compare the pairs")
    args = parser.parse_args()
    os.environ["RAYON_NUM_THREADS"] = args.threads
    with open(args.input, encoding="utf-8") as lines:
        rows = [json.loads(line) for line in lines]
    peer = with_gaoya if args.peer == "gaoya" else with_rensa
    matches = peer([row["text"] for row in rows], our_shingles if args.our_words else None)
    with open(args.output, "w", encoding="utf-8", newline="") as out:
        table = csv.writer(out)
        table.writerow(["left", "right"])
        table.writerows((rows[row]["id"], rows[other]["id"]) for row, found in enumerate(matches) for other in found if other > row)


if __name__ == "__main__":
    main()
