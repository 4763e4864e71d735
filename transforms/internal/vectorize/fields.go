package vectorize

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// A row's fields can count in two ways besides making up its text. Those of --within make its key,
// and with field weights each text field has terms of its own and a set share of the row's norm.

// rowKeys returns the key of each row, or nil if they have none: a hash of its cleaned values that is never 0.
func (c *counter) rowKeys(r *records.Batch) []uint64 {
	if r.Within.Len() == 0 {
		return nil
	}
	keys := make([]uint64, r.Len())
	var values [][]byte
	var cleaned []byte
	for i := range keys {
		if i > 0 && bytes.Equal(r.Within.At(i), r.Within.At(i-1)) {
			keys[i] = keys[i-1]
			continue
		}
		values = packed.Values(values[:0], r.Within.At(i))
		for _, value := range values {
			cleaned = c.tokenizer.Clean(cleaned[:0], value)
			keys[i] = xxh3.HashSeed(cleaned, keys[i])
		}
		keys[i] = max(1, keys[i])
	}
	return keys
}

// setApart changes some terms so that they equal only those with the same salt.
func setApart(terms []uint64, salt uint64) {
	for i, term := range terms {
		terms[i] = hashing.Mix(term ^ salt)
	}
}

// checkFields reports whether a batch's rows fit the field weights.
func (s Settings) checkFields(r *records.Batch) error {
	switch {
	case len(s.FieldWeights) == 0:
		return nil
	case r.Numeric():
		return fault.Usage(errors.New("field_weights weighs text fields, and the rows are vectors; drop it"))
	case r.Fields() != len(s.FieldWeights):
		collection := [...]string{"", "against_"}[r.Place.Collection]
		return fault.Usage(fmt.Errorf("field_weights has %s for %s; give one for each of --%stext_field", words.Count(len(s.FieldWeights), "weight"), words.Count(r.Fields(), "text field"), collection))
	}
	return nil
}

// countFields adds the terms of text i field by field, and notes where each field's non-zeros end.
func (c *counter) countFields(r *records.Batch, i int) {
	var all text.Notes
	for field, weight := range c.fieldWeights {
		if weight > 0 {
			notes := c.tokenizer.Hashes(r.Field(i, field), func(hashes []uint64) {
				setApart(hashes, hashing.Mix(uint64(field)+1))
				c.add(hashes)
			})
			all.Short, all.UnspacedBytes = all.Short || notes.Short, all.UnspacedBytes+notes.UnspacedBytes
		}
		c.fieldEnds = append(c.fieldEnds, len(c.nonzeros))
	}
	if c.tally.UnspacedBytes += int64(all.UnspacedBytes); all.Short && len(c.nonzeros) == c.rowStart {
		c.tally.ShortRows++
	}
}

// weighFields scales the weights of row i, so that each field that has any gets the root of its weight as its norm.
func (f *formula) weighFields(weights []float64, c *counts, i int) {
	fields := len(f.settings.FieldWeights)
	for field, share := range f.settings.FieldWeights {
		lo, hi := packed.Span(c.fieldEnds, i*fields+field)
		own, square := weights[:hi-lo], 0.0
		for _, weight := range own {
			square += float64(weight * weight)
		}
		for k := 0; k < len(own) && square > 0; k++ {
			own[k] *= math.Sqrt(share / square)
		}
		weights = weights[hi-lo:]
	}
}
