package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func init() {
	wire.Register(&task{})
	beam.RegisterFunction(makeTasks)
	beam.RegisterDoFn(&readFn{})
}

// Rows are the outputs of [Input.Read]. The types of their elements are internal.
type Rows struct {
	// Records has the texts or vectors, for transforms.Search.
	Records beam.PCollection
	// Labels has the ids, Tallies the counts and warnings, and Files the input's list, all for package sink.
	Labels, Tallies, Files beam.PCollection
}

// Read adds the reading to a pipeline.
func (in *Input) Read(s beam.Scope) Rows {
	s = s.Scope("allpairs.Read")
	m, total := &in.manifest, int64(1)
	for _, f := range m.Files {
		total += f.Size
	}
	warnings := &stats.Tally{}
	for _, warning := range in.warnings {
		warnings.Warn(warning, warning)
	}
	files := beam.Create(s, m)
	tasks := beam.Reshuffle(s, beam.ParDo(s, makeTasks, files))
	tallies := &stats.Collector{}
	content, ids, piles, tally := beam.ParDo4(s, &readFn{TotalBytes: total, Budget: m.Options.Budget}, tasks)
	tallies.Add(tally, beam.Create(s, warnings), beam.ParDo(s, advise, files, wire.Side(tally)))
	if slices.ContainsFunc(m.Files, func(f *input.File) bool { return f.Format == input.Edges }) {
		united, unitedIDs := uniteEdgeList(s, m.Options.Budget, piles, tallies)
		content, ids = beam.Flatten(s, content, united), beam.Flatten(s, ids, unitedIDs)
	}
	return Rows{content, ids, tallies.All(s), files}
}

// A task is a split, and how to read it.
type task struct {
	Split   input.Split
	Options input.Options
}

func (t *task) Code(c *wire.Codec) { wire.Gob(c, t) }

func (t *task) String() string { return fmt.Sprintf("%s from %d", t.Split.File.Name, t.Split.Start) }

func makeTasks(ctx context.Context, m *input.Manifest, emit func(*task)) error {
	splits, err := format.Splits(ctx, m.Files, m.Options)
	if err != nil {
		return fault.Mark(cmp.Or(input.CheckUnchanged(ctx, m.Files...), err))
	}
	for _, split := range splits {
		emit(&task{split, m.Options})
	}
	return nil
}

// readFn reads in the background, parses on all cores, and emits in order.
type readFn struct {
	TotalBytes int64
	Budget     spill.Budget

	labels, fragments *spill.Spool
	queue             parallel.Queue[*parsed]
	tally             stats.Tally
}

type parsed struct {
	*input.Parsed
	held  *labels.Batch
	piles []spill.Dealt[fragments] // of an edge list, whose records and ids are only there
}

func (fn *readFn) Setup() {
	const share = 4 // Tokenizing is at work meanwhile.
	fn.labels, fn.fragments, fn.queue.Room = fn.Budget.NewSpool(), fn.Budget.NewSpool(), fn.Budget.FairRoom()/share
}

func (fn *readFn) parse(job input.Parser, edgeList bool) (p *parsed, err error) {
	p = &parsed{}
	if p.Parsed, err = job(); err == nil && edgeList {
		p.piles, err = dealFragments(fn.fragments, p.Parsed)
		p.Records, p.Labels = nil, &records.Labels{Place: p.Labels.Place, Lines: p.Labels.Lines, Bad: p.Labels.Bad}
	}
	if err == nil {
		p.held, err = labels.Hold(fn.labels, p.Labels, &p.Tally)
	}
	return p, err
}

func (fn *readFn) ProcessElement(ctx context.Context, t *task,
	emit func(*records.Batch), emitLabels func(*labels.Batch), emitPile func(int, *spill.Box[fragments]), _ func(*stats.Tally),
) error {
	deliver, wholeBytes := fn.deliver(emit, emitLabels, emitPile), int64(0)
	if t.Split.File.Format == input.Files { // Each is read whole, and then copied.
		wholeBytes = 2 * t.Split.Bytes
	}
	advance := func(bytes int64) { progress.Read.Add(float64(bytes) / float64(fn.TotalBytes)) }
	err := parallel.Stream(ctx, func(ctx context.Context, send func(input.Parser) error) error {
		return format.Read(ctx, t.Split, t.Options, advance, send)
	}, func(job input.Parser) error {
		return fn.queue.AddSized(wholeBytes, func() (*parsed, error) { return fn.parse(job, t.Split.File.Format == input.Edges) }, deliver)
	})
	if err != nil {
		// A bad row that is still being parsed comes earlier in the file.
		if earlier := fn.queue.Drain(func(*parsed) error { return nil }); earlier != nil {
			err = earlier
		}
	}
	// The sink checks all files in the end. This is sooner, and comes before any error that a change caused.
	if t.Split.More == nil && ctx.Err() == nil {
		err = cmp.Or(input.CheckUnchanged(ctx, t.Split.File), err)
	}
	return fault.Mark(err)
}

func (fn *readFn) FinishBundle(emit func(*records.Batch), emitLabels func(*labels.Batch), emitPile func(int, *spill.Box[fragments]), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, emitLabels, emitPile))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func (fn *readFn) deliver(emit func(*records.Batch), emitLabels func(*labels.Batch), emitPile func(int, *spill.Box[fragments])) func(*parsed) error {
	return func(p *parsed) error {
		fn.tally.Add(&p.Tally)
		fn.tally.RowsRead += int64(p.Labels.Rows)
		if p.Labels.Rows > 0 {
			p.Records.LabelBytes = p.Labels.Bytes()
			emit(p.Records)
		}
		emitLabels(p.held)
		return stats.Sender(&fn.tally, stats.Input, emitPile)(p.piles)
	}
}
