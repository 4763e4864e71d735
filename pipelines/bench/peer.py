"""The exact peer of the benchmark: what Python users run today. It writes its counts and times to --stats."""

import argparse
import importlib
import json
import time

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import normalize


def read_texts(path: str) -> tuple[np.ndarray, list[str]]:
    if path.endswith(".csv"):
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        return table["id"].to_numpy(), table.drop(columns="id").iloc[:, 0].tolist()
    with open(path, encoding="utf-8") as lines:
        rows = [json.loads(line) for line in lines]
    return np.array([str(row["id"]) for row in rows], dtype=object), [row["text"] for row in rows]


def read_vectors(args: argparse.Namespace) -> tuple[np.ndarray, sparse.csr_matrix, int]:
    """Returns the ids and vectors of the input followed by those of --against, and the row at which the latter start, or 0."""
    if args.format == "edges":
        edges = pd.read_csv(args.input, sep=r"\s+", header=None, dtype=str)
        (rows, ids), (columns, _) = pd.factorize(edges[0]), pd.factorize(edges[1])
        return ids.to_numpy(), normalize(sparse.csr_matrix((np.ones(len(rows), np.float32), (rows, columns)))), 0
    names, texts = read_texts(args.input)
    start = 0
    if args.against:
        more_names, more_texts = read_texts(args.against)
        names, texts, start = np.concatenate([names, more_names]), texts + more_texts, len(texts)
    n = args.ngram or (1 if args.analyzer == "word" else 3)
    return names, TfidfVectorizer(analyzer=args.analyzer, ngram_range=(n, n), dtype=np.float32).fit_transform(texts), start


def exact(args: argparse.Namespace) -> dict[str, object]:
    """scikit-learn's vectors, then the library's product, which keeps at most top_n matches of a row."""
    sp_matmul_topn = importlib.import_module(args.library).sp_matmul_topn
    ids, vectors, first_right = read_vectors(args)
    left, right = (vectors[:first_right], vectors[first_right:]) if args.against else (vectors, vectors)
    transposed = right.T.tocsr()
    top_n = args.top_k + (0 if args.against else 1) if args.top_k else args.top_n
    start = time.perf_counter()
    # The product keeps only what is above its threshold, in float32.
    found = sp_matmul_topn(left, transposed, top_n=top_n, threshold=max(0, args.threshold - 1e-6), sort=bool(args.top_k), n_threads=args.threads)
    join = time.perf_counter() - start
    capped = not args.top_k and bool((np.diff(found.indptr) == top_n).any())
    pairs = (found if args.top_k or args.against else sparse.triu(found.maximum(found.T), 1).tocsr()).tocoo()
    table = pd.DataFrame({"left": pairs.row, "right": pairs.col + first_right, "score": pairs.data})
    if args.top_k:
        table = table[table["left"] != table["right"]].groupby("left").head(args.top_k)
    table.assign(left=ids[table["left"]], right=ids[table["right"]]).to_csv(args.output, index=False, float_format="%.6f")
    return {"pairs": len(table), "capped": capped, "seconds": {"join": join}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["input", "against", "output", "stats", "format", "library"]:
        parser.add_argument(f"--{name}")
    for name in ["ngram", "top_k", "top_n", "threads"]:
        parser.add_argument(f"--{name}", type=int, default=0)
    parser.add_argument("--analyzer", default="word")
    parser.add_argument("--threshold", type=float, default=0)
    args = parser.parse_args()
    result = exact(args)
    with open(args.stats, "w", encoding="utf-8") as out:
        json.dump(result, out)


if __name__ == "__main__":
    main()
