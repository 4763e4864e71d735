package sink

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

// Results are the collections to write: those of source.Rows and transforms.Results.
type Results struct {
	// Files, Labels and ReadTallies come from the source.
	Files, Labels, ReadTallies beam.PCollection
	// The others come from the search. Parts is needed for pairs, and for a count
	// of the best matches; Groups for groups and a dedup; Passages for a report.
	Layout, Copies, Parts, Groups, Tallies, Passages beam.PCollection
}

func side(col beam.PCollection) beam.SideInput { return beam.SideInput{Input: col} }

// Write adds the writing to a pipeline.
func (out *Output) Write(s beam.Scope, r Results) {
	s = s.Scope("allpairs.Write")
	p := out.plan
	var pieces []beam.PCollection
	tallies := []beam.PCollection{r.ReadTallies, r.Tallies}
	add := func(written, tally beam.PCollection) {
		pieces, tallies = append(pieces, written), append(tallies, tally)
	}

	add(beam.ParDo2(s, &labelsFn{p}, r.Layout, side(r.Labels)))
	if r.Parts.IsValid() {
		add(beam.ParDo2(s, &pairsFn{Plan: p}, beam.GroupByKey(s, r.Parts), side(r.Layout), side(r.Copies), side(r.Labels)))
	}
	if p.target(groupsFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &groupsFn{p}, r.Layout, side(r.Groups), side(r.Labels)))
	}
	if p.target(dedupFlag) != nil {
		pieces = append(pieces, beam.ParDo(s, &dedupFn{p}, r.Files, side(r.Groups)))
	}
	tally := beam.Flatten(s, tallies...)
	if p.target(reportFlag) != nil {
		if !r.Groups.IsValid() {
			r.Groups = beam.ParDo(s, noGroups, r.Layout)
		}
		pieces = append(pieces, beam.ParDo(s, &reportFn{p}, r.Layout, side(tally), side(r.Labels), side(r.Groups), side(r.Passages)))
	}
	done := beam.ParDo(s, &commitFn{p}, r.Layout, side(beam.Flatten(s, pieces...)), side(tally))
	if p.Options.Detached {
		// As a side input, the commit is final before its pieces are removed.
		beam.ParDo0(s, &cleanFn{p}, beam.Impulse(s), side(done))
	}
}
