package architecture

import (
	"reflect"
	"slices"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph"

	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms"
)

func TestStatisticsSteerNothing(t *testing.T) {
	isTally := func(n *graph.Node) bool { return n.Type().Type() == reflect.TypeFor[*stats.Tally]() }
	for _, p := range []transforms.Params{{}, {TopK: 3, Threshold: 0.5, Columns: 4, Pruning: "recursive", Accumulate: "hypercube"}} {
		pipeline, s := beam.NewPipelineWithRoot()
		everything := transforms.Goal{Against: true, Shards: 2, Grouping: "leader", Report: true}
		if _, err := transforms.Search(s, p, everything, beam.Create(s, &records.Batch{})); err != nil {
			t.Fatal(err)
		}
		steps, _, err := pipeline.Build()
		readers := slices.DeleteFunc(slices.Clone(steps), func(step *graph.MultiEdge) bool {
			return !slices.ContainsFunc(step.Input, func(in *graph.Inbound) bool { return isTally(in.From) })
		})
		if err != nil || len(readers) == 0 {
			t.Fatalf("no step reads tallies (error: %v)", err)
		}
		for _, step := range readers {
			if slices.ContainsFunc(step.Output, func(out *graph.Outbound) bool { return !isTally(out.To) }) {
				t.Errorf("%s reads tallies, and makes something else of them", step.Name())
			}
		}
	}
}
