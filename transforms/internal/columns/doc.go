// Package columns is the paper's vertical algorithm: a join in which each cell sees
// only some of the dimensions, one of R columns.
//
// A score is the sum of R partial scores, one from each column. Shuffling those for all pairs
// would cost far too much, so the columns first agree on the few pairs that might match:
//
//  1. Bin: deal the dimensions to columns of equal load.
//  2. Slice: cut each row into its R slices, and send those to their cells.
//  3. Propose: each cell names the pairs whose partial score there is high enough.
//  4. Unite: a shuffle gives every column the candidates of all.
//  5. Score: each column computes its partial score for all of them.
//  6. Sum: a shuffle adds those up, and keeps the pairs that match.
//
// With R = 2 and a threshold of 0.8, a pair with the partial scores 0.7 and 0.15 is
// proposed by the first column alone, since only 0.7 reaches 0.8/2. It still takes
// the second column's 0.15 to show that it matches.
package columns
