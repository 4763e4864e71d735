package transforms

import (
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/transforms/internal/items"
)

func init() {
	beam.RegisterType(reflect.TypeFor[Pair]())
	beam.RegisterType(reflect.TypeFor[Vector]())
	beam.RegisterFunction(keyVector)
	beam.RegisterDoFn(&expandFn{})
}

// A Vector is a sparse vector. Its features may come in any order, and repeats add up.
type Vector struct {
	Features []int64
	Weights  []float64
}

// A Pair is two rows, by their ids, and their score.
type Pair struct {
	Left, Right string
	Score       float64
}

// SimilarPairs takes a PCollection<KV<string, string>> of ids and texts, or a
// PCollection<KV<string, Vector>>, and returns the matching pairs as a
// PCollection<Pair>.
//
// Each pair comes once, with the lesser id on the left. With TopK, each row is
// the left of its best matches. A PCollection has no order, so ties among those
// are broken by a hash of the ids: arbitrarily, but the same way in every run.
//
// Two runners need a setting. On the direct runner, set [Params.Direct]. On Prism,
// pass --experiments=prism_disable_sdf_split, as the example does: Prism may otherwise
// split a bundle that holds timers, which it does not support. [Cause] explains a failed run.
func SimilarPairs(s beam.Scope, p Params, rows beam.PCollection) (beam.PCollection, error) {
	var key any
	if t := rows.Type(); typex.IsKV(t) && t.Components()[0].Type() == reflect.TypeFor[string]() {
		key = map[reflect.Type]any{reflect.TypeFor[string](): items.KeyText, reflect.TypeFor[Vector](): keyVector}[t.Components()[1].Type()]
	}
	if key == nil {
		return beam.PCollection{}, fault.Usage(fmt.Errorf("rows are %v; use KV<string, string> or KV<string, transforms.Vector>", rows.Type()))
	}
	if err := p.Validate(); err != nil {
		return beam.PCollection{}, err
	}
	s = s.Scope("allpairs.SimilarPairs")
	input, labels := items.Records(s, beam.ParDo(s, key, rows))
	p, goal := p.withDefaults(), Goal{Shards: 1}
	wanted := p.forResults(goal)
	if p.TopK > 0 {
		wanted.MaxPairs = 0 // Released programs may be a little over it. The survey still refuses a clear excess.
	}
	r := search(s, p, goal, wanted, input)
	return beam.ParDo(s, &expandFn{}, beam.GroupByKey(s, r.Parts), wire.Side(r.Layout), wire.Side(r.Copies), wire.Side(labels)), nil
}

func keyVector(id string, v Vector) (int, *items.Item, error) {
	return items.KeyVector(id, v.Features, v.Weights)
}

// expandFn turns a part's edges into Pairs.
type expandFn struct {
	copies *edges.CopyIndex
	ids    *packed.Strings
}

func (fn *expandFn) ProcessElement(number int, nextEdges func(**edges.Batch) bool, l *edges.Layout,
	copies func(**rows.Copies) bool, labels func(**records.Labels) bool, emit func(Pair),
) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
		fn.ids = &wire.Shared(l.Job, func() *records.Directory { return records.Resolve(wire.All(labels)) }).IDs
	}
	part, err := edges.NewPart(number, l, fn.copies, wire.All(nextEdges))
	if err != nil {
		return fault.Mark(err)
	}
	part.Each(part.Lo, part.Hi, func(left uint32, found []edges.Match) {
		for _, m := range found {
			p := Pair{string(fn.ids.At(int(left))), string(fn.ids.At(int(m.Right))), m.Score}
			if l.TopK == 0 && p.Right < p.Left {
				p.Left, p.Right = p.Right, p.Left
			}
			emit(p)
		}
	})
	return nil
}
