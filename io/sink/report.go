package sink

import (
	"context"
	"io"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/report"
)

func init() {
	beam.RegisterDoFn(&reportFn{})
	beam.RegisterFunction(noGroups)
}

// noGroups makes an empty collection.
func noGroups(*edges.Layout, func(*groups.Batch)) {}

type reportFn struct{ Delivery delivery }

func (fn *reportFn) ProcessElement(ctx context.Context, l *edges.Layout, tallies func(**stats.Tally) bool, nextLabels func(**records.Labels) bool,
	nextGroups func(**groups.Batch) bool, nextExamples func(**examples.Set) bool, emit func(*piece),
) error {
	tally, o := stats.Sum(tallies), fn.Delivery.Options
	s := newStatistics(&fn.Delivery, l, tally)
	job := &report.Job{
		Title: o.Title, Measure: o.Measure, Condition: s.condition(), WholeWords: o.WholeWords, Warnings: s.Warnings,
		Seconds: [3]float64{s.Seconds.Read, s.Seconds.Join, s.Seconds.Write},
		Layout:  l, Tally: tally, Rows: records.Resolve(wire.All(nextLabels)), Groups: readGroups(nextGroups), Examples: examples.Merge(nextExamples),
	}
	written, err := fn.Delivery.result(reportFlag).writeCompressed(ctx, func(w io.Writer) error { return report.Write(w, job) })
	return deliver(written, err, emit)
}
