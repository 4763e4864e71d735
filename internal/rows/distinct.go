package rows

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/kernels"
)

// A sorter tells originals from copies, in whatever order the rows come.
type sorter struct {
	weighting *Weighting
	seen      hashing.Table // Value is an index in originals + 1.
	originals []Weighed
	copies    []copyOf
	x, y      kernels.Row
}

// A copyOf is a copy's number, and the index of its original.
type copyOf struct{ original, row uint32 }

func (w *Weighting) newSorter(rows int) *sorter {
	s := &sorter{weighting: w, originals: make([]Weighed, 0, rows)}
	s.seen.Reset(rows)
	return s
}

// add returns the index of a row's original. With clone, it keeps no reference to the row's bytes.
func (s *sorter) add(r Weighed, clone bool) uint32 {
	if s.weighting.Hashed || r.Row[0]&hasRest == 0 {
		key := r.Hash
		at := s.seen.Find(key)
		for at.Value != 0 && !s.identical(r.Row, s.originals[at.Value-1].Row) {
			key = hashing.Mix(key) // Another row has the same hash, so this one takes a new key.
			at = s.seen.Find(key)
		}
		if at.Value != 0 {
			original := &s.originals[at.Value-1]
			s.copies = append(s.copies, copyOf{at.Value - 1, max(original.Number, r.Number)})
			original.Number = min(original.Number, r.Number)
			return at.Value - 1
		}
		s.seen.Take(at, hashing.Slot{Key: key, Value: uint32(len(s.originals) + 1)})
	}
	if clone {
		r.Row = slices.Clone(r.Row)
	}
	s.originals = append(s.originals, r)
	return uint32(len(s.originals) - 1)
}

// identical compares the weights too, since a text and that text twice over have other counts but the same TF-IDF.
func (s *sorter) identical(a, b Packed) bool {
	if bytes.Equal(a, b) {
		return true
	}
	if s.weighting.Hashed {
		return sameTerms(a, b)
	}
	s.x, _ = s.weighting.Unpack(a, s.x)
	s.y, _ = s.weighting.Unpack(b, s.y)
	return a.Key() == b.Key() && slices.Equal(s.x.Dims, s.y.Dims) && slices.Equal(s.x.Weights, s.y.Weights)
}

// An Original is a row that is joined.
type Original struct {
	Weighed
	// Copies has the numbers of the later rows that are identical to it.
	Copies []uint32
}

// Distinct passes on the originals among all piles of a block, in order. Expected is about the number of its rows.
// It empties the boxes, so that each pile is freed once its rows have been passed on.
//
// Each thread looks only at the rows whose hash falls in its share, so it has a table of its own and needs no lock.
func (w *Weighting) Distinct(ctx context.Context, piles []*spill.Box[Pile], expected int, each func(Original) error) error {
	const minShareRows, maxShares = 1 << 14, 4 // Each share reads all piles, so more would gain little.
	shares := make([]*share, min(parallel.Threads(), 1+expected/minShareRows, maxShares))
	err := parallel.For(ctx, len(shares), len(shares), func(_, i int) error {
		s := w.newSorter(expected / len(shares) * 17 / 16)
		for _, box := range piles {
			pile, err := box.Open()
			if err != nil {
				return err
			}
			pile.each(func(r Weighed, copies []byte) {
				if int(uint8(r.Hash>>24))*len(shares)>>8 != i { // by a byte that chooses neither the block nor, as a rule, the slot
					return
				}
				// A pile from the disk would stay in memory for the sake of one original.
				for original := s.add(r, box.Folder() != nil); len(copies) > 0; copies = copies[4:] {
					s.copies = append(s.copies, copyOf{original, binary.LittleEndian.Uint32(copies)})
				}
			})
		}
		shares[i] = s.finish()
		return nil
	})
	spill.Empty(piles)
	for err == nil {
		var first *share
		for _, s := range shares {
			if len(s.order) > 0 && (first == nil || s.order[0] < first.order[0]) {
				first = s
			}
		}
		if first == nil {
			break
		}
		at := uint32(first.order[0])
		first.order = first.order[1:]
		err = each(Original{first.originals[at], first.copies[first.starts[at]:first.starts[at+1]]})
		first.originals[at].Row = nil
	}
	return err
}

// A share is the outcome of a sorter.
type share struct {
	originals []Weighed
	order     []uint64 // number<<32 | index, in increasing order
	// The copies of original i are copies[starts[i]:starts[i+1]].
	starts, copies []uint32
}

func (s *sorter) finish() *share {
	s.seen = hashing.Table{}
	out := &share{originals: s.originals, order: make([]uint64, len(s.originals)), starts: make([]uint32, len(s.originals)+2), copies: make([]uint32, len(s.copies))}
	for i, r := range s.originals {
		out.order[i] = uint64(r.Number)<<32 | uint64(i)
	}
	out.order, _ = radix.Sort(out.order, nil, 32, 32)
	for _, c := range s.copies {
		out.starts[c.original+2]++ // After the sums below, its copies start at starts[original+1]. Placing moves that on to their end.
	}
	for i := 1; i < len(out.starts); i++ {
		out.starts[i] += out.starts[i-1]
	}
	for _, c := range s.copies {
		out.copies[out.starts[c.original+1]] = c.row
		out.starts[c.original+1]++
	}
	return out
}
