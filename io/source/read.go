package source

import (
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/io/internal/format"
)

func init() {
	wire.Register(&task{})
	beam.RegisterFunction(planSplits)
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
	notes := &block.Tally{}
	for _, note := range in.notes {
		notes.Note(note, note)
	}
	files := beam.Create(s, m)
	tasks := beam.Reshuffle(s, beam.ParDo(s, planSplits, files))
	records, labels, runs, tallies := beam.ParDo4(s, &readFn{TotalBytes: total}, tasks)
	if slices.ContainsFunc(m.Files, func(f *format.File) bool { return f.Format == format.Edges }) {
		united, ids := uniteEdges(s, runs)
		records, labels = beam.Flatten(s, records, united), beam.Flatten(s, labels, ids)
	}
	return Rows{records, labels, beam.Flatten(s, tallies, beam.Create(s, notes)), files}
}

// A task is a split, and how to read it.
type task struct {
	Split   format.Split
	Options format.Options
}

func (t *task) Code(c *wire.Codec) { wire.Gob(c, t) }

func (t *task) String() string { return fmt.Sprintf("%s from %d", t.Split.File.Name, t.Split.Start) }

func planSplits(ctx context.Context, m *format.Manifest, emit func(*task)) error {
	splits, err := format.Plan(ctx, m.Files, m.Options)
	if err != nil {
		return fault.Mark(err)
	}
	for _, split := range splits {
		emit(&task{split, m.Options})
	}
	return nil
}

// readFn reads in the background, parses on all cores, and emits in order.
type readFn struct {
	TotalBytes int64

	queue parallel.Queue[parsed]
	tally block.Tally
}

type parsed struct {
	*format.Batch
	runs []*runs // of an edge list, by shard
}

func (fn *readFn) ProcessElement(ctx context.Context, t *task,
	emit func(*block.Records), emitLabels func(*block.Labels), emitRuns func(int, *runs), _ func(*block.Tally),
) error {
	deliver := fn.deliver(emit, emitLabels, emitRuns)
	advance := func(bytes int64) { progress.Read.Add(float64(bytes) / float64(fn.TotalBytes)) }
	err := parallel.Stream(ctx, func(ctx context.Context, send func(format.Job) error) error {
		return t.Split.Read(ctx, t.Options, advance, send)
	}, func(job format.Job) error {
		return fn.queue.Add(func() (p parsed, err error) {
			if p.Batch, err = job(); err == nil && t.Split.File.Format == format.Edges {
				p.runs = dealRuns(p.Batch)
			}
			return p, err
		}, deliver)
	})
	if err != nil {
		// A bad row that is still being parsed comes earlier in the file.
		if earlier := fn.queue.Drain(func(parsed) error { return nil }); earlier != nil {
			err = earlier
		}
	}
	return fault.Mark(err)
}

func (fn *readFn) FinishBundle(emit func(*block.Records), emitLabels func(*block.Labels), emitRuns func(int, *runs), emitTally func(*block.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, emitLabels, emitRuns))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func (fn *readFn) deliver(emit func(*block.Records), emitLabels func(*block.Labels), emitRuns func(int, *runs)) func(parsed) error {
	return func(p parsed) error {
		fn.tally.Add(&p.Tally)
		labels := p.Labels
		if p.runs != nil {
			labels = &block.Labels{Place: labels.Place, Lines: labels.Lines, Bad: labels.Bad}
		} else if labels.Rows > 0 {
			emit(p.Records)
		}
		emitLabels(labels)
		for shard, r := range p.runs {
			if len(r.indexes) > 0 {
				emitRuns(shard, r)
			}
		}
		return nil
	}
}
