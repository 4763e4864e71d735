package simd

import "slices"

// A signed sketch stands for a dense row. Its bytes are levels: whole numbers from -Engine.Levels to
// Engine.Levels. It also has an offset, a whole number that is added to each of its products.

// MaxSignedBytes is the length of the longest signed sketch.
const MaxSignedBytes = 1 << 14

// SignedByte returns the byte that stands for a level in a signed sketch.
func (e *Engine) SignedByte(level int32) byte { return byte(level + e.bias) }

// ResetSigned is Reset for targets that [Engine.SetSigned] will store.
func (p *Panel) ResetSigned(targets, bytes int) {
	p.Reset(targets, bytes)
	p.offsets = slices.Grow(p.offsets, len(p.scales))[:len(p.scales)]
	p.levels = slices.Grow(p.levels[:0], bytes)[:bytes]
}

// SetSigned stores the signed sketch of target j.
//
// x86 multiplies only unsigned bytes by signed ones. So there a query's levels keep a bias, and the
// target's offset takes away what that adds to a product: the bias times the sum of the target's levels.
func (e *Engine) SetSigned(p *Panel, j int, sketch []byte, scale float32, offset int32) {
	sum, levels := int32(0), p.levels[:len(sketch)]
	for k, b := range sketch {
		levels[k] = b - byte(e.bias)
		sum += int32(int8(levels[k]))
	}
	p.Set(j, levels, scale)
	p.offsets[j] = offset - e.bias*sum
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
