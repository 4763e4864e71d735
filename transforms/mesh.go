package transforms

import (
	"math"

	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// cellBytes estimates a cell's memory: its rows, and the kernel's index and sketches.
func cellBytes(rows int, nonzeros int64) int64 { return 24*nonzeros + 400*int64(rows) }

const (
	// maxCellBytes keeps a cell's state well below the 2 GiB that runners allow.
	maxCellBytes = 1 << 30
	// minBlockNonzeros is the size below which a block is not worth a cell's overhead.
	minBlockNonzeros = 1 << 17
)

// chooseBlocks returns the mesh's Q. Unless the user chose it, it is the least
// that keeps cells within the budget and gives each worker a few.
func (c config) chooseBlocks(sh *plan.Shape) int {
	p := c.Params
	if p.Blocks > 0 {
		return p.Blocks
	}
	budget := memory.Budget(p.Memory)
	if !p.Direct {
		// A worker may run a cell on each of its cores, and holds each twice while decoding it.
		budget = min(maxCellBytes, budget/int64(2*parallel.Threads()))
	}
	blocks := 1
	if size := cellBytes(sh.Rows, sh.Nonzeros/int64(p.Columns)); size > budget {
		blocks = int(min(plan.MaxBlocks, math.Ceil(2*float64(size)/float64(budget+1))))
	}
	for p.Workers > 1 && c.mesh(blocks).Cells() < 3*p.Workers && sh.Nonzeros/int64(blocks+1) >= minBlockNonzeros {
		blocks++
	}
	return min(blocks, plan.MaxBlocks)
}

func (c config) mesh(blocks int) plan.Mesh {
	return plan.Mesh{Blocks: blocks, Columns: c.Params.Columns, Against: c.Goal.Against}
}

// A cellKey names the cell that joins two blocks within one column. In a
// self-join the left block is never the later one.
type cellKey struct{ left, right, column int }

func (k cellKey) pack() int64 { return int64(k.left)<<32 | int64(k.right)<<16 | int64(k.column) }

func unpackCell(key int64) cellKey {
	return cellKey{int(key >> 32), int(key >> 16 & 0xffff), int(key & 0xffff)}
}

// diagonal reports whether a cell joins a block with itself.
func (c config) diagonal(k cellKey) bool { return k.left == k.right && !c.Goal.Against }
