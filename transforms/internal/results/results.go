// Package results turns the edges of a join into what the sink writes.
//
// It keeps each row's best matches if there is a TopK, or its one partner, counts the pairs, and cuts the
// left rows into parts that one worker can sort and write. Each edge then goes to the
// parts that need it. It also gives rows their groups, and draws a report's examples.
package results

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// Settings say which results are wanted, and how much room there is for them.
type Settings struct {
	// Directed is that of edges.Layout, for the edges that the join gives.
	Directed bool
	Measure  kernels.Measure
	// TopK and MaxPairs are 0 for no limit.
	TopK     int
	MaxPairs int64
	// Shards, unless 0, asks for the pairs, in a multiple of so many parts.
	Shards int
	// Grouping, unless empty, asks for groups: Leader or Connected.
	Grouping string
	Keep     Keep
	// ChosenThreshold says that the threshold was chosen to give some number of pairs.
	ChosenThreshold bool
	// Histogram asks for the pairs to be counted by score, and for the rows that higher thresholds would remove.
	Histogram bool
	// NoStats is that of edges.Layout.
	NoStats bool

	// Workers is how many bundles run at once, and Budget is that of each.
	Workers int
	Budget  spill.Budget
}

// Joined is the outcome of a join.
type Joined struct {
	// Edges is a PCollection<*edges.Batch>, Copies a PCollection<*rows.Copies>, and Plan has one *plan.Plan.
	Edges, Copies, Plan beam.PCollection
	// GroupEdges lacks those to rows of the history that are in the group of another. No later row can join such a row.
	GroupEdges beam.PCollection
	// Records is the input: PCollection<*records.Batch>.
	Records beam.PCollection
}

// Nothing returns a join without any edges or copies, given the *plan.Plan.
func Nothing(s beam.Scope, thePlan beam.PCollection) (found, copies beam.PCollection) {
	return beam.ParDo2(s, nothing, thePlan)
}

func nothing(*plan.Plan, func(*edges.Batch), func(*rows.Copies)) {}

func init() { beam.RegisterFunction(nothing) }

// Arranged is a job's results, ready to be written. Those that were not asked for are not valid.
type Arranged struct {
	// Layout has one *edges.Layout. With Copies, it says how the edges in Parts,
	// a PCollection<KV<part, *edges.Batch>>, become pairs. With TopK, Parts has rankings in their place.
	Layout, Copies, Parts beam.PCollection
	// Groups is a PCollection<*groups.Batch>.
	Groups beam.PCollection
}

// Arrange settles which pairs and groups a job has. It fails if they are more than MaxPairs.
func Arrange(s beam.Scope, settings Settings, j Joined, tallies *stats.Collector) Arranged {
	a := Arranged{Copies: j.Copies}
	if settings.TopK > 0 {
		// The pairs before the final choice are not the job's, so they are neither limited nor counted.
		before := settings
		before.MaxPairs, before.Histogram = 0, false
		layout := layOut(s, before, j, &stats.Collector{})
		a.Parts, a.Layout = keepBest(s, settings, route(s, settings, j, layout, tallies), layout, j.Copies, tallies)
	} else {
		a.Layout = layOut(s, settings, j, tallies)
		if settings.Shards > 0 {
			a.Parts = route(s, settings, j, a.Layout, tallies)
		}
	}
	if settings.Shards == 0 {
		a.Parts = beam.PCollection{} // With TopK they were made only to be counted.
	}
	if settings.Grouping != "" {
		fn := &groupFn{settings.Grouping, settings.Histogram, settings.Budget}
		var tally beam.PCollection
		s := s.Scope("Group")
		order, found := takeTurns(s, settings, j, a.Layout, tallies)
		a.Groups, tally = beam.ParDo2(s, fn, a.Layout, wire.Side(thin(s, settings.Grouping, found, a.Layout, tallies)), wire.Side(order), wire.Side(j.Copies))
		tallies.Add(tally)
		warnOfGroups(s, settings, j, a, tallies)
	}
	return a
}
