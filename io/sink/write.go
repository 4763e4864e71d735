package sink

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/source"
)

func init() { beam.RegisterFunction(none) }

// none makes empty collections.
func none(*edges.Layout, func(*piece), func(*groups.Batch)) {}

// Results has the fields of transforms.Results, which converts to it. Parts is needed for
// pairs, Groups for groups and a dedup, Passages for a report, and Index for indexes.
type Results struct {
	Layout, Copies, Parts, Groups, Tallies, Passages beam.PCollection
	Index                                            index.Results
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
	r.Layout = beam.ParDo(s, &checkFn{d.Options, r.Index.Recalled.IsValid()}, r.Layout, wire.Side(rows.Files))

	tallies := &stats.Collector{}
	tallies.Add(rows.Tallies, r.Tallies)
	if r.Index.Recalled.IsValid() {
		rows.Labels = beam.Flatten(s, rows.Labels, r.Index.Recalled)
	}
	store := labels.NewStore(s, rows.Labels, r.Layout, tallies)
	store.WarnOfRepeats(s, r.Layout)
	if r.Groups.IsValid() {
		store.Quote(s, r.Layout, r.Tallies)
	}
	nothing, leaders := beam.ParDo2(s, none, r.Layout)
	pieces := []beam.PCollection{nothing}
	if r.Groups.IsValid() && (d.Options.Dedup != "" || d.Options.Report != "" || d.Options.Index != "") {
		leaders = beam.ParDo(s, withoutScores, r.Groups)
	}
	if d.result(reportFlag) != nil { // It comes first, so that it need not wait for the tallies of other results.
		pieces = append(pieces, writeReport(s, d, r, leaders, store, tallies))
	}
	if d.result(badRowsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &badRowsFn{d}, r.Layout, wire.Side(store.Bad)))
	}
	if d.result(pairsFlag) != nil {
		pieces = append(pieces, writePairs(s, d, r, rows.Files, store, tallies))
	}
	if d.result(groupsFlag) != nil {
		pieces = append(pieces, writeGroups(s, d, r, store, tallies))
	}
	if d.result(dedupFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &dedupFn{d}, r.Layout, wire.Side(rows.Files), wire.Side(leaders)))
	}
	if d.result(indexFlag) != nil {
		pieces = append(pieces, writeIndex(s, d, r, rows.Files, leaders, store))
	}
	done := beam.ParDo(s, &commitFn{d}, r.Layout, wire.Side(rows.Files), wire.Side(beam.Flatten(s, pieces...)), wire.Side(tallies.All(s)))
	if d.Options.Detached {
		// As a side input, the commit is final before its pieces are removed.
		beam.ParDo0(s, &cleanFn{d}, beam.Impulse(s), wire.Side(done))
	}
}
