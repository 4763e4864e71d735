package survey

import (
	"errors"
	"fmt"
	"math"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&draftFn{}) }

// Draft chooses the mesh and the size of the sample. It turns the *plan.Shape into a *plan.Draft.
func Draft(s beam.Scope, settings Settings, shape beam.PCollection, tallies *stats.Collector) beam.PCollection {
	draft, tally := beam.ParDo2(s.Scope("Draft"), &draftFn{settings}, shape)
	tallies.Add(tally)
	return draft
}

type draftFn struct{ Settings Settings }

func (fn *draftFn) ProcessElement(shape *plan.Shape, emit func(*plan.Draft), emitTally func(*stats.Tally)) error {
	s, tally := fn.Settings, &stats.Tally{}
	if shape.Rows > shape.LeftRows && !s.Against {
		return fault.Mark(fault.Usage(errors.New("the records are two collections; set Goal.Against")))
	}
	m := s.chooseMesh(*shape)
	if s.Blocks > 0 && m.Blocks > s.Blocks {
		warnOfMesh(tally, fmt.Sprintf("%dx%d", s.Blocks, m.Columns), m)
	}
	emit(&plan.Draft{Shape: *shape, Mesh: m, SampleRate: s.sampleRate(*shape, m)})
	emitTally(tally)
	return nil
}

func warnOfMesh(tally *stats.Tally, asked string, taken plan.Mesh) {
	tally.Warn("mesh", fmt.Sprintf("the cells of mesh %s would not fit in memory, so the job took %s; raise --memory to keep that mesh", asked, taken.Name()))
}

// minBlockNonzeros is the size below which a block is not worth a cell's overhead.
const minBlockNonzeros = 1 << 17

// chooseMesh takes the least Q that keeps cells within the budget and gives each worker a few. Every row is
// sent Q times, so less is better. The user's Q stands, unless it would break the direct runner's budget.
func (s Settings) chooseMesh(shape plan.Shape) plan.Mesh {
	m := plan.Mesh{Blocks: max(1, s.Blocks), Columns: s.Columns.Columns, Against: s.Against}
	if s.Blocks > 0 && !s.Budget.Direct {
		return m
	}
	for m.Blocks < plan.MaxBlocks && s.stepBytes(shape, m) > s.Budget.Room(m.Blocks) {
		m.Blocks++
	}
	for s.Blocks == 0 && s.Workers > 1 && m.Blocks < plan.MaxBlocks && m.Cells() < plan.CellsPerWorker*s.Workers && shape.Nonzeros/int64(m.Blocks+1) >= minBlockNonzeros {
		m.Blocks++
	}
	return m
}

// stepBytes returns the memory of a cell, which holds two blocks in one column, or else of merging a whole block.
func (s Settings) stepBytes(shape plan.Shape, m plan.Mesh) int64 {
	// A cell makes do with room for so many of a row's best matches, by taking its rows a stretch at a time.
	const mergeRowBytes, heldMatches = 120, 10
	blocks, columns := int64(m.Blocks), int64(m.Columns)
	held := min(2, blocks)
	if m.Against { // A block of each.
		held = 1
	}
	count := int64(shape.Rows) * held / blocks
	cell := rows.JoinBytes(count, shape.Shared*held/blocks/columns, int64(shape.Dims)/columns, shape.NonzeroBytes())
	if columns > 1 {
		cell += count * int64(s.Columns.SketchBytes(shape))
	} else if s.TopK > 0 {
		cell += mesh.RankingBytes(shape, count, shape.Shared*held/blocks) + min(count, int64(shape.LeftRows)/blocks)*int64(min(s.TopK, heldMatches))*mesh.MatchBytes
	}
	return max(cell, (shape.PackedBytes()+mergeRowBytes*int64(shape.Rows))/blocks)
}

const (
	// maxSampleBytes bounds the sample, which one worker joins. It is reckoned unpacked.
	maxSampleBytes, sampleNonzeroBytes, sampleRowBytes = 256 << 20, 12, 16
	// samplePairs is how many pairs a sample should have to estimate their number within a few percent.
	samplePairs = 4000
	// roughRows is a sample that is enough to tell a feasible job from a hopeless one.
	roughRows = 500
	// lightRate is a share of the rows that costs next to nothing to join: 1/400 of the whole.
	lightRate = 0.05
	// reportRows is a sample that gives a report a smooth histogram and some examples in most bands.
	reportRows = 4000
	// prefixRate is a share of the rows that shows the long lists, and costs little to list a few times. So do prefixRows.
	prefixRate, prefixRows = 0.02, 100_000
)

// sampleRate returns the share of the rows that the survey needs: the largest
// that any of its questions does. Some need a share, and some a number of rows.
func (s Settings) sampleRate(shape plan.Shape, m plan.Mesh) float64 {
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
	if s.triesPrefixes(shape, m) {
		rate = max(rate, forRows(trialRows(shape)))
	}
	if s.Report {
		rate = max(rate, forRows(reportRows), lightRate)
	}
	if s.TargetPairs != 0 {
		// Clusters of near-duplicates make pairs anything but independent, so this takes many rows:
		// all of up to 8,000, then half, and from 120,000 on a quarter.
		rate = max(rate, forRows(8000), min(0.5, forRows(30_000)), 0.25, forPairs(s.targetPairs(shape)))
	}
	return min(rate, 1, maxSampleBytes/float64(sampleRowBytes*int64(shape.Rows)+sampleNonzeroBytes*shape.Nonzeros+1))
}
