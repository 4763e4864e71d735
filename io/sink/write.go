package sink

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/io/source"
)

// Results has the fields of transforms.Results, which converts to it. Parts is needed for
// pairs, Groups for groups and a dedup, and Passages for a report.
type Results struct {
	Layout, Copies, Parts, Groups, Tallies, Passages beam.PCollection
}

// Write adds the writing to a pipeline. If the Options do not fit those of the
// source or the search's Goal, the job writes nothing and fails with transforms.ErrUsage.
func (out *Output) Write(s beam.Scope, rows source.Rows, r Results) {
	s = s.Scope("allpairs.Write")
	d := out.delivery
	if err := d.Options.checkResults(r); err != nil {
		beam.ParDo0(s, &refuseFn{err.Error()}, beam.Impulse(s))
		return
	}
	r.Layout = beam.ParDo(s, &checkFn{d.Options}, r.Layout, wire.Side(rows.Files))

	badRows, repeats := beam.ParDo2(s, &labelsFn{d}, r.Layout, wire.Side(rows.Labels))
	pieces := []beam.PCollection{badRows}
	if d.result(pairsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &pairsFn{Delivery: d}, beam.GroupByKey(s, r.Parts), wire.Side(r.Layout), wire.Side(r.Copies), wire.Side(rows.Labels)))
	}
	if d.result(groupsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &groupsFn{d}, r.Layout, wire.Side(r.Groups), wire.Side(rows.Labels)))
	}
	if d.result(dedupFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &dedupFn{d}, r.Layout, wire.Side(rows.Files), wire.Side(r.Groups)))
	}
	tally := beam.Flatten(s, rows.Tallies, r.Tallies, repeats)
	if d.result(reportFlag) != nil {
		if !r.Groups.IsValid() {
			r.Groups = beam.ParDo(s, noGroups, r.Layout)
		}
		pieces = append(pieces, beam.ParDo(s, &reportFn{d}, r.Layout, wire.Side(tally), wire.Side(rows.Labels), wire.Side(r.Groups), wire.Side(r.Passages)))
	}
	done := beam.ParDo(s, &commitFn{d}, r.Layout, wire.Side(rows.Files), wire.Side(beam.Flatten(s, pieces...)), wire.Side(tally))
	if d.Options.Detached {
		// As a side input, the commit is final before its pieces are removed.
		beam.ParDo0(s, &cleanFn{d}, beam.Impulse(s), wire.Side(done))
	}
}
