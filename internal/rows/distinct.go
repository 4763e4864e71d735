package rows

import (
	"context"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/kernels"
)

// Deal splits rows among blocks by their hashes. That is as even as the paper's
// cyclic deal, and brings identical rows together.
func Deal(set *Set, blocks int) []*Set {
	set.hashes = make([]uint64, len(set.Rows))
	for i, row := range set.Rows {
		set.hashes[i] = rowHash(row, set.Numbers[i])
	}
	if blocks == 1 {
		return []*Set{set}
	}
	sets := make([]*Set, blocks)
	for b := range sets {
		sets[b] = &Set{Collection: set.Collection, Block: b}
	}
	for i, hash := range set.hashes {
		to := sets[hash>>32*uint64(blocks)>>32] // The upper half of the hash, as a fraction, times the blocks.
		to.Rows, to.Numbers, to.hashes = append(to.Rows, set.Rows[i]), append(to.Numbers, set.Numbers[i]), append(to.hashes, hash)
	}
	// The copies within this batch are set aside at once. Otherwise a much repeated row would flood its block's shuffle.
	for b, s := range sets {
		sets[b] = Distinct([]*Set{s})
	}
	return sets
}

// rowHash is equal for identical rows. A row with a Rest has a term that no other
// has, so it is identical to none, and goes by its number.
func rowHash(row kernels.Row, number uint32) uint64 {
	if row.Rest > 0 {
		return hashing.Mix(uint64(number))
	}
	dims := unsafe.Slice((*byte)(unsafe.Pointer(&row.Dims[0])), 4*len(row.Dims))
	weights := unsafe.Slice((*byte)(unsafe.Pointer(&row.Weights[0])), 8*len(row.Weights))
	return hashing.Mix(xxh3.Hash(dims)) ^ xxh3.Hash(weights)
}

// Distinct returns the originals among some sets of one block that [Deal] made, with
// their Sizes, and lists all other rows as its Copies.
func Distinct(sets []*Set) *Set {
	slices.SortFunc(sets, func(a, b *Set) int { return int(a.Numbers[0]) - int(b.Numbers[0]) })
	originals, count := findOriginals(sets)
	out := &Set{
		Collection: sets[0].Collection, Block: sets[0].Block,
		Rows: make([]kernels.Row, 0, count), Numbers: make([]uint32, 0, count), hashes: make([]uint64, 0, count), Sizes: make([]uint32, 0, count),
	}
	indexes := make([][]uint32, len(sets)) // each row's index in out
	for n, s := range sets {
		indexes[n] = make([]uint32, len(s.Rows))
		for i, original := range originals[n] {
			if original.set != 0 {
				indexes[n][i] = indexes[original.set-1][original.row]
				out.addCopy(indexes[n][i], s.Numbers[i])
				continue
			}
			indexes[n][i] = uint32(len(out.Rows))
			out.Rows, out.Numbers = append(out.Rows, s.Rows[i]), append(out.Numbers, s.Numbers[i])
			out.hashes, out.Sizes = append(out.hashes, s.hashes[i]), append(out.Sizes, 1)
		}
		for _, c := range s.Copies {
			i, _ := slices.BinarySearch(s.Numbers, c.Original)
			out.addCopy(indexes[n][i], c.Row)
		}
	}
	return out
}

// A location is a row of one of several sets. Sets count from 1, so the zero location is none.
type location struct{ set, row uint32 }

// findOriginals returns where the original of each copy is, and how many rows are
// originals themselves. Each thread looks only at the rows whose hash falls in its
// share, so it has a table of its own and needs no lock.
func findOriginals(sets []*Set) (originals [][]location, count int64) {
	const minShareRows, maxShares = 1 << 14, 256
	total := 0
	for _, s := range sets {
		originals, total = append(originals, make([]location, len(s.Rows))), total+len(s.Rows)
	}
	shares := min(parallel.Threads(), 1+total/minShareRows, maxShares)
	var found atomic.Int64
	_ = parallel.For(context.Background(), shares, shares, func(_, share int) error { // It cannot fail.
		var seen hashing.Table
		seen.Reset(total / shares)
		for n, s := range sets {
			for i, key := range s.hashes {
				if int(uint8(key>>24))*shares/maxShares != share { // by a byte that chooses neither the block nor, as a rule, the slot
					continue
				}
				at := seen.Find(key)
				for at.Value != 0 && !identical(s.Rows[i], sets[at.Value-1].Rows[at.Extra]) {
					key = hashing.Mix(key) // Another row has the same hash, so this one takes a new key.
					at = seen.Find(key)
				}
				if at.Value == 0 {
					seen.Take(at, hashing.Slot{Key: key, Value: uint32(n + 1), Extra: uint32(i)})
				} else {
					originals[n][i] = location{at.Value, at.Extra}
				}
			}
		}
		found.Add(int64(seen.Used))
		return nil
	})
	return originals, found.Load()
}

func (s *Set) addCopy(index, row uint32) {
	s.Copies = append(s.Copies, Copy{Original: s.Numbers[index], Row: row})
	s.Sizes[index]++
}

func identical(x, y kernels.Row) bool {
	return x.Rest == 0 && y.Rest == 0 && slices.Equal(x.Dims, y.Dims) && slices.Equal(x.Weights, y.Weights)
}
