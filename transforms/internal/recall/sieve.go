package recall

import (
	"math"
	"slices"

	"github.com/allpairs/allpairs/kernels"
)

// A sieve drops saved rows that match no row of a portion, in less time than it would take to hand them to a kernel. It never drops one that matches.
//
// Each row x of the portion is listed under its rarest dimensions, until the norm of its others is small. For a saved row y, the lists
// give the part of x·y in those dimensions. The others can add at most their norm times that of y's weights in the portion's dimensions.
// So only an x that y meets in some list can match it, and the sum says whether it may.
type sieve struct {
	demand
	threshold float64
	// The list of dimension d is entries[starts[d]:starts[d+1]].
	starts  []uint32
	entries []entry
	// By row: its squared norm, and the norm of the weights that are not listed.
	squares, unlisted []float64
	mostUnlisted      float64
}

type entry struct {
	row    uint32
	weight float64
}

const (
	// unlistedShare is how much of a match may be in weights that are not listed. Less means longer lists, and fewer rows that pass in vain.
	unlistedShare = 0.5
	// A row that would visit more entries than so many for each of its own weights passes unseen. A kernel is quicker there.
	visitsPerWeight = 16
	// margin is far more than rounding takes from a sum, as a share of the norms.
	margin = 1e-9
	// Under the measure dot a squared norm may be below tinySquare. It may then have vanished, and tells nothing.
	tinySquare = 1e-150
)

func newSieve(portion []kernels.Row, dims int, measure kernels.Measure, threshold float64) *sieve {
	s := &sieve{demand: newDemand(portion, measure, threshold), threshold: threshold, starts: make([]uint32, dims+2)}
	firsts := make([]int, len(portion)) // each row's first listed weight
	for i, row := range portion {
		square, unlisted := row.Square(), 0.0
		limit := unlistedShare * unlistedShare * s.floor * s.floor * square
		switch measure {
		case kernels.Dot: // as if y were as large as x
			limit /= square * square
		case kernels.Containment: // A small y may be within any part of x.
			limit = 0
		}
		for k, weight := range row.Weights {
			if firsts[i] == k && unlisted+weight*weight <= limit {
				firsts[i], unlisted = k+1, unlisted+weight*weight
			} else {
				s.starts[row.Dims[k]+2]++ // After the sums below, list d starts at starts[d+1]. Filling it moves that on to its end.
			}
		}
		s.squares, s.unlisted = append(s.squares, square), append(s.unlisted, math.Sqrt(unlisted))
		s.mostUnlisted = max(s.mostUnlisted, math.Sqrt(unlisted))
	}
	for d := 1; d < len(s.starts); d++ {
		s.starts[d] += s.starts[d-1]
	}
	s.entries = make([]entry, s.starts[len(s.starts)-1])
	for i, row := range portion {
		for k := firsts[i]; k < len(row.Dims); k++ {
			at := &s.starts[row.Dims[k]+1]
			s.entries[*at] = entry{uint32(i), row.Weights[k]}
			*at++
		}
	}
	return s
}

// sums is one thread's products of a saved row with the portion's. All are 0 between rows.
type sums struct {
	byRow []float64
	met   []uint32
}

// passes reports whether a row may match. Its dimensions may be in any order. Unit says that it is still to be scaled to a norm of 1.
func (s *sieve) passes(y kernels.Row, unit bool, sums *sums) bool {
	shared, visits := 0.0, 0
	for k, d := range y.Dims {
		shared, visits = shared+y.Weights[k]*y.Weights[k], visits+int(s.starts[d+1]-s.starts[d])
	}
	square, scale := shared+y.Rest, 1.0
	if unit {
		square, scale, shared = 1, 1/math.Sqrt(square), shared/square
	}
	norm := math.Sqrt(shared) * (1 + margin)
	if visits > visitsPerWeight*len(y.Dims) || s.tooSmall(square) || s.measure == kernels.Dot && s.mostUnlisted*norm >= s.floor {
		return true
	}
	if sums.byRow == nil {
		sums.byRow = make([]float64, len(s.squares))
	}
	byRow, met, n := sums.byRow, slices.Grow(sums.met[:0], visits)[:visits], 0
	for k, d := range y.Dims {
		for _, e := range s.entries[s.starts[d]:s.starts[d+1]] {
			if met[n] = e.row; byRow[e.row] == 0 {
				n++
			}
			byRow[e.row] += e.weight * y.Weights[k]
		}
	}
	sums.met = met
	found := false
	for _, x := range met[:n] {
		if !found {
			most := math.Sqrt(s.squares[x]) * norm
			_, found = s.measure.Score(min(most, byRow[x]*scale+s.unlisted[x]*norm+margin*most), s.squares[x], square, s.threshold)
		}
		byRow[x] = 0
	}
	return found
}
