package sink

import (
	"context"
	"io"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/io/internal/report"
)

func init() {
	beam.RegisterDoFn(&reportFn{})
	beam.RegisterFunction(noGroups)
}

// noGroups makes an empty collection.
func noGroups(*block.Layout, func(*block.Groups)) {}

type reportFn struct{ Plan plan }

func (fn *reportFn) ProcessElement(ctx context.Context, l *block.Layout, tallies func(**block.Tally) bool, labels func(**block.Labels) bool,
	groups func(**block.Groups) bool, passages func(**block.Passage) bool, emit func(*piece),
) error {
	tally, o := block.Sum(tallies), fn.Plan.Options
	s := newStats(&fn.Plan, l, tally)
	job := &report.Job{
		Title: o.Title, Measure: o.Measure, Condition: s.condition(), WholeWords: o.WholeWords, Warnings: s.Warnings,
		Seconds: [3]float64{s.Seconds.Read, s.Seconds.Join, s.Seconds.Write},
		Layout:  l, Tally: tally, Rows: block.Resolve(wire.All(labels)), Groups: readGroups(groups), Passages: wire.All(passages),
	}
	written, err := fn.Plan.target(reportFlag).writeCompressed(ctx, func(w io.Writer) error { return report.Write(w, job) })
	return deliver(written, err, emit)
}
