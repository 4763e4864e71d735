package rows

import (
	"context"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/kernels"
)

// A hashed row has binary weights, and no dimensions. Its Packed is just the hashes of its terms, each
// once, in the order of the text and in eight bytes. A job's Weighting says whether its rows are hashed.

// HashBytes is the size of a term in a hashed row.
const HashBytes = 8

// AppendHashed appends a hashed row.
func AppendHashed(out []byte, hashes []uint64) []byte {
	start := len(out)
	out = slices.Grow(out, HashBytes*len(hashes))[:start+HashBytes*len(hashes)]
	for i, to := 0, out[start:]; i < len(hashes) && len(to) >= HashBytes; i, to = i+1, to[HashBytes:] {
		binary.LittleEndian.PutUint64(to, hashes[i])
	}
	return out
}

// Terms returns how many a hashed row has.
func (p Packed) Terms() int { return len(p) / HashBytes }

// Term returns one of those.
func (p Packed) Term(i int) uint64 {
	return binary.LittleEndian.Uint64(p[HashBytes*i : HashBytes*i+HashBytes])
}

// Hashes returns them all, in the memory of room if that is enough.
func (p Packed) Hashes(room []uint64) []uint64 {
	hashes := slices.Grow(room[:0], p.Terms())[:p.Terms()]
	for i := range hashes {
		hashes[i] = p.Term(i)
	}
	return hashes
}

// SumTerms is the [Hash] of a hashed row. It does not depend on the order of the terms.
func (p Packed) SumTerms() (sum uint64) {
	for ; len(p) >= HashBytes; p = p[HashBytes:] {
		sum += binary.LittleEndian.Uint64(p)
	}
	return hashing.Mix(sum)
}

func sameTerms(a, b Packed) bool {
	x, y := a.Hashes(nil), b.Hashes(nil)
	slices.Sort(x)
	slices.Sort(y)
	return slices.Equal(x, y)
}

// Number returns two sets of hashed rows with dimensions, so that a kernel can join them. Those
// hold for this join alone. Right may be nil. Any other sets it returns as they are.
func Number(ctx context.Context, left, right *Set) (_, _ *Set, err error) {
	if left.Hashed == nil && (right == nil || right.Hashed == nil) {
		return left, right, nil
	}
	all := left.Hashed
	if right != nil {
		all = slices.Concat(all, right.Hashed)
	}
	n, numbered := newNumbering(all), make([]kernels.Row, len(all))
	const taskRows = 64
	err = parallel.Ranges(ctx, parallel.Threads(), len(all), taskRows, func(_, lo, hi int) error {
		var dims []uint32
		for i := lo; i < hi; i++ {
			dims = n.appendDims(dims[:0], all[i])
			slices.Sort(dims)
			numbered[i] = kernels.Row{Dims: slices.Clone(dims), Weights: n.ones[:len(dims)], Rest: float64(all[i].Terms() - len(dims))}
		}
		return nil
	})
	if right != nil {
		right = &Set{Rows: numbered[len(left.Rows):], Numbers: right.Numbers}
	}
	return &Set{Rows: numbered[:len(left.Rows)], Numbers: left.Numbers}, right, err
}

// A numbering gives the terms that two or more rows have their dimensions, from the most frequent down.
type numbering struct {
	// repeated has a bit for each of those terms, and for a few others. It keeps most out of the table.
	repeated packed.Bitmap
	shift    int
	// Value is a term's frequency, and Extra its dimension.
	table hashing.Table
	// ones serves all rows as their weights.
	ones []float64
}

func newNumbering(all []Packed) *numbering {
	const bitsPerTerm = 8
	terms, longest := 0, 0
	for _, p := range all {
		terms, longest = terms+p.Terms(), max(longest, p.Terms())
	}
	width := min(30, bits.Len(uint(bitsPerTerm*terms+1)))
	n, seen := &numbering{repeated: packed.NewBitmap(1 << width), shift: 64 - width, ones: slices.Repeat([]float64{1}, longest)}, packed.NewBitmap(1<<width)
	for _, p := range all {
		for i := range p.Terms() {
			bit := p.Term(i) >> n.shift
			n.repeated[bit/64] |= seen[bit/64] & (1 << (bit % 64))
			seen.Add(uint32(bit))
		}
	}
	n.table.Reset(0)
	for _, p := range all {
		for i := range p.Terms() {
			if slot := n.find(p.Term(i)); slot != nil && slot.Value > 0 {
				slot.Value++
			} else if slot != nil {
				n.table.Take(slot, hashing.Slot{Key: p.Term(i), Value: 1})
			}
		}
	}
	var order []uint64 // the rows without the term<<32 | its slot
	for at, slot := range n.table.Slots {
		if slot.Value > 1 {
			order = append(order, uint64(len(all)-int(slot.Value))<<32|uint64(at))
		}
	}
	order, _ = radix.Sort(order, nil, 32, bits.Len(uint(len(all))))
	for dim, key := range order {
		n.table.Slots[uint32(key)].Extra = uint32(dim)
	}
	return n
}

// find returns a term's slot, or nil if only one row has the term.
func (n *numbering) find(term uint64) *hashing.Slot {
	if !n.repeated.Has(uint32(term >> n.shift)) {
		return nil
	}
	return n.table.Find(term)
}

func (n *numbering) appendDims(dims []uint32, p Packed) []uint32 {
	for i := range p.Terms() {
		if slot := n.find(p.Term(i)); slot != nil && slot.Value > 1 {
			dims = append(dims, slot.Extra)
		}
	}
	return dims
}
