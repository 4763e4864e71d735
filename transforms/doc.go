// Package transforms is exact all-pairs similarity search as Beam transforms.
// [SimilarPairs] serves any pipeline that has texts or vectors with ids.
//
// The graph is the same on every runner:
//
//	tokenise -> document frequencies -> dimension order and columns -> weights
//	  -> merge identical rows -> survey a sample -> cells
//	  -> [unite candidates -> partial scores -> sum] -> order
//
// It follows Özkural and Aykanat, "1-D and 2-D Parallel Algorithms for All-Pairs
// Similarity Problem" (2013), with shuffles in place of MPI. A mesh has Q blocks
// of rows and R columns of dimensions, and a cell joins two blocks within one
// column. The stages in brackets exist only when R > 1.
//
// Inputs must be bounded and in the global window. Terms are identified by
// 64-bit hashes: among ten million distinct terms, the odds that any two share
// one are about 1 in 370,000.
package transforms
