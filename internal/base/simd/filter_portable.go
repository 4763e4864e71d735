package simd

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// spread moves four bytes into four 16-bit lanes.
func spread(word uint32) uint64 {
	x := uint64(word)
	x = (x | x<<16) & 0x0000ffff0000ffff
	return (x | x<<8) & 0x00ff00ff00ff00ff
}

// filterGo does four byte products in one multiplication: when one factor's
// lanes are reversed, the top lane of the result is their dot product. No lane
// carries into the next, because the sketches of a narrow engine bound every
// such sum below 65536.
func filterGo(c *call) int {
	words := c.bytes / 4
	c.spread = slices.Grow(c.spread[:0], words)[:words]
	for k := range c.spread {
		for q := range StripRows {
			word := binary.LittleEndian.Uint32(c.sketches[q*c.bytes+4*k:])
			c.spread[k][q] = spread(bits.ReverseBytes32(word))
		}
	}
	return c.eachSlab(func(dots *slabDots, slab []uint32, _ int) { multiply(dots, c.spread, slab) })
}

// slabDots has the products of a strip and a slab.
type slabDots [StripRows][SlabRows]int32

// eachSlab has each slab multiplied, and returns how many hits it noted.
func (c *call) eachSlab(multiply func(dots *slabDots, slab []uint32, number int)) (found int) {
	dots, words := &c.dots, c.bytes/4
	var noSums [SlabRows]float32
	for b := range c.end - c.first {
		multiply(dots, c.words[b*SlabRows*words:][:SlabRows*words], c.first+b)
		scales := (*[SlabRows]float32)(c.scales[b*SlabRows:])
		hit := Hit{Slab: uint32(c.first + b)}
		for q, need := range c.need {
			sums := &noSums
			if c.sums != nil {
				sums = (*[SlabRows]float32)(c.sums[q*c.stride+b*SlabRows:])
			}
			for j, dot := range &dots[q] {
				bound := float32(dot)*scales[j] + sums[j]
				if bound > need || c.targetNeeds != nil && bound > c.targetNeeds[(c.first+b)*SlabRows+j]*c.factors[q] {
					hit.Masks[q] |= 1 << j
				}
			}
			clear(sums[:])
		}
		if hit.Masks != [StripRows]uint32{} {
			c.hits[found] = hit
			found++
		}
	}
	return found
}

func multiply(dots *slabDots, queries [][StripRows]uint64, slab []uint32) {
	var target [MaxBytes / 4]uint64
	for j := range SlabRows {
		target := target[:len(queries)]
		for k := range target {
			target[k] = spread(slab[k*SlabRows+j])
		}
		var s0, s1, s2, s3, s4, s5, s6, s7 uint64
		for k, t := range target {
			q := &queries[k]
			s0, s1, s2, s3 = s0+t*q[0], s1+t*q[1], s2+t*q[2], s3+t*q[3]
			s4, s5, s6, s7 = s4+t*q[4], s5+t*q[5], s6+t*q[6], s7+t*q[7]
		}
		dots[0][j], dots[1][j], dots[2][j], dots[3][j] = int32(s0>>48), int32(s1>>48), int32(s2>>48), int32(s3>>48)
		dots[4][j], dots[5][j], dots[6][j], dots[7][j] = int32(s4>>48), int32(s5>>48), int32(s6>>48), int32(s7>>48)
	}
}
