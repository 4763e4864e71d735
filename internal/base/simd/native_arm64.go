//go:build !purego

package simd

import "golang.org/x/sys/cpu"

// The costs here are counted from the instructions, not measured.
func native() []*Engine {
	neon := *portable
	neon.Name, neon.ByteCost, neon.PairCost, neon.filter = "neon", 0.03, 0.4, filterNEON
	neon.SignedByteCost, neon.filterSigned = 0.06, filterSignedNEON
	if !cpu.ARM64.HasASIMDDP {
		return []*Engine{&neon}
	}
	udot := neon
	udot.ByteCost, udot.narrow, udot.filter = 0.015, false, filterUDOT
	udot.SignedByteCost, udot.filterSigned = udot.ByteCost, filterSDOT
	return []*Engine{&udot, &neon}
}

//go:noescape
func filterUDOT(c *call) int

//go:noescape
func filterNEON(c *call) int

//go:noescape
func filterSDOT(c *call) int

//go:noescape
func filterSignedNEON(c *call) int
