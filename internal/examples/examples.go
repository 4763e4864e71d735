// Package examples chooses the few pairs that a report shows for each band of
// scores, and carries the passages of their rows.
package examples

import (
	"cmp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() { wire.RegisterSide(&Set{}) }

// A Set is what one step adds to a report's examples. [Merge] puts all steps' together.
type Set struct {
	// Found has pairs of the result, and Below pairs of the sample that miss the threshold.
	Found, Below Bands
	// PairChance is how likely a pair of rows without copies was to be in that sample.
	PairChance float64
	Passages   []*Passage
}

// A Passage shows a row of an example.
type Passage struct {
	Row  uint32
	Text string
	// Clipped says that the row has more text.
	Clipped bool
	// Terms has the weights of the row's heaviest terms, if those are single words or features.
	Terms map[string]float64
}

// Code implements wire.Element.
func (s *Set) Code(c *wire.Codec) { wire.JSON(c, s) }

// Merge puts the sets of a side input together.
func Merge(next func(**Set) bool) *Set {
	all := &Set{}
	for _, s := range wire.All(next) {
		all.Found.merge(&s.Found)
		all.Below.merge(&s.Below)
		all.PairChance = max(all.PairChance, s.PairChance)
		all.Passages = append(all.Passages, s.Passages...)
	}
	return all
}

// Rows returns the rows that the examples show.
func (s *Set) Rows() map[uint32]bool {
	shown := map[uint32]bool{}
	for _, p := range slices.Concat(slices.Concat(s.Found[:], s.Below[:])...) {
		shown[p.Left], shown[p.Right] = true, true
	}
	return shown
}

const (
	// BandBins is the width of a band, in the bins of a stats.Histogram.
	BandBins = 5
	// bandPairs is how many examples a band keeps.
	bandPairs = 8
)

// Bands has the examples of each band, from the lowest scores up. A band keeps
// the pairs with the lowest hashes: a fair draw, in whatever order they come.
type Bands [stats.Bins / BandBins][]kernels.Pair

// Offer keeps a pair if it wins the draw in its band. The highest band ends at the score top.
func (b *Bands) Offer(p kernels.Pair, top float64) { b.offer(p, stats.Bin(p.Score, top)/BandBins) }

func (b *Bands) offer(p kernels.Pair, band int) {
	p.Left, p.Right = min(p.Left, p.Right), max(p.Left, p.Right)
	kept := b[band]
	if len(kept) == bandPairs && hash(p) > hash(kept[bandPairs-1]) {
		return
	}
	at, known := slices.BinarySearchFunc(kept, p, func(x, y kernels.Pair) int { return cmp.Compare(hash(x), hash(y)) })
	if !known {
		b[band] = slices.Insert(kept, at, p)[:min(bandPairs, len(kept)+1)]
	}
}

func hash(p kernels.Pair) uint64 { return hashing.Mix(uint64(p.Left)<<32 | uint64(p.Right)) }

func (b *Bands) merge(other *Bands) {
	for band, pairs := range other {
		for _, p := range pairs {
			b.offer(p, band)
		}
	}
}
