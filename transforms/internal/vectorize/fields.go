package vectorize

import (
	"errors"
	"fmt"
	"math"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// With field weights, each text field has terms of its own and a set share of the row's norm.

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
	var sum uint64
	for field, weight := range c.fieldWeights {
		if weight > 0 {
			notes := c.tokenizer.Hashes(r.Field(i, field), func(hashes []uint64) {
				setApart(hashes, hashing.Mix(uint64(field)+1))
				c.add(hashes)
				sum += sumOf(hashes)
			})
			all.Short = all.Short || notes.Short
			all.HadStopWords = all.HadStopWords || notes.HadStopWords
			all.UnspacedBytes += notes.UnspacedBytes
		}
		c.fieldEnds = append(c.fieldEnds, len(c.nonzeros))
	}
	empty := len(c.nonzeros) == c.rowStart
	all.Short = all.Short && empty
	c.note(r.Texts.At(i), all, empty)
	if c.checksNumbers(r.Texts.At(i)) {
		var marks uint64
		for field, weight := range c.fieldWeights {
			if weight > 0 {
				marks = hashing.Mix(marks ^ numberMarks(r.Field(i, field)))
			}
		}
		c.addFingerprint(foldedNumbers, i, sum, marks)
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
