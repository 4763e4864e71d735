// Package transforms is exact all-pairs similarity search as Beam transforms.
// [SimilarPairs] serves any pipeline that has texts or vectors with ids.
//
// This package checks the parameters and wires the stages together. Each stage is
// a package under internal, and the graph is the same on every runner:
//
//	vectorize  texts or vectors to weighted rows
//	survey     the mesh and the threshold, from the data's size and a sample
//	mesh       rows to cells, and with one column their matches
//	columns    with several columns: candidates, partial scores and their sums
//	prefixes   for large data: rows listed only under their rarest dimensions
//	recall     with an index: the saved rows that match
//	results    the best matches, ordered parts, and groups
//
// It follows Özkural and Aykanat, "1-D and 2-D Parallel Algorithms for All-Pairs
// Similarity Problem" (2013), with shuffles in place of MPI. A mesh has Q blocks
// of rows and R columns of dimensions, and a cell joins two blocks within one column.
//
// Inputs must be bounded and in the global window. Terms are identified by
// 64-bit hashes: among ten million distinct terms, the odds that any two share
// one are about 1 in 370,000.
package transforms
