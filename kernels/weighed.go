package kernels

import "math"

// A weighedEntry lists a row under a dimension, for a search with TopK. It has the row's weight there, and the norm of
// that and all its more frequent weights. Both are rounded up to whole steps, so that an index of all weights stays small.
type weighedEntry struct {
	row          uint32
	norm, weight uint16
}

const (
	// normSteps is how many steps make an entry's weight or norm of 1. It leaves room for rounding.
	normSteps = 65000
	// querySteps is the same for a query's weight. With it, a sum of products fits in 32 bits.
	querySteps = 1 << 14
)

func newWeighedEntry(row, _ uint32, weight, norm float64) weighedEntry {
	return weighedEntry{row, uint16(norm*normSteps) + 1, uint16(weight*normSteps) + 1}
}

// A summer adds up one query's products in the index of weighed entries, and finds the targets with the highest sums.
// Over all of the query's dimensions, a sum bounds the product from above.
type summer struct {
	*scorer
	sums []uint32 // by target, and 0 between queries
	// The query's lists, from the rarest on, and its weight for each.
	lists   [][]weighedEntry
	weights []uint32
	// leaders has sum<<32 | target. It is a heap with the least first.
	leaders []uint64
	targets []uint32
	_       [64]byte // keeps two threads' state off one cache line
}

func (j *join) newSummers() []summer {
	summers := make([]summer, j.threads)
	for i := range summers {
		summers[i].scorer = j.scorers[i]
	}
	return summers
}

// add adds up a query's products in its rarest dimensions, up to so many.
func (s *summer) add(query, most int) {
	if s.sums == nil {
		s.sums = make([]uint32, len(s.right.rows))
	}
	row, scale := s.left.rows[query], s.left.scales[query]*querySteps
	s.lists, s.weights = s.lists[:0], s.weights[:0]
	for k := len(row.Dims) - 1; k >= 0 && most > 0; k-- {
		if list := s.weighed[1].list(int(row.Dims[k])); len(list) > 0 {
			list = list[:min(len(list), most)]
			s.lists, s.weights, most = append(s.lists, list), append(s.weights, uint32(row.Weights[k]*scale)+1), most-len(list)
		}
	}
	for _, list := range s.lists { // The lists lie scattered, and in so short a loop the CPU waits for many at once.
		s.touched += uint64(list[0].row + list[len(list)/2].row + list[len(list)-1].row)
	}
	for i, list := range s.lists {
		addProducts(s.sums, list, s.weights[i])
	}
	if s.self() {
		s.sums[query] = 0
	}
}

// addProducts adds weight times each entry's to the sum of its row.
//
//go:noinline
func addProducts(sums []uint32, list []weighedEntry, weight uint32) {
	for _, e := range list {
		sums[e.row] += weight * uint32(e.weight)
	}
}

// take passes on sum<<32 | target for each sum above the floor, which each returns anew. It clears all sums.
func (s *summer) take(floor uint32, each func(key uint64) (floor uint32)) {
	for _, list := range s.lists {
		for {
			if list = list[clearUpTo(s.sums, list, floor):]; len(list) == 0 {
				break
			}
			target := list[0].row
			floor, s.sums[target] = each(uint64(s.sums[target])<<32|uint64(target)), 0
		}
	}
}

// clearUpTo clears the sums of a list's rows until one is above the floor, and returns how many it cleared.
// It and addProducts are not inlined, so that their loops have all the registers.
//
//go:noinline
func clearUpTo(sums []uint32, list []weighedEntry, floor uint32) int {
	i := 0
	for ; i+4 <= len(list); i += 4 {
		four := (*[4]weighedEntry)(list[i:])
		a, b, c, d := &sums[four[0].row], &sums[four[1].row], &sums[four[2].row], &sums[four[3].row]
		if max(*a, *b, *c, *d) > floor {
			break
		}
		*a, *b, *c, *d = 0, 0, 0, 0
	}
	for ; i < len(list) && sums[list[i].row] <= floor; i++ {
		sums[list[i].row] = 0
	}
	return i
}

// lead returns the targets with the highest sums, up to so many, and clears all sums.
func (s *summer) lead(wanted int) []uint32 {
	heap := resize(s.leaders, min(wanted, len(s.sums)))
	clear(heap)
	s.take(0, func(key uint64) uint32 {
		at := 0
		for child := 1; child < len(heap); at, child = child, 2*child+1 {
			if child+1 < len(heap) && heap[child+1] < heap[child] {
				child++
			}
			if key <= heap[child] {
				break
			}
			heap[at] = heap[child]
		}
		heap[at] = key
		return uint32(heap[0] >> 32)
	})
	s.leaders, s.targets = heap, s.targets[:0]
	for _, key := range heap {
		if key > math.MaxUint32 {
			s.targets = append(s.targets, uint32(key))
		}
	}
	return s.targets
}
