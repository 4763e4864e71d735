package prefixes

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A trial is what joining a sample with one size of sketch says about the whole data.
type trial struct {
	sketchBytes int
	// seenEntries counts those of the sample itself.
	seenEntries int
	// Pairs counts those within a list, and visits those of them whose norms let their sketches be multiplied.
	entries, pairs, visits float64
	// Proposals counts a candidate once for each list that proposes it.
	proposals, candidates float64
	// lists has the longest ones.
	lists []list
	// visitCost is the nanoseconds for a visit.
	visitCost float64
}

// try joins a sample. A nil right joins left with itself. Each row counts as the many that it stands for.
func (s Settings) try(ctx context.Context, left, right *rows.Set, pl plan.Plan, sketchBytes int) (*trial, error) {
	pl.SketchBytes = sketchBytes
	maker, err := newEntryMaker(s.Cells.Kernel, &pl)
	if err != nil {
		return nil, err
	}
	t := &trial{sketchBytes: sketchBytes, visitCost: visitCost(maker.engine, sketchBytes)}
	var sides [2][]entries
	var own entries
	for side, set := range []*rows.Set{left, right} {
		for i := 0; set != nil && i < len(set.Rows); i++ {
			own = own[:0]
			maker.each(set.Rows[i], set.Key(i), uint32(i), func(_ uint32, e entry) { own = append(own, e...) })
			sides[side] = appendRow(sides[side], own)
		}
	}
	l, other := newLists(sides[0], sides[1], &pl), cmp.Or(right, left)
	seenPairs := t.measure(l, left, other)
	t.seenEntries = len(l.keys)

	const maxKnown = 1 << 18 // Beyond so many candidates, every proposal is taken to be a new one.
	var mutex sync.Mutex
	known := map[[2]uint32]bool{}
	visits, err := l.match(ctx, s.Cells.Kernel, func(float64) {}, func(_ int, x, y uint32) error {
		standsFor, pair := math.Round(1/left.Chances[x]/other.Chances[y]), [2]uint32{x, y}
		if right == nil {
			pair = [2]uint32{min(x, y), max(x, y)}
		}
		mutex.Lock()
		defer mutex.Unlock()
		if t.proposals += standsFor; !known[pair] {
			t.candidates += standsFor
		}
		if len(known) < maxKnown {
			known[pair] = true
		}
		return nil
	})
	t.visits = t.pairs * float64(visits) / max(1, seenPairs)
	return t, err
}

// appendRow adds a row's entries to some batches.
func appendRow(batches []entries, own entries) []entries {
	if n := len(batches); n == 0 || len(batches[n-1])+len(own) > cap(batches[n-1]) {
		batches = append(batches, make(entries, 0, max(len(own), spill.BatchBytes/4)))
	}
	batches[len(batches)-1] = append(batches[len(batches)-1], own...)
	return batches
}

// measure estimates the lists of the whole data, and returns how many pairs those of the sample have.
func (t *trial) measure(l *lists, left, right *rows.Set) (seenPairs float64) {
	sum := func(keys []uint64, set *rows.Set) (length, squares float64) {
		for _, key := range keys {
			standsFor := 1 / set.Chances[l.entry(key).number(addressAt)]
			length, squares = length+standsFor, squares+standsFor*standsFor
		}
		return length, squares
	}
	for keys := l.keys; len(keys) > 0; {
		seen := first(keys)
		keys = keys[len(seen):]
		leftKeys, rightKeys, self := l.sides(seen)
		found, squares := list{name: uint32(seen[0] >> 32)}, 0.0
		if found.left, squares = sum(leftKeys, left); self {
			t.pairs, seenPairs = t.pairs+(found.left*found.left-squares)/2, seenPairs+float64(len(seen)*(len(seen)-1)/2)
		} else {
			found.right, _ = sum(rightKeys, right)
			t.pairs, seenPairs = t.pairs+found.left*found.right, seenPairs+float64(len(leftKeys)*len(rightKeys))
		}
		if t.entries += found.left + found.right; len(seen) > 1 { // One entry may be there by luck.
			t.lists = append(t.lists, found)
		}
	}
	slices.SortStableFunc(t.lists, func(a, b list) int { return cmp.Compare(b.left+b.right, a.left+a.right) })
	t.lists = slices.Clone(t.lists[:min(len(t.lists), maxPlaced)])
	return seenPairs
}

// Nanoseconds of one thread for each step. They are rough estimates for an AMD EPYC, and only their ratios matter.
const (
	// A byte that is spilled and read back, and one that goes through a cluster's shuffle.
	spillByteCost, shuffleByteCost = 1.2, 20.0
	// A non-zero that is unpacked and sketched, a row that a kernel takes in, and an entry that is sorted and loaded.
	nonzeroCost, rowCost, entryCost = 9.0, 150.0, 160.0
	// A pair that the scan kernel visits, on average over its sketches and its index.
	scanPairCost = 1.0
	// A proposal that is dealt and sorted, a candidate, and each of its non-zeros where they must first be unpacked.
	proposalCost, candidateCost, scoreNonzeroCost = 40.0, 100.0, 6.0
	// kernelSketchBytes is what the lists kernel usually takes.
	kernelSketchBytes = 128
)

func visitCost(engine *simd.Engine, sketchBytes int) float64 {
	return engine.PairCost + engine.ByteCost*float64(sketchBytes)
}

// load returns the nanoseconds that a cell spends on so many entries, and on the pairs of their lists.
func (t *trial) load(entries, pairs float64) float64 {
	return entries*entryCost + pairs*(t.visits*t.visitCost+t.proposals*proposalCost)/max(1, t.pairs)
}

// bytes returns what a join by prefixes would shuffle, with so many entries once long lists are cut.
func (t *trial) bytes(pl *plan.Plan, entries float64) float64 {
	count, packed := float64(pl.Shape.Rows), float64(pl.Shape.PackedBytes())
	fetchedRows := min(t.candidates, count*float64(pl.Mesh.Blocks)/2)
	return entries*float64(sketchAt+t.sketchBytes) + 8*t.proposals + 4*t.candidates + packed*(2+fetchedRows/max(1, count))
}

func (s Settings) byteCost() float64 {
	if s.Cells.Budget.Direct {
		return spillByteCost
	}
	return shuffleByteCost
}

// cost returns the nanoseconds of a join by prefixes.
func (s Settings) cost(t *trial, pl *plan.Plan, entries float64) float64 {
	nonzeros := float64(pl.Shape.Shared)
	return nonzeros*nonzeroCost + t.load(entries, t.pairs) + t.bytes(pl, entries)*s.byteCost() +
		t.candidates*(candidateCost+scoreNonzeroCost*nonzeros/float64(max(1, pl.Shape.Rows)))
}

// blocksCost returns those of a Qx1 mesh. It does all that is done for a row Q times, and the work on pairs by the cheaper kernel.
func (s Settings) blocksCost(t *trial, pl *plan.Plan) float64 {
	shape, blocks := pl.Shape, float64(pl.Mesh.Blocks)
	perRow := float64(shape.PackedBytes())*s.byteCost() + float64(shape.Shared)*nonzeroCost + float64(shape.Rows)*rowCost
	byLists := blocks*t.entries*entryCost + t.visits*t.visitCost*kernelSketchBytes/float64(t.sketchBytes)
	return blocks*perRow + min(byLists, allPairs(pl)*scanPairCost) + t.candidates*candidateCost
}

func allPairs(pl *plan.Plan) float64 {
	if pl.Mesh.Against {
		return float64(pl.Shape.LeftRows) * float64(pl.Shape.Rows-pl.Shape.LeftRows)
	}
	return float64(pl.Shape.Rows) * float64(pl.Shape.Rows) / 2
}
