package shingles

import (
	"math"
	"math/bits"
	"slices"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/radix"
)

// A side is the cards of one collection in one column, and their lists.
type side struct {
	// cards is in the order in which they lie in memory, and ranks has each one's place by size.
	cards []card
	ranks []uint32
	// ranked has, by rank, a card's size<<32 | its index.
	ranked []uint64
	// Bucket i has the lists whose names end in the bits of i, mixed, and if it is long, in order of rank. It ends where the next starts.
	buckets []bucket
	mask    uint32
	entries []entry
}

type bucket struct {
	start uint32
	// marks has those of all its names. Most names that rows seek have no list, and that shows here without a look at the entries.
	marks uint32
	// repeats has those of the names that may be there twice. A row that seeks its own entry meets no other without them.
	repeats uint32
}

// marksOf returns two bits that depend on all of a name.
func marksOf(name uint32) uint32 {
	mixed := name * 0x9e3779b1
	return 1<<(mixed>>27) | 1<<(mixed>>22&31)
}

// hasAll returns 1 if some marks are all among others, and otherwise 0. It needs no branch.
func hasAll(others, marks uint32) uint32 { return uint32((uint64(marks&^others) - 1) >> 63) }

type entry struct{ name, rank uint32 }

const (
	// bucketEntries is the most that a bucket has on average. It has at least half as many.
	bucketEntries = 4
	// longBucket is the size above which it pays to search a bucket for the rows of the right sizes.
	longBucket = 16
	// listedEntryBytes is what a side takes for an entry and its share of the buckets.
	listedEntryBytes = 8 + 12*2/bucketEntries
)

// openCardBytes is what [Query.Match] takes for each card.
func openCardBytes() int { return 2*24 + 4 + 2*8 + 4*parallel.Threads() }

// open ranks the cards of some batches, and lists their entries.
func open(batches [][]byte) *side {
	s, listed := &side{}, 0
	for _, batch := range batches {
		for c := card(batch); len(c) > 0; {
			end := len(c) - len(c.entries()) + numberBytes*int(c.number(soughtAt))
			s.cards, listed, c = append(s.cards, c[:end]), listed+int(c.number(listedAt)), c[end:]
		}
	}
	s.rank()
	s.mask = 1<<bits.Len(uint(listed/bucketEntries)) - 1
	s.buckets, s.entries = make([]bucket, s.mask+3), make([]entry, listed)
	buckets, entries, mask := s.buckets, s.entries, s.mask
	for _, c := range s.cards {
		for names := c.listedEntries(); len(names) >= numberBytes; names = names[numberBytes:] {
			name := names.number(0)
			b, marks := &buckets[name&mask], marksOf(name)
			b.marks, b.repeats = b.marks|marks, b.repeats|marks&-hasAll(b.marks, marks)
			buckets[name&mask+2].start++ // After the sums below, bucket i starts where i+1 says. Filling it moves that on to its end.
		}
	}
	sum := uint32(0)
	for i := range buckets {
		sum += buckets[i].start
		buckets[i].start = sum
	}
	var places []uint32
	for index, c := range s.cards {
		names := c.listedEntries()
		// In one loop, each entry would have to wait for the bucket of the one before.
		places = slices.Grow(places[:0], len(names)/numberBytes)[:len(names)/numberBytes]
		for i := range places {
			next := &buckets[names.number(numberBytes*i)&mask+1].start
			places[i], *next = *next, *next+1
		}
		for i, at := range places {
			entries[at] = entry{names.number(numberBytes * i), s.ranks[index]}
		}
	}
	for i := range mask + 1 {
		if some := entries[buckets[i].start:buckets[i+1].start]; len(some) > longBucket {
			slices.SortFunc(some, func(a, b entry) int { return int(a.rank) - int(b.rank) })
		}
	}
	return s
}

// rank puts the smaller rows first. Every column must agree on which of two equal rows that is, so ties go by the address.
func (s *side) rank() {
	keys, sizes, largest := make([]uint64, len(s.cards)), make([]uint32, len(s.cards)), uint32(0)
	for i, c := range s.cards {
		keys[i], sizes[i] = uint64(c.number(addressAt))<<32|uint64(i), c.number(sizeAt)
		largest |= sizes[i]
	}
	keys, spare := radix.Sort(keys, nil, 32, 32)
	for i, key := range keys {
		keys[i] = uint64(sizes[uint32(key)])<<32 | key&math.MaxUint32
	}
	s.ranked, _ = radix.Sort(keys, spare, 32, bits.Len32(largest))
	s.ranks = sizes
	for rank, key := range s.ranked {
		s.ranks[uint32(key)] = uint32(rank)
	}
}

// at returns the card of a rank.
func (s *side) at(rank uint32) card { return s.cards[uint32(s.ranked[rank])] }

// ranksBelow returns how many cards are of rows below a size.
func (s *side) ranksBelow(size int) uint32 {
	below, _ := slices.BinarySearch(s.ranked, uint64(size)<<32)
	return uint32(below)
}
