// Package prefixes is the vertical algorithm for large data: a join whose shuffles grow with
// the rows, and not with the rows times the cells.
//
// Order a row's dimensions from the most frequent to the rarest. If two rows match, then at the
// rarest dimension that they share, the weights up to there must still have a norm above the
// need, in both. The few rare dimensions at which a row's do are its prefix. So a row only has
// to be listed under those, and a cell only needs its lists:
//
//  1. Bin: deal the lists to R columns of equal load, and cut the very long ones into strands.
//  2. List: send each row's entries to their columns. An entry has a sketch of the row up to its dimension.
//  3. Propose: each cell multiplies the sketches within each list, and names the pairs that might match.
//  4. Fetch: a shuffle unites the candidates at the block of their right row, which sends that row along.
//  5. Score: another brings them to the block of their left row, which scores them exactly.
//
// With a need of 0.7, the row (0.36, 0.48, 0.8) has one entry, under its third dimension: its first
// two weights have a norm of only 0.6. It is sent once, whatever R is.
//
// Hashed rows take the same steps. Package shingles has their prefixes, their lists and their scores.
package prefixes
