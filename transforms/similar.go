package transforms

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
)

func init() {
	beam.RegisterType(reflect.TypeFor[Pair]())
	beam.RegisterType(reflect.TypeFor[Vector]())
	wire.Register(&item{})
	beam.RegisterFunction(keyText)
	beam.RegisterFunction(keyVector)
	beam.RegisterFunction(batchItems)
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
func SimilarPairs(s beam.Scope, p Params, rows beam.PCollection) (beam.PCollection, error) {
	var key any
	if t := rows.Type(); typex.IsKV(t) && t.Components()[0].Type() == reflect.TypeFor[string]() {
		key = map[reflect.Type]any{reflect.TypeFor[string](): keyText, reflect.TypeFor[Vector](): keyVector}[t.Components()[1].Type()]
	}
	if key == nil {
		return beam.PCollection{}, fmt.Errorf("rows are %v; use KV<string, string> or KV<string, transforms.Vector>", rows.Type())
	}
	if err := p.Validate(); err != nil {
		return beam.PCollection{}, err
	}
	s = s.Scope("allpairs.SimilarPairs")
	input, labels := beam.ParDo2(s, batchItems, beam.GroupByKey(s, beam.ParDo(s, key, rows)))
	r, err := Search(s, p, Goal{Shards: 1}, input)
	if err != nil {
		return beam.PCollection{}, err
	}
	return beam.ParDo(s, &expandFn{}, beam.GroupByKey(s, r.Parts), wire.Side(r.Layout), wire.Side(r.Copies), wire.Side(labels)), nil
}

// An item is one of the caller's rows.
type item struct {
	id, text []byte
	numeric  bool
	vector   Vector
}

func (it *item) Code(c *wire.Codec) {
	wire.Slice(c, &it.id, &it.text)
	wire.Value(c, &it.numeric)
	wire.Slice(c, &it.vector.Features)
	wire.Slice(c, &it.vector.Weights)
}

func (it *item) String() string { return fmt.Sprintf("row %q", it.id) }

// itemShards is the number of keys that the caller's rows are sorted under.
const itemShards = 256

func keyText(id, text string) (int, *item) {
	return int(xxh3.HashString(id) % itemShards), &item{id: []byte(id), text: []byte(text)}
}

func keyVector(id string, v Vector) (int, *item, error) {
	if len(v.Features) != len(v.Weights) || slices.ContainsFunc(v.Weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) {
		return 0, nil, fmt.Errorf("vector %q needs one finite weight for each of its %d features", id, len(v.Features))
	}
	shard, it := keyText(id, "")
	it.numeric, it.vector = true, v
	return shard, it, nil
}

// batchItems sorts a shard's rows, so that a retried bundle numbers them the same way, and packs them into blocks.
func batchItems(shard int, next func(**item) bool, emit func(*records.Batch), emitLabels func(*records.Labels)) {
	items := wire.All(next)
	slices.SortFunc(items, func(a, b *item) int {
		return cmp.Or(bytes.Compare(a.id, b.id), bytes.Compare(a.text, b.text),
			slices.Compare(a.vector.Features, b.vector.Features), slices.Compare(a.vector.Weights, b.vector.Weights))
	})
	for seq := 0; len(items) > 0; seq++ {
		place := records.Place{File: shard, Seq: seq}
		r, l := &records.Batch{Place: place}, &records.Labels{Place: place}
		for ; len(items) > 0 && len(r.Texts.Data)+16*len(r.Keys)+len(l.IDs.Data) < rows.BatchBytes; items = items[1:] {
			it := items[0]
			l.IDs.Add(it.id)
			if l.Rows++; !it.numeric {
				r.Texts.Add(it.text)
				continue
			}
			for _, feature := range it.vector.Features {
				r.Keys = append(r.Keys, uint64(feature))
			}
			r.Weights, r.Ends = append(r.Weights, it.vector.Weights...), append(r.Ends, len(r.Keys))
		}
		emit(r)
		emitLabels(l)
	}
}

// expandFn turns a part's edges into Pairs.
type expandFn struct {
	classes *edges.CopyIndex
	ids     *packed.Strings
}

func (fn *expandFn) ProcessElement(number int, nextEdges func(**edges.Batch) bool, l *edges.Layout,
	copies func(**rows.Copies) bool, labels func(**records.Labels) bool, emit func(Pair),
) error {
	if fn.classes == nil {
		fn.classes, fn.ids = edges.IndexCopies(l.Rows, copies), &records.Resolve(wire.All(labels)).IDs
	}
	part, err := edges.NewPart(number, l, fn.classes, wire.All(nextEdges))
	if err != nil {
		return err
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
