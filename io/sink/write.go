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

func side(col beam.PCollection) beam.SideInput { return beam.SideInput{Input: col} }

// Write adds the writing to a pipeline.
func (out *Output) Write(s beam.Scope, rows source.Rows, r Results) {
	s = s.Scope("allpairs.Write")
	p := out.plan
	var pieces []beam.PCollection
	tallies := []beam.PCollection{rows.Tallies, r.Tallies}
	add := func(written, tally beam.PCollection) {
		pieces, tallies = append(pieces, written), append(tallies, tally)
	}

	add(beam.ParDo2(s, &labelsFn{p}, r.Layout, side(rows.Labels)))
	if r.Parts.IsValid() {
		add(beam.ParDo2(s, &pairsFn{Plan: p}, beam.GroupByKey(s, r.Parts), side(r.Layout), side(r.Copies), side(rows.Labels)))
	}
	if p.target(groupsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &groupsFn{p}, r.Layout, side(r.Groups), side(rows.Labels)))
	}
	if p.target(dedupFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &dedupFn{p}, rows.Files, side(r.Groups)))
	}
	tally := beam.Flatten(s, tallies...)
	if p.target(reportFlag) != nil {
		if !r.Groups.IsValid() {
			r.Groups = beam.ParDo(s, noGroups, r.Layout)
		}
		pieces = append(pieces, beam.ParDo(s, &reportFn{p}, r.Layout, side(tally), side(rows.Labels), side(r.Groups), side(r.Passages)))
	}
	done := beam.ParDo(s, &commitFn{p}, r.Layout, side(beam.Flatten(s, pieces...)), side(tally))
	if p.Options.Detached {
		// As a side input, the commit is final before its pieces are removed.
		beam.ParDo0(s, &cleanFn{p}, beam.Impulse(s), side(done))
	}
}
