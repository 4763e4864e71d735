package transforms

import (
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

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

func (g *graph) draft(s beam.Scope, shape beam.PCollection) beam.PCollection {
	return beam.ParDo(s.Scope("Draft"), &draftFn{g.config}, shape)
}

type draftFn struct{ Config config }

func (fn *draftFn) ProcessElement(sh *plan.Shape) *plan.Draft {
	return &plan.Draft{Shape: *sh, Mesh: fn.Config.mesh(fn.Config.chooseBlocks(sh)), SampleRate: fn.Config.sampleRate(sh)}
}

// maxSampleBytes bounds the sample, which one worker holds.
const maxSampleBytes = 256 << 20

// sampleRate returns the share of the rows that the survey needs. A sample
// holds about rate² of the pairs.
func (c config) sampleRate(sh *plan.Shape) float64 {
	p, rows := c.Params, float64(max(1, sh.Rows))
	forPairs := func(pairs float64) float64 { return math.Sqrt(4000 / pairs) }
	rate := 0.0
	if c.limitsPairs(sh) {
		rate = max(min(0.05, forPairs(float64(p.MaxPairs))), 500/rows)
	}
	if p.Columns > 1 {
		rate = max(rate, 500/rows)
	}
	if c.Goal.Report {
		rate = max(rate, 4000/rows, 0.05)
	}
	if p.TargetPairs != 0 {
		// Clusters of near-duplicates make pairs anything but independent, so this takes many rows.
		rate = max(rate, 8000/rows, min(0.5, 30_000/rows), 0.25, forPairs(c.targetPairs(sh)))
	}
	return min(rate, 1, maxSampleBytes/float64(12*sh.Nonzeros+16*int64(sh.Rows)+1))
}
