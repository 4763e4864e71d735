package vectorize

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&explainFn{}) }

// explainFn finds the rows of a report's examples among the records. The join
// knows terms only by their hashes, so it weighs those rows once more, this time
// with their terms spelled out.
type explainFn struct {
	Settings Settings

	weigher *weigher
	wanted  map[uint32]bool
}

// A passage shows so much of a text, and keeps so many terms of so many bytes each.
const passageBytes, passageTerms, termBytes = 700, 2000, 60

func (fn *explainFn) ProcessElement(held *heldRecords, terms func(**vocabulary) bool, theCensus *census, drawn func(**examples.Set) bool, emit func(*examples.Set)) error {
	if fn.weigher == nil {
		fn.weigher, fn.wanted = sharedWeigher(fn.Settings, theCensus, terms), examples.Merge(drawn).Rows()
	}
	first, load := theCensus.start(held.place), sync.OnceValues(held.load)
	for row := range fn.wanted {
		if row < first || int(row-first) >= held.rows {
			continue
		}
		r, err := load()
		if err != nil {
			return fault.Mark(err)
		}
		p, err := fn.passage(r, int(row-first))
		if err != nil {
			return fault.Mark(err)
		}
		p.Row = row
		emit(&examples.Set{Passages: []*examples.Passage{p}})
	}
	return nil
}

func (fn *explainFn) passage(r *records.Batch, i int) (*examples.Passage, error) {
	p, one, names := &examples.Passage{Terms: map[string]float64{}}, &records.Batch{}, map[uint64]string{}
	c := &counter{tokenizer: text.New(fn.Settings.Text)}
	if r.Numeric() {
		one.AppendFeatures(r, i)
		one.Ends = []int{len(one.Keys)}
		for k, key := range one.Keys {
			names[featureHash(key)] = strconv.FormatUint(key, 10)
			if one.Names.Len() > 0 {
				names[featureHash(key)] = string(one.Names.At(k))
			}
		}
	} else {
		whole := r.Texts.At(i)
		one.Texts.Add(whole)
		p.Text = words.Clip(string(whole[:min(len(whole), passageBytes+1)]), passageBytes)
		c.tokenizer.Terms(whole, func(term []byte) { names[text.Hash(term)] = words.Clip(string(term), termBytes) })
	}
	row, weighting := c.count(one), fn.Settings.weighting(r.Numeric())
	terms, _ := fn.weigher.lookUp(row, weighting)
	weights, scale, err := fn.weigher.rowWeights(nil, row, 0, terms, weighting)
	for k, weight := range weights {
		if term := row.nonzeros[k].term; terms[term].order >= 0 {
			p.Terms[names[row.terms[term]]] = weight * scale
		}
	}
	heaviest := slices.SortedFunc(maps.Keys(p.Terms), func(a, b string) int {
		return cmp.Or(cmp.Compare(math.Abs(p.Terms[b]), math.Abs(p.Terms[a])), cmp.Compare(a, b))
	})
	for _, term := range heaviest[min(len(heaviest), passageTerms):] {
		delete(p.Terms, term)
	}
	return p, err
}
