// Package simd multiplies byte sketches, a strip of 8 queries by a slab of 32 targets
// at a time, and reports only the pairs whose bound passes. It holds all of the assembly, and so also two loops over texts.
//
// Every engine computes the same integer products. The float32 steps after
// them may round differently, by a unit in the last place each, so callers
// leave a margin. No input may be NaN.
package simd

import (
	"fmt"
	"strings"
)

const (
	// StripRows is the number of queries in a Strip.
	StripRows = 8
	// SlabRows is the number of targets in a slab: those that are multiplied with a Strip at once, and that one Hit describes.
	SlabRows = 32
	// Step divides the length of every sketch.
	Step = 16
	// MaxBytes is the length of the longest sketch.
	MaxBytes = 2048
)

// An Engine is one implementation of the product.
type Engine struct {
	// Name is the engine's name among the values of the SIMD option.
	Name string
	// ByteCost and PairCost give the time for one pair as
	// PairCost + bytes*ByteCost, in nanoseconds.
	ByteCost, PairCost float64
	// Levels is the highest level of a signed sketch, and SignedByteCost the ByteCost of those.
	Levels         int32
	SignedByteCost float64

	bias         int32 // what a signed sketch's byte has above its level
	inRuns       bool  // whether it adds signed products in 16 bits, run by run
	filterSigned func(*call) int

	// narrow engines add products in 16 bits, so their sketches must have an L2
	// norm below 256.
	narrow   bool
	filter   func(*call) int
	measure  func(squares []float32) (largest, sum float32)
	quantize func(dst []byte, squares []float32, factor float32)
	dot      func(a, b []byte) uint32
}

var portable = &Engine{
	Name: "none", ByteCost: 0.15, PairCost: 2.5, narrow: true,
	Levels: 127, SignedByteCost: 0.15, filterSigned: filterSignedGo,
	filter: filterGo, measure: measureGo, quantize: quantizeGo, dot: dotGo,
}

var available = append(native(), portable)

// Available lists the engines that this machine and build can run, fastest
// first. Two of them may share a name.
func Available() []*Engine { return available }

// Find returns the fastest engine of the given name; "" and "auto" match any.
func Find(name string) (*Engine, error) {
	names := []string{"auto"}
	for _, e := range available {
		if name == e.Name || name == "" || name == "auto" {
			return e, nil
		}
		if names[len(names)-1] != e.Name {
			names = append(names, e.Name)
		}
	}
	return nil, fmt.Errorf("simd %q is not available on this machine; use one of %s", name, strings.Join(names, ", "))
}
