//go:build !purego

package simd

import "golang.org/x/sys/cpu"

var classify, places = func() (func([]Kinds, []byte), func([]uint32, []uint64)) {
	if cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT {
		return classifyAVX2, placesBMI
	}
	return classifyGo, placesGo
}()

//go:noescape
func classifyAVX2(kinds []Kinds, text []byte)

//go:noescape
func placesBMI(out []uint32, set []uint64)
