package transforms

import (
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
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

// SimilarPairs takes a PCollection<KV<string, string>> of ids and texts, and returns the
// matching pairs as a PCollection<Pair>. In place of texts it takes Vectors, or dense
// vectors of one length, such as embeddings, as []float32 or []float64.
//
// Each pair comes once, with the lesser id on the left. With TopK, each row is
// the left of its best matches. A PCollection has no order, so ties among those
// are broken by a hash of the ids: arbitrarily, but the same way in every run.
//
// Ids need not be unique: every element is a row of its own, even if it equals another. Two rows
// with one id can then be a Pair with that id on both sides, and the same two ids can come in
// several Pairs. To avoid that, keep one element for each id beforehand.
//
// The rows must be bounded. Rows in any window but the global one are an [ErrUsage]. A vector
// that cannot be used fails the run with an [ErrBadInput] that names its id.
//
// Two runners need a setting. On the direct runner, set [Params.Direct], without which the run fails with an
// [ErrUsage]. On Prism, pass --experiments=prism_disable_sdf_split, as the example does: Prism may
// otherwise split a bundle that holds timers, which it does not support. [Cause] explains a failed run.
func SimilarPairs(s beam.Scope, p Params, rows beam.PCollection) (beam.PCollection, error) {
	if err := checkCollection(s, rows); err != nil {
		return beam.PCollection{}, err
	}
	var key any
	if t := rows.Type(); typex.IsKV(t) && t.Components()[0].Type() == reflect.TypeFor[string]() {
		key = map[reflect.Type]any{
			reflect.TypeFor[string](): items.KeyText, reflect.TypeFor[Vector](): keyVector,
			reflect.TypeFor[[]float32](): items.KeyNarrow, reflect.TypeFor[[]float64](): items.KeyWide,
		}[t.Components()[1].Type()]
	}
	if key == nil {
		return beam.PCollection{}, fault.Usage(fmt.Errorf("rows are %v; use KV<string, string> or KV<string, transforms.Vector>, or values of []float32 or []float64", rows.Type()))
	}
	if err := p.Validate(); err != nil {
		return beam.PCollection{}, err
	}
	s = s.Scope("allpairs.SimilarPairs")
	input, ids := items.Records(s, beam.ParDo(s, key, rows))
	p, goal := p.withDefaults(), Goal{Shards: 1, NoStats: true}
	wanted := p.forResults(goal)
	if p.TopK > 0 {
		wanted.MaxPairs = 0 // Released programs may be a little over it. The survey still refuses a clear excess.
	}
	r := search(s, p, goal, wanted, input)
	parts := labels.NewStore(s, ids, r.Layout, &stats.Collector{}).ForParts(s, r.Parts, r.Layout, r.Copies, labels.Wanted{})
	return beam.ParDo(s, &expandFn{}, parts, wire.Side(r.Layout), wire.Side(r.Copies)), nil
}

func keyVector(id string, v Vector) (int, *items.Item, error) {
	return items.KeyVector(id, v.Features, v.Weights)
}

// expandFn turns a part's edges into Pairs.
type expandFn struct{ copies *edges.CopyIndex }

func (fn *expandFn) ProcessElement(number int, next func(**wire.Either[edges.Batch, labels.Excerpt]) bool,
	l *edges.Layout, copies func(**rows.Copies) bool, emit func(Pair),
) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(l.Job, l.Rows, copies)
	}
	batches, excerpts := wire.Both(next)
	part, err := edges.NewPart(number, l, fn.copies, batches)
	if err != nil {
		return fault.Mark(err)
	}
	ids, err := labels.NewDirectory(l, excerpts, nil, &stats.Tally{})
	var matches []edges.Match
	var id []byte
	for left := part.Lo; left < part.Hi && err == nil; left++ {
		for _, m := range part.Matches(left, &matches) {
			p := Pair{Left: string(ids.ID(left, &id)), Score: m.Score}
			p.Right = string(ids.ID(m.Right, &id))
			if l.TopK == 0 && p.Right < p.Left {
				p.Left, p.Right = p.Right, p.Left
			}
			if err = ids.Err(); err == nil {
				emit(p)
			}
		}
	}
	return fault.Mark(err)
}
