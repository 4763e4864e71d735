package sink

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/io/source"
)

// Results has the fields of transforms.Results, which converts to it. Parts is needed for
// pairs and to count best matches, Groups for groups and a dedup, and Passages for a report.
type Results struct {
	Layout, Copies, Parts, Groups, Tallies, Passages beam.PCollection
}

func sideInput(col beam.PCollection) beam.SideInput { return beam.SideInput{Input: col} }

// Write adds the writing to a pipeline.
func (out *Output) Write(s beam.Scope, rows source.Rows, r Results) {
	s = s.Scope("allpairs.Write")
	p := out.delivery
	var pieces []beam.PCollection
	tallies := []beam.PCollection{rows.Tallies, r.Tallies}
	add := func(written, tally beam.PCollection) {
		pieces, tallies = append(pieces, written), append(tallies, tally)
	}

	add(beam.ParDo2(s, &labelsFn{p}, r.Layout, sideInput(rows.Labels)))
	if r.Parts.IsValid() {
		add(beam.ParDo2(s, &pairsFn{Delivery: p}, beam.GroupByKey(s, r.Parts), sideInput(r.Layout), sideInput(r.Copies), sideInput(rows.Labels)))
	}
	if p.result(groupsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &groupsFn{p}, r.Layout, sideInput(r.Groups), sideInput(rows.Labels)))
	}
	if p.result(dedupFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &dedupFn{p}, rows.Files, sideInput(r.Groups)))
	}
	tally := beam.Flatten(s, tallies...)
	if p.result(reportFlag) != nil {
		if !r.Groups.IsValid() {
			r.Groups = beam.ParDo(s, noGroups, r.Layout)
		}
		pieces = append(pieces, beam.ParDo(s, &reportFn{p}, r.Layout, sideInput(tally), sideInput(rows.Labels), sideInput(r.Groups), sideInput(r.Passages)))
	}
	done := beam.ParDo(s, &commitFn{p}, r.Layout, sideInput(beam.Flatten(s, pieces...)), sideInput(tally))
	if p.Options.Detached {
		// As a side input, the commit is final before its pieces are removed.
		beam.ParDo0(s, &cleanFn{p}, beam.Impulse(s), sideInput(done))
	}
}
