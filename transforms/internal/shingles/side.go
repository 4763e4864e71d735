package shingles

import (
	"cmp"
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
	// Bucket i has the lists whose names end in the bits of i, mixed, in order of rank. It ends where the next starts.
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
	// listedEntryBytes is what a side takes for an entry and its share of the buckets.
	listedEntryBytes = 8 + 12*2/bucketEntries
)

// openCardBytes is what [Query.Match] takes for each card.
func openCardBytes() int { return 2*24 + 4 + 8*parallel.Threads() }

func (q Query) entries(c card) card { return c[bitmapAt+q.bitmapBytes(int(c.number(sizeAt))):] }

func (q Query) listedEntries(c card) card { return q.entries(c)[:numberBytes*c.number(listedAt)] }

// open sorts the cards of some batches, and lists their entries.
func (q Query) open(batches [][]byte) *side {
	s, listed := &side{}, 0
	for _, batch := range batches {
		for c := card(batch); len(c) > 0; {
			end := len(c) - len(q.entries(c)) + numberBytes*int(c.number(soughtAt))
			s.cards, listed, c = append(s.cards, c[:end]), listed+int(c.number(listedAt)), c[end:]
		}
	}
	s.sort()
	s.mask = 1<<bits.Len(uint(listed/bucketEntries)) - 1
	s.buckets, s.entries = make([]bucket, s.mask+3), make([]entry, listed)
	buckets, entries, mask := s.buckets, s.entries, s.mask
	for _, c := range s.cards {
		for names := q.listedEntries(c); len(names) >= numberBytes; names = names[numberBytes:] {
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
	for rank, c := range s.cards {
		names := q.listedEntries(c)
		// In one loop, each entry would have to wait for the bucket of the one before.
		places = slices.Grow(places[:0], len(names)/numberBytes)[:len(names)/numberBytes]
		for i := range places {
			next := &buckets[names.number(numberBytes*i)&mask+1].start
			places[i], *next = *next, *next+1
		}
		for i, at := range places {
			entries[at] = entry{names.number(numberBytes * i), uint32(rank)}
		}
	}
	return s
}

// sort ranks the cards. Every column must agree on which of two equal rows is the smaller, so ties go by the address.
func (s *side) sort() {
	type ranked struct {
		key  uint64
		card card
	}
	order := make([]ranked, len(s.cards))
	for i, c := range s.cards {
		order[i] = ranked{uint64(c.number(sizeAt))<<32 | uint64(c.number(addressAt)), c}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Compare(a.key, b.key) })
	s.sizes = make([]uint32, len(order))
	for rank, r := range order {
		s.cards[rank], s.sizes[rank] = r.card, uint32(r.key>>32)
	}
}

// ranksBelow returns how many cards are of rows below a size.
func (s *side) ranksBelow(size int) uint32 {
	return uint32(sort.Search(len(s.sizes), func(rank int) bool { return int(s.sizes[rank]) >= size }))
}
