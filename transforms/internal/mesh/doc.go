// Package mesh spreads a join over cells that each fit in one worker.
//
// Rows are dealt to Q blocks, and [Merge] sets the copies in each aside. Every two
// blocks must meet, so there is a cell for each pair of them, and [Send] gives a row to
// all Q cells of its block. For Q = 3 and one collection:
//
//	         block 0  block 1  block 2
//	block 0  cell     cell     cell
//	block 1           cell     cell
//	block 2                    cell
//
// A cell waits until it has all its rows, and then runs a [Task]. In [Join] the task
// finds the cell's edges. Package columns has such a triangle for each of several
// columns, and gives their cells another task.
package mesh
