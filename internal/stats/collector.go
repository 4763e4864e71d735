package stats

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { beam.RegisterFunction(total) }

// A Collector gathers the tallies of a graph's steps while the graph is built.
type Collector struct{ tallies []beam.PCollection }

// Add takes the PCollection<*Tally> of some steps.
func (c *Collector) Add(tallies ...beam.PCollection) { c.tallies = append(c.tallies, tallies...) }

// Total returns a PCollection<*Tally> with one element: the sum of them all.
func (c *Collector) Total(s beam.Scope) beam.PCollection {
	s = s.Scope("Total")
	return beam.ParDo(s, total, beam.Impulse(s), wire.Side(beam.Flatten(s, c.tallies...)))
}

func total(ctx context.Context, _ []byte, tallies func(**Tally) bool) *Tally {
	sum := Sum(tallies)
	publishColumns(ctx, sum)
	return sum
}
