package vectorize

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&explainFn{}) }

// explainFn makes the passage of an example's row. The join knows terms only by
// their hashes, so it weighs the row once more, this time with its terms spelled out.
type explainFn struct {
	Settings Settings

	weigher     *weigher
	frequencies map[uint64]uint32
}

// A passage shows so much of a text, and keeps so many terms of so many bytes each.
const passageBytes, passageTerms, passageTermBytes = 64 << 10, 2000, 60

// namesTerms reports whether a passage of a text has terms. N-grams would tell a reader nothing, and a word counts only within its field if those are weighed.
func (s Settings) namesTerms() bool {
	return s.Text.ByTokens() && s.Text.MaxN == 1 && len(s.FieldWeights) == 0
}

func (fn *explainFn) ProcessElement(row *heldRecords, terms func(**vocabulary) bool, theCensus *census) (*examples.Set, error) {
	if fn.frequencies == nil {
		fn.weigher, fn.frequencies = sharedWeigher(fn.Settings, theCensus), map[uint64]uint32{}
		for _, v := range wire.All(terms) {
			for i, term := range v.terms {
				fn.frequencies[term] = v.rows[i]
			}
		}
	}
	one, err := row.batch.Open()
	if err != nil {
		return nil, fault.Mark(err)
	}
	p, err := fn.passage(fn.weigher, one)
	p.Row = uint32(row.first)
	return &examples.Set{Passages: []*examples.Passage{p}}, fault.Mark(err)
}

func (fn *explainFn) passage(w *weigher, one *records.Batch) (*examples.Passage, error) {
	p, names := &examples.Passage{Terms: map[string]float64{}}, map[uint64]string{}
	c := &counter{tokenizer: text.New(fn.Settings.Text)}
	if one.Numeric() {
		for k, key := range one.Keys {
			names[featureHash(key)] = strconv.FormatUint(key, 10)
			if one.Names.Len() > 0 {
				names[featureHash(key)] = string(one.Names.At(k))
			}
		}
	} else {
		whole, dense := one.Texts.Data, one.Captions.Len() > 0
		if dense {
			whole = one.Captions.Data
		}
		p.Text, p.Clipped = words.Clip(string(whole[:min(len(whole), passageBytes+1)]), passageBytes), len(whole) > passageBytes
		if dense || !fn.Settings.namesTerms() {
			return p, nil
		}
		c.tokenizer.Terms(whole, func(term []byte) { names[text.Hash(term)] = words.Clip(string(term), passageTermBytes) })
	}
	row, weighting := c.count(one), fn.Settings.weighting(one.Numeric())
	terms := make([]localTerm, len(row.terms))
	for i, hash := range row.terms {
		terms[i] = w.term(max(1, fn.frequencies[hash]), weighting)
	}
	weights, scale, err := w.rowWeights(nil, row, 0, terms, weighting)
	for k, weight := range weights {
		if term := row.nonzeros[k].Term; terms[term].factor != 0 && fn.frequencies[row.terms[term]] > 0 {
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
