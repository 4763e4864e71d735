package simd

import (
	"encoding/binary"
	"slices"
)

// A Panel holds the sketches of the targets, interleaved for the product. Each
// slab of 32 targets stores bytes 0-3 of all its targets, then bytes 4-7, and
// so on. Unused places in the last slab have scale 0.
type Panel struct {
	bytes  int
	words  []uint32
	scales []float32
	// offsets is empty unless the sketches are signed.
	offsets []int32
	// starts has, for each slab, run and target, what its two 16-bit sums start at.
	starts []uint32
	levels []byte // scratch space of SetSigned
}

// Reset makes room for the given number of targets, which must all be Set.
func (p *Panel) Reset(targets, bytes int) {
	padded := Slabs(targets) * SlabRows
	p.bytes, p.offsets = bytes, p.offsets[:0]
	p.words = slices.Grow(p.words[:0], padded*bytes/4)[:padded*bytes/4]
	p.scales = slices.Grow(p.scales[:0], padded)[:padded]
	clear(p.scales[targets:])
}

// Set stores the sketch of target j.
func (p *Panel) Set(j int, sketch []byte, scale float32) {
	p.scales[j] = scale
	words := p.words[j/SlabRows*SlabRows*p.bytes/4+j%SlabRows:]
	for ; len(sketch) >= Step; sketch = sketch[Step:] {
		column := (*[3*SlabRows + 1]uint32)(words)
		column[0] = binary.LittleEndian.Uint32(sketch)
		column[SlabRows] = binary.LittleEndian.Uint32(sketch[4:])
		column[2*SlabRows] = binary.LittleEndian.Uint32(sketch[8:])
		column[3*SlabRows] = binary.LittleEndian.Uint32(sketch[12:])
		words = words[min(4*SlabRows, len(words)):]
	}
}

// Slabs returns the number of slabs that hold the given number of targets.
func Slabs(targets int) int { return (targets + SlabRows - 1) / SlabRows }

// A Strip is 8 queries, and the space to filter them in.
type Strip struct {
	// Sketches holds the queries' sketches, one after another.
	Sketches []byte
	// Need is the value that a pair must exceed, for each query.
	Need [StripRows]float32
	// Sums, unless nil, holds a term to add for each pair: that of query q and
	// target j is at q*len(Sums)/8 + j.
	Sums []float32
	// TargetNeeds, unless nil, has a need for each target of the panel's slabs, and a pair
	// passes if it exceeds either. For query q they are multiplied by Factors[q], which must be finite.
	TargetNeeds []float32
	Factors     [StripRows]float32
	// Offsets has those of signed sketches.
	Offsets [StripRows]int32

	hits []Hit
	call call
}

// A Hit names the passing pairs in one slab: bit j of Masks[q] stands for
// query q and target 32*Slab + j.
type Hit struct {
	Masks [StripRows]uint32
	Slab  uint32
}

// call is the argument of a filter routine. Its slices start at slab first.
type call struct {
	sketches []byte
	need     *[StripRows]float32
	words    []uint32
	scales   []float32
	sums     []float32
	hits     []Hit
	bytes    int // of a sketch
	stride   int // between two queries' sums, in floats
	first    int
	end      int

	targetNeeds []float32 // from slab 0 on
	factors     *[StripRows]float32

	offsets      []int32 // from slab 0 on, or nil unless the sketches are signed
	queryOffsets *[StripRows]int32
	starts       []uint32 // from slab 0 on
	slabStarts   int      // how many of them a slab has
	// Scratch space of the routines in Go.
	spread [][StripRows]uint64
	paired [][StripRows / 2]int64
	dots   slabDots
}

// Filter returns the slabs in [first, end) that have a pair with
//
//	float32(dot(query q, target j))*scale[j] + sum[q][j] > min(need[q], targetNeed[j]*factor[q])
//
// and sets the sums of those slabs to 0, hit or not. The dot product of signed sketches includes
// both their offsets, and must fit in an int32. The result is valid until the next call with s.
func (e *Engine) Filter(s *Strip, p *Panel, first, end int) []Hit {
	if first >= end {
		return nil
	}
	s.hits = slices.Grow(s.hits[:0], end-first)[:end-first]
	c := &s.call
	c.sketches, c.need, c.hits = s.Sketches[:StripRows*p.bytes], &s.Need, s.hits
	c.words = p.words[first*SlabRows*p.bytes/4 : end*SlabRows*p.bytes/4]
	c.scales = p.scales[first*SlabRows : end*SlabRows]
	c.bytes, c.stride, c.first, c.end = p.bytes, len(s.Sums)/StripRows, first, end
	c.sums, c.targetNeeds, c.factors = nil, nil, &s.Factors
	if s.TargetNeeds != nil {
		c.targetNeeds = s.TargetNeeds[:end*SlabRows]
	}
	if s.Sums != nil {
		c.sums = s.Sums[first*SlabRows : (StripRows-1)*c.stride+end*SlabRows]
	}
	if c.offsets = nil; len(p.offsets) == 0 {
		return s.hits[:e.filter(c)]
	}
	c.offsets, c.queryOffsets, c.starts, c.slabStarts = p.offsets, &s.Offsets, p.starts, p.slabStarts()
	return s.hits[:e.filterSigned(c)]
}
