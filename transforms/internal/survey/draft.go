package survey

import (
	"errors"
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&draftFn{}) }

// Draft chooses the mesh and the size of the sample. It turns the *plan.Shape into a *plan.Draft.
func Draft(s beam.Scope, settings Settings, shape beam.PCollection) beam.PCollection {
	return beam.ParDo(s.Scope("Draft"), &draftFn{settings}, shape)
}

type draftFn struct{ Settings Settings }

func (fn *draftFn) ProcessElement(shape *plan.Shape) (*plan.Draft, error) {
	if shape.Rows > shape.LeftRows && !fn.Settings.Against {
		return nil, fault.Mark(fault.Usage(errors.New("the records are two collections; set Goal.Against")))
	}
	return &plan.Draft{Shape: *shape, Mesh: fn.Settings.chooseMesh(*shape), SampleRate: fn.Settings.sampleRate(*shape)}, nil
}

const (
	// What a cell takes in memory: its rows, and the kernel's index and sketches.
	cellNonzeroBytes, cellRowBytes = 24, 400
	// maxCellBytes keeps a cell's state well below the 2 GiB that runners allow.
	maxCellBytes = 1 << 30
	// cellsPerWorker lets a worker that gets quick cells make up for one that gets a slow one.
	cellsPerWorker = 3
	// minBlockNonzeros is the size below which a block is not worth a cell's overhead.
	minBlockNonzeros = 1 << 17
)

// chooseMesh takes the user's Q, or else the least one that keeps cells within
// the budget and gives each worker a few. Every row is sent Q times, so less is better.
func (s Settings) chooseMesh(shape plan.Shape) plan.Mesh {
	m := plan.Mesh{Blocks: s.Blocks, Columns: s.Columns.Columns, Against: s.Against}
	if m.Blocks > 0 {
		return m
	}
	budget := memory.Budget(s.Memory)
	if !s.Direct {
		// A worker may run a cell on each of its cores, and holds each twice while decoding it.
		budget = min(maxCellBytes, budget/int64(2*parallel.Threads()))
	}
	m.Blocks = 1
	if whole := cellNonzeroBytes*(shape.Nonzeros/int64(m.Columns)) + cellRowBytes*int64(shape.Rows); whole > budget {
		m.Blocks = int(min(plan.MaxBlocks, math.Ceil(2*float64(whole)/float64(budget+1)))) // A cell holds two blocks.
	}
	for s.Workers > 1 && m.Cells() < cellsPerWorker*s.Workers && shape.Nonzeros/int64(m.Blocks+1) >= minBlockNonzeros {
		m.Blocks++
	}
	m.Blocks = min(m.Blocks, plan.MaxBlocks)
	return m
}

const (
	// maxSampleBytes bounds the sample, which one worker holds.
	maxSampleBytes = 256 << 20
	// samplePairs is how many pairs a sample should have to estimate their number within a few percent.
	samplePairs = 4000
	// roughRows is a sample that is enough to tell a feasible job from a hopeless one.
	roughRows = 500
	// lightRate is a share of the rows that costs next to nothing to join: 1/400 of the whole.
	lightRate = 0.05
	// reportRows is a sample that gives a report a smooth histogram and some examples in most bands.
	reportRows = 4000
)

// sampleRate returns the share of the rows that the survey needs: the largest
// that any of its questions does. Some need a share, and some a number of rows.
func (s Settings) sampleRate(shape plan.Shape) float64 {
	forRows := func(wanted float64) float64 { return wanted / float64(max(1, shape.Rows)) }
	// A pair is in the sample only if both its rows are, so a rate r gives r² of all pairs.
	forPairs := func(all float64) float64 { return math.Sqrt(samplePairs / all) }
	rate := 0.0
	if s.limitsPairs(shape) {
		rate = max(min(lightRate, forPairs(float64(s.MaxPairs))), forRows(roughRows))
	}
	if s.Columns.Columns > 1 {
		rate = max(rate, forRows(roughRows))
	}
	if s.Report {
		rate = max(rate, forRows(reportRows), lightRate)
	}
	if s.TargetPairs != 0 {
		// Clusters of near-duplicates make pairs anything but independent, so this takes many rows:
		// all of up to 8,000, then half, and from 120,000 on a quarter.
		rate = max(rate, forRows(8000), min(0.5, forRows(30_000)), 0.25, forPairs(s.targetPairs(shape)))
	}
	return min(rate, 1, maxSampleBytes/float64(rows.Bytes(int64(shape.Rows), shape.Nonzeros)+1))
}
