// Package shingles finds the candidates among hashed rows: sets of terms, most of them rare, as the
// 5-grams of texts are. Counting those would be most of a job's work, and is not needed.
//
// Put all terms in any one order. A row's prefix is its first terms in that order: one more than it
// can miss in a match. Two rows that match then share a term of their prefixes. Under Jaccard 0.8, a row
// of 100 terms shares at least 80 with a smaller row, and 89 with a larger one. So it seeks its first 21
// terms in the lists of smaller rows, and is itself listed under its first 12. Under containment it seeks all.
//
// The lists are short if rare terms come first, and for that an [Order] from a few of the rows is enough.
// A [Lister] deals each row's prefix to the columns, as cards. [Query.Match] finds the rows that meet
// in a column's lists, and rules out most by their sizes and their bitmaps. A [Scorer] counts the terms that the rest share.
//
// Package prefixes runs these steps in its graph, and package recall within one step.
package shingles
