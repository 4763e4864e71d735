package stats

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() {
	beam.RegisterDoFn(&sumBundleFn{})
	beam.RegisterFunction(total)
}

// A Collector gathers the tallies of a graph's steps while the graph is built.
type Collector struct{ tallies []beam.PCollection }

// Add takes the PCollection<*Tally> of some steps.
func (c *Collector) Add(tallies ...beam.PCollection) { c.tallies = append(c.tallies, tallies...) }

// All returns the tallies so far as one PCollection<*Tally>.
func (c *Collector) All(s beam.Scope) beam.PCollection {
	return beam.ParDo(s, &sumBundleFn{}, beam.Flatten(s, c.tallies...))
}

// Total returns a PCollection<*Tally> with one element: the sum of them all.
func (c *Collector) Total(s beam.Scope) beam.PCollection {
	s = s.Scope("Total")
	return beam.ParDo(s, total, beam.Impulse(s), wire.Side(c.All(s)))
}

// sumBundleFn keeps the side input small: a mesh may have a million cells, each with a tally.
type sumBundleFn struct{ sum Tally }

func (fn *sumBundleFn) ProcessElement(t *Tally, _ func(*Tally)) { fn.sum.Add(t) }

func (fn *sumBundleFn) FinishBundle(emit func(*Tally)) { emit(fn.sum.Take()) }

func total(ctx context.Context, _ []byte, tallies func(**Tally) bool) *Tally {
	sum := Sum(tallies)
	publishColumns(ctx, sum)
	return sum
}
