package mesh

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() { beam.RegisterDoFn(&mergeFn{}) }

// Merged is the rows of a job once identical ones have become one.
type Merged struct {
	// Originals is a PCollection<*rows.Stack>, and Weighting has the *rows.Weighting that unpacks them.
	Originals, Weighting beam.PCollection
	// Sample is a PCollection<*rows.Sample> of the originals that the draft asks for.
	Sample beam.PCollection
	// Copies is a PCollection<*rows.Copies> of the other rows.
	Copies beam.PCollection
}

// Merge brings each block together, and sets its copies aside: n identical rows would cost a kernel
// n²/2 pairs. It takes a PCollection<KV<rows.BlockKey, *spill.Box[rows.Pile]>>, their weighting and the *plan.Draft.
func Merge(s beam.Scope, settings Settings, dealt, weighting, draft beam.PCollection, tallies *stats.Collector) Merged {
	s = s.Scope("MergeIdentical")
	originals, copies, sample, tally := beam.ParDo4(s, &mergeFn{Settings: settings}, beam.GroupByKey(s, dealt), wire.Side(weighting), wire.Side(draft))
	tallies.Add(tally)
	return Merged{Originals: originals, Weighting: weighting, Sample: sample, Copies: copies}
}

type mergeFn struct {
	Settings Settings

	spool *spill.Spool
}

func (fn *mergeFn) Setup() { fn.spool = fn.Settings.Budget.NewSpool() }

func (fn *mergeFn) ProcessElement(ctx context.Context, key int, next func(**spill.Box[rows.Pile]) bool, weighting *rows.Weighting, draft *plan.Draft,
	emit func(*rows.Stack), emitCopies func(*rows.Copies), emitSample func(*rows.Sample), emitTally func(*stats.Tally),
) error {
	m := &merger{mergeFn: fn, weighting: weighting, rate: draft.SampleRate, emit: emit, emitCopies: emitCopies, emitSample: emitSample}
	m.stack.Collection, m.stack.Block = rows.BlockOf(key)
	expected := draft.Shape.LeftRows
	if m.stack.Collection == 1 {
		expected = draft.Shape.Rows - expected
	}
	err := weighting.Distinct(ctx, wire.All(next), expected/draft.Mesh.Blocks, m.add)
	if err == nil {
		err = m.flush(true)
	}
	if len(m.stack.Crates) > 0 {
		emit(new(m.stack))
	}
	emitTally(m.tally.Take())
	return fault.Mark(err)
}

// A merger puts one block's originals, its copies and its sample into batches.
type merger struct {
	*mergeFn
	weighting  *rows.Weighting
	rate       float64
	emit       func(*rows.Stack)
	emitCopies func(*rows.Copies)
	emitSample func(*rows.Sample)

	originals, drawn rows.Packer
	start            uint32 // the index of the first row in originals
	// closing makes the crates of originals, on all cores.
	closing parallel.Queue[closed]
	stack   rows.Stack
	copies  rows.Copies
	sample  rows.Sample
	row     kernels.Row
	tally   stats.Tally
}

// A closed is a crate, and the index of its first row.
type closed struct {
	crate *spill.Box[rows.Crate]
	start uint32
}

// batchCopies is how many copies make a batch of at most a megabyte.
const batchCopies = 1 << 16

func (m *merger) add(o rows.Original) error {
	m.tally.DistinctRows++
	if m.originals.Add(o.Number, o.Row); m.sample.Draw(o, m.rate) {
		m.drawn.Add(o.Number, slices.Clone(o.Row)) // Its pile would otherwise stay in memory.
		m.sample.Nonzeros += int64(m.weighting.Nonzeros(o.Row))
	}
	dot, square := m.Settings.Kernel.Measure == kernels.Dot, 0.0
	if dot {
		m.row, _ = m.weighting.Unpack(o.Row, m.row)
		square = m.row.Square()
		m.sample.Largest = max(m.sample.Largest, square)
	}
	for _, row := range o.Copies {
		if m.copies.List = append(m.copies.List, rows.Copy{Original: o.Number, Row: row}); dot {
			m.copies.Scores = append(m.copies.Scores, square)
		}
		if len(m.copies.List) == batchCopies {
			m.emitCopies(new(m.copies))
			m.copies = rows.Copies{}
		}
	}
	return m.flush(false)
}

// flush closes the crates that are full. The last one emits all that is left but the stack.
func (m *merger) flush(last bool) (err error) {
	least := spill.BatchBytes
	if last {
		least = 1
	}
	if m.originals.Bytes() >= least {
		full, start := m.originals, m.start
		m.originals, m.start = rows.Packer{}, uint32(m.tally.DistinctRows)
		err = m.closing.Add(func() (closed, error) {
			crate, err := spill.Hold(m.spool, new(full.Close()))
			return closed{crate, start}, err
		}, m.addCrate)
	}
	if err == nil && last {
		err = m.closing.Drain(m.addCrate)
	}
	if err != nil {
		return err
	}
	if m.drawn.Bytes() >= least {
		if m.sample.Crate, err = spill.Hold(m.spool, new(m.drawn.Close())); err != nil {
			return err
		}
		m.tally.Held(stats.Rows, m.sample.Crate)
	}
	if m.sample.Crate != nil || last && m.sample.Largest > 0 {
		m.sample.Collection = m.stack.Collection
		m.emitSample(new(m.sample))
		m.sample = rows.Sample{}
	}
	if last && len(m.copies.List) > 0 {
		m.emitCopies(new(m.copies))
	}
	return nil
}

func (m *merger) addCrate(c closed) error {
	m.tally.Held(stats.Rows, c.crate)
	m.stack.Crates, m.stack.Starts = append(m.stack.Crates, c.crate), append(m.stack.Starts, c.start)
	// The direct runner spends memory on each parcel, so there a whole block is one stack.
	if !m.Settings.Budget.Direct {
		m.emit(new(m.stack))
		m.stack.Crates, m.stack.Starts = nil, nil
	}
	return nil
}
