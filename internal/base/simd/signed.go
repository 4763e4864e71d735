package simd

import (
	"math"
	"slices"
)

// A signed sketch stands for a dense row. Its bytes are levels: whole numbers from -Engine.Levels to
// Engine.Levels. It also has an offset, a whole number that is added to each of its products.

// MaxSignedBytes is the length of the longest signed sketch.
const MaxSignedBytes = 1 << 14

// AVX2 multiplies twice as fast if it may add in 16 bits. So it takes a sketch in runs, with one sum for each of a
// run's two parts: bytes 0, 1, 4, 5 and so on, and bytes 2, 3, 6, 7 and so on. A sum may wrap around on the way.
// It ends as the product of two parts, which fits if their norms are at most 181. Rounding adds up to √32/2 to a norm.
const (
	runBytes = 64
	partNorm = 178
)

// part returns which of the two parts of its run has byte k.
func part(k int) int { return k >> 1 & 1 }

func partNorms(run []float64) [2]float64 {
	var squares [2]float64
	for k, value := range run {
		squares[part(k)] += value * value
	}
	return [...]float64{math.Sqrt(squares[0]), math.Sqrt(squares[1])}
}

// LeastStep returns the least step in which a signed sketch can count these values without shrinking or clipping them.
func (e *Engine) LeastStep(values []float64) float64 {
	highest, longest := 0.0, 0.0
	for _, value := range values {
		if math.Abs(value) > highest {
			highest = math.Abs(value)
		}
	}
	if e.inRuns {
		for run := range slices.Chunk(values, runBytes) {
			norms := partNorms(run)
			longest = max(longest, norms[0], norms[1])
		}
	}
	return max(highest/float64(e.Levels), longest/partNorm)
}

// Shrink must see a row's values, counted in steps, before they are clipped and rounded to levels. It scales down the
// parts that are too long for the engine. That takes each to the nearest point of a ball, and so moves no two rows apart.
func (e *Engine) Shrink(values []float64) {
	if !e.inRuns {
		return
	}
	for run := range slices.Chunk(values, runBytes) {
		if norms := partNorms(run); max(norms[0], norms[1]) > partNorm {
			for k := range run {
				run[k] *= partNorm / max(partNorm, norms[part(k)])
			}
		}
	}
}

// SignedByte returns the byte that stands for a level in a signed sketch.
func (e *Engine) SignedByte(level int32) byte { return byte(level + e.bias) }

// ResetSigned is Reset for targets that [Engine.SetSigned] will store.
func (p *Panel) ResetSigned(targets, bytes int) {
	p.Reset(targets, bytes)
	p.offsets = slices.Grow(p.offsets, len(p.scales))[:len(p.scales)]
	p.starts = slices.Grow(p.starts[:0], Slabs(targets)*p.slabStarts())[:Slabs(targets)*p.slabStarts()]
	p.levels = slices.Grow(p.levels[:0], bytes)[:bytes]
}

func (p *Panel) slabStarts() int { return (p.bytes + runBytes - 1) / runBytes * SlabRows }

// SetSigned stores the signed sketch of target j.
//
// x86 multiplies only unsigned bytes by signed ones. So there a query's levels keep a bias, and the target's
// offset, or the start of each part's sum, takes away what that adds: the bias times the sum of the target's levels.
func (e *Engine) SetSigned(p *Panel, j int, sketch []byte, scale float32, offset int32) {
	levels, starts := p.levels[:0], p.starts[j/SlabRows*p.slabStarts()+j%SlabRows:]
	for run := range slices.Chunk(sketch, runBytes) {
		var sums [2]int32
		at := len(levels) / runBytes * SlabRows
		for k, b := range run {
			levels = append(levels, b-byte(e.bias))
			sums[part(k)] += int32(int8(b - byte(e.bias)))
		}
		if e.inRuns {
			starts[at] = uint32(uint16(-e.bias*sums[0])) | uint32(-e.bias*sums[1])<<16
		} else {
			offset -= e.bias * (sums[0] + sums[1])
		}
	}
	p.Set(j, levels, scale)
	p.offsets[j] = offset
}

// filterSignedGo does two products in one multiplication, with two queries in the halves of a word.
func filterSignedGo(c *call) int {
	c.paired = slices.Grow(c.paired[:0], c.bytes)[:c.bytes]
	for k := range c.paired {
		for q := 0; q < StripRows; q += 2 {
			c.paired[k][q/2] = int64(int8(c.sketches[q*c.bytes+k])) + int64(int8(c.sketches[(q+1)*c.bytes+k]))<<32
		}
	}
	return c.eachSlab(func(dots *slabDots, slab []uint32, number int) {
		for j, offset := range c.offsets[number*SlabRows:][:SlabRows] {
			for pair, sum := range multiplyPaired(c.paired, slab[j:]) {
				low := int32(sum)
				dots[2*pair][j] = low + offset + c.queryOffsets[2*pair]
				dots[2*pair+1][j] = int32((sum-int64(low))>>32) + offset + c.queryOffsets[2*pair+1]
			}
		}
	})
}

// multiplyPaired takes the first target of a slab.
func multiplyPaired(queries [][StripRows / 2]int64, slab []uint32) [StripRows / 2]int64 {
	var s0, s1, s2, s3 int64
	for at := 0; len(queries) >= 4; at, queries = at+SlabRows, queries[4:] {
		word := slab[at]
		a, b, c, d := int64(int8(word)), int64(int8(word>>8)), int64(int8(word>>16)), int64(int8(word>>24))
		s0 += a*queries[0][0] + b*queries[1][0] + c*queries[2][0] + d*queries[3][0]
		s1 += a*queries[0][1] + b*queries[1][1] + c*queries[2][1] + d*queries[3][1]
		s2 += a*queries[0][2] + b*queries[1][2] + c*queries[2][2] + d*queries[3][2]
		s3 += a*queries[0][3] + b*queries[1][3] + c*queries[2][3] + d*queries[3][3]
	}
	return [...]int64{s0, s1, s2, s3}
}
