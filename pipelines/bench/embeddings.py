"""Embeddings for the benchmark, and its exact peers for them: NumPy's blocked product and faiss's flat index."""

import argparse
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

ROWS = 100_000
# The quickest of the sizes from 512 to 4,096 rows.
BLOCK = 1024

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def embed(path: str) -> np.ndarray:
    import wordllama

    with open(path, encoding="utf-8") as lines:
        texts = [json.loads(line)["text"] for line in lines][:ROWS]
    # The package ships its weights, and finds them only with its own folder as the cache.
    return wordllama.WordLlama.load(cache_dir=Path(wordllama.__file__).parent, disable_download=True).embed(texts, norm=True)


def rotate(vectors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Leaves no dimension more telling than another."""
    return vectors @ np.linalg.qr(rng.normal(size=(vectors.shape[1],) * 2))[0].astype(np.float32)


def generate(length: int, rng: np.random.Generator) -> np.ndarray:
    """Rows in topics of about 50, whose nth axis has a variance of 1/(n + 50). One in ten is a near copy of another."""

    def draw(rows: int) -> np.ndarray:
        return unit(rng.standard_normal((rows, length), np.float32) / np.sqrt(np.arange(length, dtype=np.float32) + 50))

    vectors = unit(draw(ROWS // 50)[rng.integers(ROWS // 50, size=ROWS)] + draw(ROWS))
    near = ROWS // 10
    vectors[:near] = vectors[rng.integers(near, ROWS, size=near)] + draw(near) * rng.random((near, 1), np.float32)
    return rotate(unit(rng.permutation(vectors)), rng)


def make(kind: str, texts: str, output: str) -> None:
    rng = np.random.default_rng(1)
    vectors = generate(int(kind), rng) if kind.isdigit() else embed(texts)
    if kind == "cone":  # Two rows then have a cosine of about 0.7.
        vectors = unit(rotate(vectors, rng) + 1.5 * unit(rng.normal(size=(1, vectors.shape[1]))))
    lists = pa.FixedSizeListArray.from_arrays(vectors.astype(np.float32).ravel(), vectors.shape[1])
    pq.write_table(pa.table({"id": np.arange(len(vectors)), "embedding": lists}), output)


def upper_triangle(vectors: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Yields the first rows of two blocks and their product, without the pairs that another block has."""
    room = np.empty(BLOCK * BLOCK, np.float32)
    for distance in range(0, len(vectors), BLOCK):
        for i in range(0, len(vectors) - distance, BLOCK):
            left, right = vectors[i : i + BLOCK], vectors[i + distance : i + distance + BLOCK]
            scores = np.matmul(left, right.T, out=room[: len(left) * len(right)].reshape(len(left), -1))
            if distance == 0:
                np.fill_diagonal(scores, -1)
            yield i, i + distance, scores


def numpy_above(vectors: np.ndarray, threshold: float) -> Pairs:
    found = []
    for i, j, scores in upper_triangle(vectors):
        at = np.flatnonzero(scores >= threshold)
        found.append((i + at // scores.shape[1], j + at % scores.shape[1], scores.ravel()[at]))
    left, right, score = map(np.concatenate, zip(*found, strict=True))
    return left[left < right], right[left < right], score[left < right]


def numpy_best(vectors: np.ndarray, k: int) -> Pairs:
    """A row's own block gives it a floor, so that only the few higher scores of the other blocks need sorting."""
    floors, found = np.zeros(len(vectors), np.float32), []
    for i, j, scores in upper_triangle(vectors):
        rows, columns = scores.shape
        if i == j and rows > k:
            floors[i : i + rows] = np.partition(scores, -k, axis=1)[:, -k]
        at = np.flatnonzero(scores >= floors[i : i + rows, None])
        found.append((i + at // columns, j + at % columns, scores.ravel()[at]))
        if i != j:
            at = np.flatnonzero(scores >= floors[j : j + columns])
            found.append((j + at % columns, i + at // columns, scores.ravel()[at]))
        if i == 0 and j > 0 and (j // BLOCK).bit_count() == 1:  # Now and then the floors rise.
            found = [keep_best(found, k, floors)]
    return keep_best(found, k, floors)


def keep_best(found: list[Pairs], k: int, floors: np.ndarray) -> Pairs:
    left, right, score = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(4.0 * left - score)
    left, right, score = left[order], right[order], score[order]
    rank = np.arange(len(left)) - np.searchsorted(left, np.arange(len(floors)))[left]
    floors[left[rank == k - 1]] = score[rank == k - 1]
    return left[rank < k], right[rank < k], score[rank < k]


def with_faiss(vectors: np.ndarray, threshold: float, k: int) -> Pairs:
    import threadpoolctl

    # faiss's OpenBLAS is older than NumPy's, and takes its slowest code on a CPU that it does not know.
    for library in threadpoolctl.threadpool_info():
        if library["internal_api"] == "openblas":
            os.environ["OPENBLAS_CORETYPE"] = library["architecture"]
    import faiss

    index = faiss.IndexFlatIP(vectors.shape[1])
    index.add(vectors)
    if k:
        score, right = (matrix.ravel() for matrix in index.search(vectors, k + 1))
        left = np.repeat(np.arange(len(vectors)), k + 1)
        return keep_best([(left[left != right], right[left != right], score[left != right])], k, np.zeros(len(vectors)))
    ends, score, right = index.range_search(vectors, threshold)
    left = np.repeat(np.arange(len(vectors)), np.diff(ends.astype(np.int64)))
    return left[left < right], right[left < right], score[left < right]


def search(args: argparse.Namespace) -> dict[str, object]:
    table = pq.read_table(args.input)
    ids, vectors = table["id"].to_numpy(), unit(table["embedding"].combine_chunks().flatten().to_numpy().reshape(len(table), -1))
    del table
    start = time.perf_counter()
    if args.library == "faiss":
        left, right, score = with_faiss(vectors, args.threshold, args.top_k)
    else:
        left, right, score = numpy_best(vectors, args.top_k) if args.top_k else numpy_above(vectors, args.threshold)
    join = time.perf_counter() - start
    pyarrow.csv.write_csv(pa.table({"left": ids[left], "right": ids[right], "score": score}), args.output)
    return {"pairs": len(left), "seconds": {"join": join}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["input", "output", "stats", "library"]:
        parser.add_argument(f"--{name}")
    parser.add_argument("--make", help="write the embeddings of the input's texts, 'plain' or in a 'cone', or generated ones of some length")
    for name in ["top_k", "threads"]:
        parser.add_argument(f"--{name}", type=int, default=0)
    parser.add_argument("--threshold", type=float, default=0)
    args = parser.parse_args()
    if args.make:
        make(args.make, args.input, args.output)
        return
    with open(args.stats, "w", encoding="utf-8") as out:
        json.dump(search(args), out)


if __name__ == "__main__":
    main()
