package vectorize

import (
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// counts is a batch of rows before weighting. The batch lists its different terms
// once, and its rows name a term by its index in that list. So a term is asked
// about once for each batch, not once for each row.
//
// The texts "aa bb aa" and "bb cc" become
//
//	terms     hash(aa), hash(bb), hash(cc)
//	nonzeros  {0, 2}, {1, 1}, {1, 1}, {2, 1}
//	ends      2, 4
type counts struct {
	terms []uint64
	// Row i is nonzeros[lo:hi] for lo, hi = packed.Span(ends, i), in order of first occurrence.
	ends     []int
	nonzeros []termCount
	// values, if the rows were vectors, has the number that each non-zero was given.
	values []float64
	// fieldEnds, with field weights, has where the non-zeros of every field of every row end.
	fieldEnds []int
	// keys, unless nil, has each row's.
	keys []uint64
}

// waitingCounts is a batch's counts while its questions are answered.
type waitingCounts struct {
	place records.Place
	terms int // how many
	// hashes has the terms, if the batch is to become a sheaf.
	hashes    []uint64
	ends      []int
	nonzeros  tightCounts
	values    []float64
	fieldEnds []int
	keys      []uint64
	// hashed has hashed rows end to end in place of all counts. Ends then counts its bytes.
	hashed []byte
	// dense has the values of dense rows in place of all counts and ends.
	dense packed.Numbers
	// ids is records.Batch.IDs.
	ids packed.Strings
}

func (w *waitingCounts) Code(c *wire.Codec) {
	wire.Value(c, &w.place)
	wire.Value(c, &w.terms)
	wire.Slice(c, &w.ends, &w.fieldEnds)
	wire.Slice(c, &w.keys, &w.hashes)
	w.nonzeros.Code(c)
	wire.Slice(c, &w.values)
	wire.Slice(c, &w.hashed)
	w.dense.Code(c)
	w.ids.Code(c)
}

// wait returns the counts in memory of their own.
func (c *counts) wait(place records.Place, withTerms bool) *waitingCounts {
	w := &waitingCounts{
		place: place, terms: len(c.terms), ends: slices.Clone(c.ends), nonzeros: tighten(c.nonzeros),
		values: slices.Clone(c.values), fieldEnds: slices.Clone(c.fieldEnds), keys: c.keys,
	}
	if withTerms {
		w.hashes = slices.Clone(c.terms)
	}
	return w
}

// resume fills in the counts, but for their terms, and returns them.
func (w *waitingCounts) resume(c *counts) *counts {
	c.ends, c.nonzeros, c.values, c.fieldEnds, c.keys = w.ends, w.nonzeros.loosen(c.nonzeros), w.values, w.fieldEnds, w.keys
	return c
}

// A counter turns records into counts. It is not safe for concurrent use.
type counter struct {
	tokenizer    *text.Tokenizer
	keyHasher    *keyHasher
	fieldWeights []float64
	// warnOfNumbers is Settings.WarnOfNumbers.
	warnOfNumbers bool
	// seen has the batch's terms so far. A slot's Value is the term's index in terms,
	// and its Extra the index of the term's latest non-zero. Both count from 1.
	seen hashing.Table
	counts
	// rowStart is the current row's first non-zero. So the row already has a term if its Extra is above that.
	rowStart int

	// For hashed rows: the current one, and those of the batch so far.
	row    hashing.Set
	hashed []byte

	// What tokenizing has noted of the batch.
	tally  stats.Tally
	prints [causes]printPile
}

func newCounter(s Settings) *counter {
	return &counter{
		tokenizer: text.New(s.Text), keyHasher: newKeyHasher(s),
		fieldWeights: s.FieldWeights, warnOfNumbers: s.WarnOfNumbers,
	}
}

// find returns the slot of a term, which it adds to the batch's terms if need be.
func (c *counter) find(hash uint64) *hashing.Slot {
	s := c.seen.Find(hash)
	if s.Value == 0 {
		c.terms = append(c.terms, hash)
		return c.seen.Take(s, hashing.Slot{Key: hash, Value: uint32(len(c.terms))})
	}
	return s
}

// add counts terms in the current row. For each it does this:
//
//	if the row does not have the term yet {
//		append a non-zero, and let the slot's Extra point to it
//	}
//	add 1 to the count of the non-zero at Extra
//
// The CPU cannot predict that test, so the loop does it with a mask and no branch.
func (c *counter) add(hashes []uint64) {
	n, rowStart := uint32(len(c.nonzeros)), uint32(c.rowStart)
	if cap(c.nonzeros)-len(c.nonzeros) < len(hashes) {
		c.nonzeros = slices.Grow(c.nonzeros, len(c.nonzeros)+len(hashes)) // Appending would grow it in many small steps.
	}
	nonzeros := c.nonzeros[:int(n)+len(hashes)]
	clear(nonzeros[n:])
	for _, hash := range hashes {
		s := c.seen.Find(hash)
		if s.Value == 0 {
			s = c.find(hash)
		}
		fresh := uint32(int32(s.Extra-rowStart-1) >> 31) // all ones if the row lacks the term, else 0
		n -= fresh                                       // All ones is -1, so this appends.
		s.Extra = s.Extra&^fresh | n&fresh
		nonzero := &nonzeros[s.Extra-1]
		nonzero.Term = s.Value - 1
		nonzero.Count++
	}
	c.nonzeros = nonzeros[:n]
}

// featureHash returns the hash of the term that a vector's feature stands for.
func featureHash(key uint64) uint64 { return hashing.Mix(key) }

// To start with, a batch gets room for a non-zero and for a term in every so many bytes of its text, up to a limit.
const textBytesPerNonzero, textBytesPerTerm, maxStartNonzeros = 8, 128, 1 << 18

// reset prepares for a batch, of whose text about so many bytes are to be counted.
func (c *counter) reset(r *records.Batch, textBytes int) {
	c.keys, c.fieldEnds = c.keyHasher.rowKeys(r), c.fieldEnds[:0]
	c.seen.Reset(max(len(c.terms)*9/8, min(textBytes, 1<<20)/textBytesPerTerm))
	c.terms, c.values = c.terms[:0], c.values[:0]
	c.tally = stats.Tally{}
	clear(c.prints[:])
	c.nonzeros = slices.Grow(c.nonzeros[:0], min(textBytes/textBytesPerNonzero, maxStartNonzeros))
}

// tokenize passes on the terms of a batch's text i.
func (c *counter) tokenize(r *records.Batch, i int, each func([]uint64)) {
	row := r.Texts.At(i)
	checksNumbers := c.checksNumbers(row)
	needsSum := checksNumbers || c.tokenizer.NoteIgnored
	empty := true
	var sum uint64
	notes := c.tokenizer.Hashes(row, func(hashes []uint64) {
		empty = empty && len(hashes) == 0
		if needsSum {
			sum += sumOf(hashes)
		}
		each(hashes)
	})
	c.note(row, notes, empty)
	if c.tokenizer.NoteIgnored {
		c.addFingerprint(ignoredByWords, i, sum, notes.Ignored())
	}
	if checksNumbers {
		c.addFingerprint(foldedNumbers, i, sum, numberMarks(row))
	}
}

// note counts what the tokenizer has seen of a text, for the warnings. Empty says that it had no terms.
func (c *counter) note(row []byte, notes text.Notes, empty bool) {
	c.tally.UnspacedBytes += int64(notes.UnspacedBytes)
	if notes.Short {
		c.tally.ShortRows++
	} else if empty && notes.HadStopWords {
		c.tally.Note(foundOnlyStopWords, func() string { return words.Quote(string(row)) })
	}
}

// count returns the counts of a batch, which are valid until the next call.
func (c *counter) count(r *records.Batch) *counts {
	c.reset(r, len(r.Texts.Data))
	c.ends = slices.Grow(c.ends[:0], r.Len())[:r.Len()]
	c.nonzeros, c.values = slices.Grow(c.nonzeros, len(r.Keys)), slices.Grow(c.values, len(r.Keys))
	add := c.add
	for i := range c.ends {
		c.rowStart = len(c.nonzeros)
		switch {
		case r.Numeric():
			c.addVector(r, i)
		case len(c.fieldWeights) > 0:
			c.countFields(r, i)
		default:
			c.tokenize(r, i, add)
		}
		c.ends[i] = len(c.nonzeros)
	}
	return &c.counts
}

// addVector adds up a row's repeated features, and drops those that come to zero.
func (c *counter) addVector(r *records.Batch, i int) {
	lo, hi := packed.Span(r.Ends, i)
	for k := lo; k < hi; k++ {
		s := c.find(featureHash(r.Keys[k]))
		if int(s.Extra) <= c.rowStart {
			c.nonzeros, c.values = append(c.nonzeros, termCount{Term: s.Value - 1, Count: 1}), append(c.values, 0)
			s.Extra = uint32(len(c.nonzeros))
		}
		c.values[s.Extra-1] += r.Weights[k]
	}
	if !slices.Contains(c.values[c.rowStart:], 0) {
		return
	}
	kept := c.rowStart
	for at := c.rowStart; at < len(c.nonzeros); at++ {
		// The non-zeros move up, so the slots must stop pointing to their old places: the next row will use those.
		c.seen.Find(c.terms[c.nonzeros[at].Term]).Extra = 0
		if c.values[at] != 0 {
			c.nonzeros[kept], c.values[kept] = c.nonzeros[at], c.values[at]
			kept++
		}
	}
	c.nonzeros, c.values = c.nonzeros[:kept], c.values[:kept]
}
