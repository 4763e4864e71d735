package prefixes

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	wire.Register(&spill.Box[fetched]{})
	wire.RegisterBoth[rows.Stack, spill.Box[candidates]]()
	beam.RegisterDoFn(&fetchFn{})
}

// A block is one block's rows, still packed, by their index.
type block struct {
	numbers []uint32
	rows    []rows.Packed
}

func openBlock(stacks []*rows.Stack) (*block, error) {
	slices.SortFunc(stacks, func(a, b *rows.Stack) int { return cmp.Compare(a.Starts[0], b.Starts[0]) })
	b := &block{}
	for _, stack := range stacks {
		for _, crate := range stack.Crates {
			numbers, packed, err := rows.OpenCrate(crate)
			if err != nil {
				return nil, err
			}
			b.numbers, b.rows = append(b.numbers, numbers...), append(b.rows, packed...)
		}
	}
	return b, nil
}

// fetched is some right rows, each with the rows of one block that it is to be scored against.
type fetched struct {
	rights rows.Crate
	// Right row i has the left indexes lefts[ends[i-1]:ends[i]].
	ends, lefts []uint32
}

func (f *fetched) Code(c *wire.Codec) {
	f.rights.Code(c)
	wire.Slice(c, &f.ends, &f.lefts)
}

// fetchFn unites the candidates whose right row is in one block, and sends them on with those rows.
type fetchFn struct {
	Cells mesh.Settings

	spool *spill.Spool
}

func (fn *fetchFn) Setup() { fn.spool = fn.Cells.Budget.NewSpool() }

// fetchedPairs keeps a batch small enough for the threads that score to end together.
const fetchedPairs = 1 << 13

func (fn *fetchFn) ProcessElement(ctx context.Context, _ int, next func(**wire.Either[rows.Stack, spill.Box[candidates]]) bool, pl *plan.Plan,
	emit func(int, *spill.Box[fetched]), emitTally func(*stats.Tally),
) error {
	stacks, boxes := wire.Both(next)
	shift, tally := indexBits(pl.Mesh), &stats.Tally{}
	if len(boxes) == 0 {
		return nil
	}
	b, err := openBlock(stacks)
	const growth = 4 // Sorting takes twice their size, and the block has the other half of the memory.
	passes := fn.Cells.Budget.Portions(growth * spill.Total(boxes))
	for pass := 0; pass < passes && err == nil; pass++ {
		var united []uint64
		united, err = unite(boxes, shift, pass, passes)
		tally.Candidates += int64(len(united))
		for len(united) > 0 && err == nil {
			leftBlock, _, _ := unpackKey(united[0], shift)
			var box *spill.Box[fetched]
			var f *fetched
			f, united = b.fetch(united, shift)
			if box, err = spill.Hold(fn.spool, f); err == nil {
				tally.Sent(stats.ToScore, box)
				emit(rows.BlockKey(0, leftBlock), box)
			}
		}
	}
	emitTally(stats.Publish(ctx, tally))
	return fault.Mark(err)
}

// unite returns one pass's share of the candidates, each once and in order. Their right rows' block goes
// without saying, so the left block takes its place: (left block, right index)<<32 | left index.
func unite(boxes []*spill.Box[candidates], shift, pass, passes int) ([]uint64, error) {
	index := uint64(1)<<shift - 1
	keys, used := make([]uint64, 0, spill.Total(boxes)/8/int64(passes)*17/16), uint64(0)
	err := spill.Each(boxes, func(c *candidates) error {
		for _, pair := range *c {
			left := pair >> 32
			key := (left&^index|pair&index)<<32 | left&index
			// A right row is sent once for each left block, as long as those candidates stay together.
			if passes == 1 || int(hashing.Mix(key>>32)%uint64(passes)) == pass {
				keys, used = append(keys, key), used|key
			}
		}
		return nil
	})
	keys, spare := radix.Sort(keys, nil, 0, bits.Len32(uint32(used)))
	keys, spare = radix.Sort(keys, spare, 32, bits.Len64(used>>32&index))
	keys, _ = radix.Sort(keys, spare, 32+shift, 32-shift)
	return slices.Compact(keys), err
}

// unpackKey returns the parts of a united candidate: the left row's block, and both rows' indexes.
func unpackKey(key uint64, shift int) (leftBlock int, right, left uint32) {
	return int(key >> (32 + shift)), uint32(key >> 32 & (1<<shift - 1)), uint32(key)
}

// fetch makes a batch of the first united candidates, all for one left block, and returns the others.
func (b *block) fetch(united []uint64, shift int) (f *fetched, rest []uint64) {
	f = &fetched{}
	var packer rows.Packer
	firstBlock, previous, _ := unpackKey(united[0], shift)
	n := 0
	for ; n < min(len(united), fetchedPairs); n++ {
		leftBlock, right, left := unpackKey(united[n], shift)
		if leftBlock != firstBlock || right != previous && packer.Bytes() >= spill.BatchBytes {
			break
		}
		if n == 0 || right != previous {
			packer.Add(b.numbers[right], b.rows[right])
			f.ends, previous = append(f.ends, 0), right
		}
		f.lefts, f.ends[len(f.ends)-1] = append(f.lefts, left), uint32(n+1)
	}
	f.rights = packer.Close()
	return f, united[n:]
}
