//go:build !purego

package simd

import "golang.org/x/sys/cpu"

func native() []*Engine {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	avx2 := Engine{
		Name: "avx2", ByteCost: 0.01, PairCost: 0.17, narrow: true,
		Levels: 90, bias: 90, inRuns: true, SignedByteCost: 0.01, filterSigned: filterAVX2, // Two products must fit in 16 bits: 2 × 180 × 90.
		filter: filterAVX2, measure: measureAVX2, quantize: quantizeAVX2, dot: dotAVX2,
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512VNNI {
		return []*Engine{&avx2}
	}
	avx512 := avx2
	avx512.Name, avx512.ByteCost, avx512.PairCost = "avx512", 0.0037, 0.07
	avx512.narrow, avx512.inRuns, avx512.filter = false, false, filterAVX512
	avx512.Levels, avx512.bias, avx512.SignedByteCost, avx512.filterSigned = 127, 127, avx512.ByteCost, filterAVX512
	return []*Engine{&avx512, &avx2}
}

//go:noescape
func filterAVX512(c *call) int

//go:noescape
func filterAVX2(c *call) int

//go:noescape
func measureAVX2(squares []float32) (largest, sum float32)

//go:noescape
func quantizeAVX2(dst []byte, squares []float32, factor float32)

//go:noescape
func dotAVX2(a, b []byte) uint32
