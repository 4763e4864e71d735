package vectorize

import (
	"cmp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

// Hashed rows need no dimensions, and only a rough idea of which terms are common. So they
// are complete once they are tokenized, just a few of them ask questions, and none gets an answer.

// staysHashed reports whether a row does: a vector if numeric is set, and otherwise a text.
func (s Settings) staysHashed(numeric bool) bool { return s.Hashed && s.weighting(numeric) == Binary }

// One in askingShare hashed rows asks, about up to askedTerms of its terms.
const askingShare, askedTerms = 32, 1 << 14

// hash returns a batch's rows, hashed. It leaves the counts of those that ask in the counter.
func (c *counter) hash(r *records.Batch) *waitingCounts {
	c.reset(r, r.Bytes()/askingShare)
	w := &waitingCounts{place: r.Place, ends: make([]int, r.Len()), keys: c.keys}
	c.hashed = c.hashed[:0]
	var row []uint64
	collect := func(hashes []uint64) { row = append(row, hashes...) }
	for i := range w.ends {
		if row = c.row.Hashes[:0]; r.Numeric() {
			row = c.appendFeatures(row, r, i)
		} else {
			c.tokenize(r, i, collect)
		}
		c.row.Reset(row)
		c.hashed = rows.AppendHashed(c.hashed, c.row.Hashes)
		if w.ends[i] = len(c.hashed); hashing.Mix(uint64(r.Place.File)<<32^uint64(r.Place.Seq)<<16^uint64(r.Place.Split)^uint64(i))%askingShare == 0 {
			if c.rowStart = len(c.nonzeros); c.keys != nil {
				setApart(c.row.Hashes, c.keys[i])
			}
			c.add(c.row.Hashes[:min(len(c.row.Hashes), askedTerms)])
		}
	}
	if w.hashed = c.hashed; len(r.Texts.Data) < longBatchBytes {
		w.hashed = slices.Clone(c.hashed)
	}
	return w
}

// appendFeatures appends the terms of a vector, whose repeated features may add up to nothing.
func (c *counter) appendFeatures(terms []uint64, r *records.Batch, i int) []uint64 {
	lo, hi := packed.Span(r.Ends, i)
	sums := make(map[uint64]float64, hi-lo)
	for k := lo; k < hi; k++ {
		sums[r.Keys[k]] += r.Weights[k]
	}
	for _, key := range r.Keys[lo:hi] {
		if sums[key] != 0 {
			terms = append(terms, featureHash(key))
		}
	}
	return terms
}

// maxCommon is how many common terms a job keeps. Every worker gets them.
const maxCommon = 1 << 20

// noteCommon adds the terms of a section that two or more rows asked about to the summary. Of too many it takes the most frequent.
func (s *summer) noteCommon(span uint64) {
	var common []hashing.Slot
	for _, slot := range s.have.Slots {
		if slot.Value > 1 {
			common = append(common, slot)
		}
	}
	if most := int(span/(1<<64/maxCommon)) + 1; len(common) > most {
		slices.SortFunc(common, func(a, b hashing.Slot) int { return cmp.Or(cmp.Compare(b.Value, a.Value), cmp.Compare(a.Key, b.Key)) })
		common = common[:most]
	}
	for _, slot := range common {
		s.summary.common.terms, s.summary.common.rows = append(s.summary.common.terms, slot.Key), append(s.summary.common.rows, slot.Value)
	}
}

// withKeys returns a batch's hashed rows as they are joined. No frequency depends on it, so each has its key in its terms.
func (w *waitingCounts) withKeys() []byte {
	if len(w.keys) == 0 {
		return w.hashed
	}
	out := make([]byte, 0, len(w.hashed))
	var terms []uint64
	for i, key := range w.keys {
		lo, hi := packed.Span(w.ends, i)
		terms = rows.Packed(w.hashed[lo:hi]).Hashes(terms)
		setApart(terms, key)
		out = rows.AppendHashed(out, terms)
	}
	return out
}

// numberHashed returns a batch's rows that have a term, with their numbers.
func (w *weigher) numberHashed(batch *waitingCounts, tally *stats.Tally) (out []rows.Weighed) {
	first, hashed := w.census.start(batch.place), batch.withKeys()
	for i := range batch.ends {
		lo, hi := packed.Span(batch.ends, i)
		if row := rows.Packed(hashed[lo:hi]); lo == hi {
			tally.EmptyRows++
		} else {
			tally.Nonzeros += int64(row.Terms())
			out = append(out, rows.Weighed{Row: row, Hash: row.SumTerms(), Number: first + uint32(i)})
		}
	}
	return out
}
