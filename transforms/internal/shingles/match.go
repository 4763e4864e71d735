package shingles

import (
	"context"
	"math/bits"
	"slices"
	"sort"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// A side is the cards of one collection in one column, and their lists.
type side struct {
	// A card's index here is its rank. Smaller rows come first.
	cards []card
	sizes []uint32
	// Bucket i has the lists whose names end in the bits of i. It is entries[starts[i]:starts[i+1]], in order of rank.
	starts  []uint32
	entries []entry
	mask    uint32
}

type entry struct{ name, rank uint32 }

// listedEntryBytes is what a side takes for an entry and its share of the buckets.
const listedEntryBytes = 8 + 8

// openCardBytes is what [Match] takes for each card.
func openCardBytes() int { return 2*24 + 4 + 16 + 4*parallel.Threads() }

func (q Query) entries(c card) card { return c[bitmapAt+q.bitmapBytes(int(c.number(sizeAt))):] }

// open sorts the cards of some batches, and lists their entries.
func (q Query) open(batches [][]byte) *side {
	var found []card
	var order []uint64 // size<<32 | index
	listed := 0
	for _, batch := range batches {
		for c := card(batch); len(c) > 0; {
			size, end := c.number(sizeAt), len(c)-len(q.entries(c))+numberBytes*int(c.number(soughtAt))
			order, found = append(order, uint64(size)<<32|uint64(len(found))), append(found, c[:end])
			listed, c = listed+int(c.number(listedAt)), c[end:]
		}
	}
	// Every column must agree on which of two equal rows is the smaller, so ties go by the address.
	slices.SortFunc(order, func(a, b uint64) int {
		if a>>32 != b>>32 {
			return int(a>>32) - int(b>>32)
		}
		return int(found[uint32(a)].number(addressAt)) - int(found[uint32(b)].number(addressAt))
	})
	buckets := 1 << bits.Len(uint(listed))
	s := &side{make([]card, len(found)), make([]uint32, len(found)), make([]uint32, buckets+2), make([]entry, listed), uint32(buckets - 1)}
	starts, entries, mask := s.starts, s.entries, s.mask
	for rank, key := range order {
		c := found[uint32(key)]
		s.cards[rank], s.sizes[rank] = c, uint32(key>>32)
		for names := q.listedEntries(c); len(names) >= numberBytes; names = names[numberBytes:] {
			starts[names.number(0)&mask+2]++ // After the sums below, bucket i starts at starts[i+1]. Filling it moves that on to its end.
		}
	}
	sum := uint32(0)
	for i, count := range starts {
		sum += count
		starts[i] = sum
	}
	for rank, c := range s.cards {
		for names := q.listedEntries(c); len(names) >= numberBytes; names = names[numberBytes:] {
			name := names.number(0)
			at := &starts[name&mask+1]
			entries[*at] = entry{name, uint32(rank)}
			*at++
		}
	}
	return s
}

func (q Query) listedEntries(c card) card { return q.entries(c)[:numberBytes*c.number(listedAt)] }

// ranksBelow returns how many cards are of rows below a size.
func (s *side) ranksBelow(size int) uint32 {
	return uint32(sort.Search(len(s.sizes), func(rank int) bool { return int(s.sizes[rank]) >= size }))
}

// Work counts the steps of [Match].
type Work struct {
	// Visits counts the entries that rows came upon, and Meetings the different pairs among those.
	Visits, Meetings int64
}

// A Column is the cards that one column got, in batches. Right is empty unless Against is set.
type Column struct {
	Number      int
	Left, Right [][]byte
	Against     bool
}

// Match calls propose, on all cores, with the addresses of the pairs that might match. Each comes at
// most once from a column. Workers are numbered below parallel.Threads.
func (q Query) Match(ctx context.Context, c Column, progress func(share float64), propose func(worker int, left, right uint32) error) (work Work, err error) {
	sides := []*side{q.open(c.Left)}
	if c.Against {
		sides = append(sides, q.open(c.Right))
	}
	for i, larger := range sides {
		smaller, seekers := sides[len(sides)-1-i], make([]seeker, parallel.Threads())
		const taskCards = 128
		err = parallel.Ranges(ctx, len(seekers), len(larger.cards), taskCards, func(worker, lo, hi int) error {
			s := &seekers[worker]
			if s.side == nil {
				*s = seeker{Query: q, side: smaller, number: c.Number, metBy: make([]uint32, len(smaller.cards))}
			}
			defer progress(float64(hi-lo) / float64(len(larger.cards)*len(sides)))
			for rank := lo; rank < hi; rank++ {
				own, end := larger.cards[rank], uint32(rank)
				if c.Against { // Of two equal rows the right one counts as the larger.
					end = smaller.ranksBelow(int(larger.sizes[rank]) + i)
				}
				for _, other := range s.seek(own, uint32(rank)+1, end) {
					pair := [2]uint32{own.number(addressAt), smaller.cards[other].number(addressAt)}
					if err := propose(worker, pair[i], pair[1-i]); err != nil {
						return err
					}
				}
			}
			return nil
		})
		if err != nil {
			return work, err
		}
		for _, s := range seekers {
			work = Work{work.Visits + s.Visits, work.Meetings + s.Meetings}
		}
	}
	return work, nil
}

// A seeker is one thread's state while rows seek their entries in a side's lists.
type seeker struct {
	Query
	*side
	Work
	number int // of the column
	// metBy has, by rank, the stamp of the last row that met a card.
	metBy   []uint32
	buckets []bucket
	met     []uint32
	_       [64]byte // keeps two threads' counters off one cache line
}

// longBucket is the size from which it pays to search a bucket for the rows of the right sizes.
const longBucket = 16

// A bucket is where the list of a name lies.
type bucket struct{ name, start, end uint32 }

// seek returns the ranks, below end, of the rows that might match a card's. They are valid until the next call.
func (s *seeker) seek(own card, stamp, end uint32) []uint32 {
	size, names := int(own.number(sizeAt)), s.Query.entries(own)
	start := s.ranksBelow(s.smallest(size))
	if start >= end {
		return nil
	}
	// Buckets lie scattered, and in so short a loop the CPU waits for many at once.
	s.buckets = slices.Grow(s.buckets[:0], len(names)/numberBytes)[:len(names)/numberBytes]
	buckets, starts, mask, filled := s.buckets, s.starts, s.mask, uint32(0)
	for i := range buckets {
		name := names.number(numberBytes * i)
		b := bucket{name, starts[name&mask], starts[name&mask+1]}
		buckets[filled] = b
		filled += (b.start - b.end) >> 31
	}
	met, metBy := s.met[:0], s.metBy
	for _, b := range buckets[:filled] {
		entries := s.side.entries[b.start:b.end]
		if len(entries) > longBucket {
			entries = entries[sort.Search(len(entries), func(i int) bool { return entries[i].rank >= start }):]
			entries = entries[:sort.Search(len(entries), func(i int) bool { return entries[i].rank >= end })]
		}
		s.Visits += int64(len(entries))
		for _, e := range entries {
			if e.name == b.name && e.rank-start < end-start && metBy[e.rank] != stamp {
				metBy[e.rank], met = stamp, append(met, e.rank)
			}
		}
	}
	s.met, s.Meetings = met, s.Meetings+int64(len(met))
	bitmap := own[bitmapAt : len(own)-len(names)]
	return slices.DeleteFunc(met, func(rank uint32) bool {
		other, otherSize := s.cards[rank], int(s.sizes[rank])
		differing := differingBits(other[bitmapAt:][:s.bitmapBytes(otherSize)], bitmap)
		return !s.matches(min(otherSize, (size+otherSize-differing)/2), otherSize, size) || s.Columns > 1 && s.meetElsewhere(own, other)
	})
}

// meetElsewhere reports whether another column proposes a pair. Near-copies meet in many lists. If
// they share a herald, they meet in that one's list for sure, and all columns leave them to the first such.
func (s *seeker) meetElsewhere(a, b card) bool {
	for i := heraldsAt; i < bitmapAt; i += numberBytes {
		for j := heraldsAt; j < bitmapAt; j += numberBytes {
			if a.number(i) == b.number(j) {
				return s.column(a.number(i)) != s.number
			}
		}
	}
	return false
}
