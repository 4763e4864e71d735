// Package paper holds the thirteen sequential algorithms that Özkural and
// Aykanat compare in "1-D and 2-D Parallel Algorithms for All-Pairs Similarity
// Problem" (2013), after Bayardo, Ma and Srikant. They are one algorithm with a
// few independent options, and they run on one thread.
package paper

import (
	"maps"
	"slices"
)

// A variant is one choice of the options.
type variant struct {
	bruteForce  bool               // no index: every pair is a sparse dot product
	accumulator func(n int) scores // a hash table by default
	partial     bool               // index a vector only from where its bound reaches the threshold
	remscore    bool               // start no candidate once the rest of the query cannot reach it
	minsize     bool               // drop indexed vectors that are too short to reach it
	upperbound  bool               // complete a score only if its unindexed part could reach it
}

var variants = map[string]variant{
	"all-pairs-0":                  {},
	"all-pairs-0-array":            {accumulator: newArray},
	"all-pairs-0-array2":           {accumulator: newTrackedArray},
	"all-pairs-0-remscore":         {remscore: true},
	"all-pairs-0-minsize":          {minsize: true},
	"all-pairs-1":                  {partial: true},
	"all-pairs-1-array":            {partial: true, accumulator: newArray},
	"all-pairs-1-remscore":         {partial: true, remscore: true},
	"all-pairs-1-upperbound":       {partial: true, upperbound: true},
	"all-pairs-1-minsize":          {partial: true, minsize: true},
	"all-pairs-1-remscore-minsize": {partial: true, remscore: true, minsize: true},
	"all-pairs-2":                  {partial: true, remscore: true, minsize: true, upperbound: true},
	"all-pairs-bruteforce":         {bruteForce: true},
}

// Names lists the algorithms.
func Names() []string { return slices.Sorted(maps.Keys(variants)) }

// A Vector has weights in (0, 1], and its dimensions in increasing order, which
// should be that of falling frequency.
type Vector struct {
	Dims    []uint32
	Weights []float64
}

// A Search is the input of an algorithm.
type Search struct {
	// Left is matched with Right, or with itself if Self is set.
	Left, Right []Vector
	Self        bool
	// Dims is above every dimension.
	Dims int
	// Found is called once for each pair whose dot product is above Threshold.
	// Sums are rounded, so Threshold should include a margin.
	Threshold float64
	Found     func(left, right uint32) error
	// Step is called after each query with its share of the work.
	Step func(share float64) error
}

func dot(x, y Vector) float64 {
	sum := 0.0
	for i, j := 0, 0; i < len(x.Dims) && j < len(y.Dims); {
		switch a, b := x.Dims[i], y.Dims[j]; {
		case a < b:
			i++
		case a > b:
			j++
		default:
			sum += x.Weights[i] * y.Weights[j]
			i, j = i+1, j+1
		}
	}
	return sum
}

func (v Vector) maxWeight() float64 {
	if len(v.Weights) == 0 {
		return 0
	}
	return slices.Max(v.Weights)
}
