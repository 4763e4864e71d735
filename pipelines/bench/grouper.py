"""The peer for the quality of matches: string_grouper, with its own terms. It takes the flags of allpairs, and writes its pairs."""

import argparse

import pandas as pd
from string_grouper import match_strings


def read(path: str, fields: str) -> tuple[pd.Series, pd.Series]:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except UnicodeDecodeError:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="cp1252")
    return table["id"], table[fields.split(",")].agg(" ".join, axis=1)


def one_to_one(pairs: pd.DataFrame) -> pd.DataFrame:
    """string_grouper has no such step, so it gets that of allpairs. The pairs come best first."""
    lefts: set[int] = set()
    rights: set[int] = set()
    kept = []
    for index, left, right in pairs[["left_index", "right_index"]].itertuples():
        if left not in lefts and right not in rights:
            lefts.add(left)
            rights.add(right)
            kept.append(index)
    return pairs.loc[kept]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ["input", "against", "text_field", "output", "threads"]:
        parser.add_argument(f"--{name}")
    parser.add_argument("--threshold", type=float, default=1e-6)
    parser.add_argument("--top_k", type=int, default=0)
    parser.add_argument("--one_to_one", action="store_true")
    args = parser.parse_args()
    (left_ids, lefts), (right_ids, rights) = read(args.input, args.text_field), read(args.against, args.text_field)
    pairs = match_strings(lefts, rights, min_similarity=args.threshold)
    pairs = pairs.sort_values(["similarity", "left_index", "right_index"], ascending=[False, True, True])
    if args.top_k:
        pairs = pairs.groupby("left_index").head(args.top_k)
    if args.one_to_one:
        pairs = one_to_one(pairs)
    table = {"left": left_ids[pairs["left_index"]].to_numpy(), "right": right_ids[pairs["right_index"]].to_numpy()}
    pd.DataFrame(table).assign(score=pairs["similarity"].to_numpy()).to_csv(args.output, index=False, float_format="%.6f")


if __name__ == "__main__":
    main()
