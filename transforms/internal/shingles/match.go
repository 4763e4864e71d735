package shingles

import (
	"context"
	"slices"
	"sort"

	"github.com/allpairs/allpairs/internal/base/parallel"
)

// Work counts the steps of [Query.Match].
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
// most once from a column. Within one collection the smaller row is on the left, where a [Scorer] is quickest.
// Workers are numbered below parallel.Threads.
func (q Query) Match(ctx context.Context, c Column, progress func(share float64), propose func(worker int, left, right uint32) error) (work Work, err error) {
	sides := []*side{open(c.Left)}
	if c.Against {
		sides = append(sides, open(c.Right))
	}
	for i, larger := range sides {
		smaller, seekers := sides[len(sides)-1-i], make([]seeker, parallel.Threads())
		const taskCards = 128
		err = parallel.Ranges(ctx, len(seekers), len(larger.cards), taskCards, func(worker, lo, hi int) error {
			s := &seekers[worker]
			if s.side == nil {
				*s = seeker{Query: q, side: smaller, number: c.Number, self: !c.Against, meetings: make([]uint32, len(smaller.cards))}
			}
			defer progress(float64(hi-lo) / float64(len(larger.cards)*len(sides)))
			for index := lo; index < hi; index++ {
				own := larger.cards[index]
				end := func() uint32 {
					if c.Against { // Of two equal rows the right one counts as the larger.
						return smaller.ranksBelow(int(own.number(sizeAt)) + i)
					}
					return larger.ranks[index]
				}
				for _, other := range s.seek(own, end) {
					left, right := smaller.at(other).number(addressAt), own.number(addressAt)
					if c.Against && i == 0 {
						left, right = right, left
					}
					if err := propose(worker, left, right); err != nil {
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
	// self says that the rows that seek are the side's own.
	self bool
	// meetings has, by rank, in how many lists the current row has met a card. It is 0 but for those in met.
	meetings []uint32
	hits     []hit
	touched  uint32 // keeps the loads that fill the cache from being optimised away
	met      []uint32
	_        [64]byte // keeps two threads' counters off one cache line
}

// A hit is a name, and the entries of a bucket that may have its list.
type hit struct{ name, start, end uint32 }

// findHits looks a card's entries up. Buckets and entries lie scattered, so it first
// touches them in loops that do nothing else, in which the CPU waits for many at once.
func (s *seeker) findHits(c card) []hit {
	names, own := c.entries(), 0 // The first so many are in the lists themselves.
	if s.self {
		own = int(c.number(listedAt))
	}
	const stretch = 256 // of names whose buckets stay in the cache
	s.hits = slices.Grow(s.hits[:0], len(names)/numberBytes)[:len(names)/numberBytes]
	hits, buckets, mask, found, touched := s.hits, s.buckets, s.mask, uint32(0), uint32(0)
	for lo := 0; lo < len(hits); lo += stretch {
		hi := min(len(hits), lo+stretch)
		for i := lo; i < hi; i++ {
			b := buckets[names.number(numberBytes*i)&mask:][:2]
			touched += b[0].start + b[1].start
		}
		for i := lo; i < hi; i++ {
			name := names.number(numberBytes * i)
			b := buckets[name&mask:][:2]
			marks := b[0].marks
			if i < own {
				marks = b[0].repeats
			}
			hits[found] = hit{name, b[0].start, b[1].start}
			found += hasAll(marks, marksOf(name))
		}
	}
	for _, h := range hits[:found] {
		touched += s.entries[h.start].rank
	}
	s.touched += touched
	return hits[:found]
}

// seek returns the ranks of the smaller rows that might match a card's. They are valid until the next call.
// Smaller returns how many those are, which most cards need not know.
func (s *seeker) seek(own card, smaller func() uint32) []uint32 {
	hits := s.findHits(own)
	if len(hits) == 0 {
		return nil
	}
	size, met, meetings := int(own.number(sizeAt)), s.met[:0], s.meetings
	start, end := s.ranksBelow(s.smallest(size)), smaller()
	if start >= end {
		return nil
	}
	for _, b := range hits {
		entries := s.entries[b.start:b.end]
		if len(entries) > longBucket {
			entries = entries[sort.Search(len(entries), func(i int) bool { return entries[i].rank >= start }):]
			entries = entries[:sort.Search(len(entries), func(i int) bool { return entries[i].rank >= end })]
		}
		s.Visits += int64(len(entries))
		for _, e := range entries {
			// One test of both conditions is seldom true, and so easier to predict than two.
			if uint64(e.name^b.name)<<32|uint64(e.rank-start) < uint64(end-start) {
				if meetings[e.rank]++; meetings[e.rank] == 1 {
					met = append(met, e.rank)
				}
			}
		}
	}
	s.met, s.Meetings = met, s.Meetings+int64(len(met))
	return slices.DeleteFunc(met, func(rank uint32) bool {
		other, otherSize := s.at(rank), int(s.ranked[rank]>>32)
		count := meetings[rank]
		if meetings[rank] = 0; !s.mustPropose(own, other, count) {
			return true
		}
		differing := differingBits(other.bitmap(), own.bitmap())
		return !s.matches(min(otherSize, (size+otherSize-differing)/2), otherSize, size)
	})
}

// mustPropose reports whether it falls to this column to propose two rows that met in so many of its lists, should they match.
func (s *seeker) mustPropose(larger, smaller card, count uint32) bool {
	// Near-copies meet in many columns. If they share a herald, they surely meet in its list, so all leave them to the first such.
	for i := heraldsAt; i < bitmapAt && s.Columns > 1; i += numberBytes {
		for j := heraldsAt; j < bitmapAt; j += numberBytes {
			if larger.number(i) == smaller.number(j) {
				return s.column(larger.number(i)) == s.number
			}
		}
	}
	// As in the paper's local pruning, some column must see at least its share of the meetings that are needed.
	return !s.countsMeetings() || uint64(count)*uint64(smaller.number(allAt)) >= uint64(smaller.number(neededAt))*uint64(smaller.number(listedAt))
}
