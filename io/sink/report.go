package sink

import (
	"cmp"
	"context"
	"io"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/report"
)

func init() {
	beam.RegisterDoFn(&reportFn{})
	beam.RegisterDoFn(&askForReportFn{})
}

// writeReport makes the report's piece. Leaders is a PCollection<*groups.Batch>, which may be empty.
func writeReport(s beam.Scope, d delivery, r Results, leaders beam.PCollection, store *labels.Store, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Report")
	requests, asked := beam.ParDo2(s, &askForReportFn{}, r.Layout, wire.Side(leaders), wire.Side(r.Passages), wire.Side(store.Catalog))
	tallies.Add(asked)
	excerpts := beam.DropKey(s, store.Answer(s, requests, labels.Wanted{TextBytes: report.TextBytes}))
	return beam.ParDo(s, &reportFn{d}, r.Layout, wire.Side(tallies.All(s)), wire.Side(excerpts), wire.Side(leaders), wire.Side(r.Passages))
}

// askForReportFn asks for the labels of the rows that the report shows.
type askForReportFn struct{ asker labels.Asker }

func (fn *askForReportFn) ProcessElement(l *edges.Layout, nextGroups func(**groups.Batch) bool, nextExamples func(**examples.Set) bool, c *labels.Catalog,
	ask func(int, *labels.Request), emitTally func(*stats.Tally),
) error {
	return fn.asker.Ask(c, 0, func(wanted packed.Bitmap) error {
		(&report.Job{Layout: l, Leaders: readLeaders(nextGroups), Examples: examples.Merge(nextExamples)}).EachRow(wanted.Add)
		return nil
	}, ask, emitTally)
}

type reportFn struct{ Delivery delivery }

func (fn *reportFn) ProcessElement(ctx context.Context, l *edges.Layout, tallies func(**stats.Tally) bool, excerpts func(**labels.Excerpt) bool,
	nextGroups func(**groups.Batch) bool, nextExamples func(**examples.Set) bool, emit func(*piece),
) error {
	tally, o := stats.Sum(tallies), fn.Delivery.Options
	shown, err := labels.NewDirectory(l, wire.All(excerpts), nil, tally)
	if err != nil {
		return fault.Mark(err)
	}
	s := newStatistics(&fn.Delivery, l, tally)
	job := &report.Job{
		Title: o.Title, Measure: o.Measure, Condition: s.condition(), Warnings: s.Warnings,
		Seconds: [3]float64{s.Seconds.Read, s.Seconds.Join, s.Seconds.Write},
		Layout:  l, Tally: tally, Labels: shown, Leaders: readLeaders(nextGroups), Examples: examples.Merge(nextExamples),
	}
	written, err := fn.Delivery.result(reportFlag).writeCompressed(ctx, func(w io.Writer) error { return report.Write(w, job) })
	return deliver(written, cmp.Or(shown.Err(), err), emit)
}
