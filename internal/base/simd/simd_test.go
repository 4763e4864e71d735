package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomSquares(rng *rand.Rand, n int) []float32 {
	squares := make([]float32, n)
	density, flat := rng.Float64()*1.3, rng.IntN(3) == 0
	for i := range squares {
		if rng.Float64() < density {
			squares[i] = 1
			if !flat {
				squares[i] = float32(math.Exp(-60 * rng.Float64() * rng.Float64()))
			}
		}
	}
	return squares
}

func plainDot(a, b []byte) (sum uint32) {
	for i := range a {
		sum += uint32(a[i]) * uint32(b[i])
	}
	return sum
}

func forEngines(t *testing.T, test func(*testing.T, *Engine, *rand.Rand)) {
	for _, e := range Available() {
		t.Run(e.Name, func(t *testing.T) { test(t, e, rand.New(rand.NewPCG(1, 2))) })
	}
}

func TestQuantizeRoundsUp(t *testing.T) {
	forEngines(t, func(t *testing.T, e *Engine, rng *rand.Rand) {
		for range 500 {
			squares := randomSquares(rng, Step*(1+rng.IntN(MaxBytes/Step)))
			work, sketch := slices.Clone(squares), make([]byte, len(squares))
			scale := e.Quantize(sketch, work)
			for i, s := range squares {
				root, got := math.Sqrt(float64(s)), float64(sketch[i])*float64(scale)
				if got < root*(1-1e-6) || got > root+float64(scale)*1.001 || sketch[i] > 127 || (s == 0) != (got == 0) || work[i] != 0 {
					t.Fatalf("root %g became %d x %g, leaving %g", root, sketch[i], scale, work[i])
				}
			}
			if got, want := e.Dot(sketch, sketch), plainDot(sketch, sketch); got != want || e.narrow && got > math.MaxUint16 {
				t.Fatalf("Dot = %d, want %d, narrow = %v", got, want, e.narrow)
			}
		}
	})
}

// Scales are powers of two and sums are whole, so every engine's float32 steps
// are exact and needs can sit right on a bound.
func TestFilterEqualsPlainLoop(t *testing.T) {
	forEngines(t, func(t *testing.T, e *Engine, rng *rand.Rand) {
		var strip Strip
		var panel Panel
		for round := range 300 {
			bytes, targets := Step*(1+rng.IntN(20)), 1+round%130
			sketch := func() []byte {
				s := make([]byte, bytes)
				e.Quantize(s, randomSquares(rng, bytes))
				return s
			}
			stride := Slabs(targets)*SlabRows + rng.IntN(5)
			strip.Sketches, strip.Sums = make([]byte, 8+StripRows*bytes)[rng.IntN(8):][:0], nil // misaligned
			for range StripRows {
				strip.Sketches = append(strip.Sketches, sketch()...)
			}
			if round%2 == 0 {
				strip.Sums = make([]float32, StripRows*stride)
			}
			panel.Reset(targets, bytes)
			bounds := make([][StripRows]float32, targets)
			for j := range bounds {
				target, scale := sketch(), float32(int(1)<<rng.IntN(2))
				panel.Set(j, target, scale)
				for q := range StripRows {
					bounds[j][q] = float32(plainDot(strip.Sketches[q*bytes:][:bytes], target)) * scale
					if strip.Sums != nil {
						strip.Sums[q*stride+j] = float32(1 + rng.IntN(9000))
						bounds[j][q] += strip.Sums[q*stride+j]
					}
				}
			}
			for q := range strip.Need {
				strip.Need[q] = bounds[rng.IntN(targets)][q]
				if rng.IntN(3) > 0 {
					strip.Need[q] = float32(math.Inf(1))
				}
			}
			if strip.TargetNeeds = nil; round%4 < 2 {
				strip.TargetNeeds = slices.Repeat([]float32{float32(math.Inf(1))}, Slabs(targets)*SlabRows)
				for q := range strip.Factors {
					strip.Factors[q] = float32(int(1) << rng.IntN(3))
					j := rng.IntN(targets)
					strip.TargetNeeds[j] = bounds[j][q] / strip.Factors[q]
				}
			}
			first := rng.IntN(Slabs(targets))
			var want []Hit
			for b := first; b < Slabs(targets); b++ {
				hit := Hit{Slab: uint32(b)}
				for j := b * SlabRows; j < min(targets, (b+1)*SlabRows); j++ {
					for q, need := range strip.Need {
						if bounds[j][q] > need || strip.TargetNeeds != nil && bounds[j][q] > strip.TargetNeeds[j]*strip.Factors[q] {
							hit.Masks[q] |= 1 << (j % SlabRows)
						}
					}
				}
				if hit.Masks != [StripRows]uint32{} {
					want = append(want, hit)
				}
			}
			if got := e.Filter(&strip, &panel, first, Slabs(targets)); !slices.Equal(got, want) {
				t.Fatalf("%d targets of %d bytes:\ngot  %x\nwant %x", targets, bytes, got, want)
			}
			for i, sum := range strip.Sums {
				if untouched := i%stride < first*SlabRows; untouched == (sum == 0) {
					t.Fatalf("sum %d is %g after filtering from slab %d", i%stride, sum, first)
				}
			}
		}
	})
}

func TestFindNamesTheChoices(t *testing.T) {
	if e, err := Find("none"); err != nil || e != portable {
		t.Errorf(`Find("none") = %v, %v`, e, err)
	}
	if _, err := Find("mmx"); err == nil {
		t.Error(`Find("mmx") succeeded`)
	}
}

func BenchmarkFilter(b *testing.B) {
	const targets = 2048
	for _, e := range Available() {
		for _, bytes := range []int{16, 64, 256} {
			b.Run(fmt.Sprint(e.Name, "/", bytes), func(b *testing.B) {
				strip := Strip{Sketches: make([]byte, StripRows*bytes), Sums: make([]float32, StripRows*(targets+16))}
				var panel Panel
				panel.Reset(targets, bytes)
				b.SetBytes(int64(StripRows * targets * bytes))
				for b.Loop() {
					e.Filter(&strip, &panel, 0, Slabs(targets))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*StripRows*targets), "ns/pair")
			})
		}
	}
}
