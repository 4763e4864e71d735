// Package plain is for tests: seeded random vectors, and the answers to them
// from double loops that share no code with the product.
package plain

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// A Vector maps dimensions to weights.
type Vector map[uint32]float64

// Dims returns the vector's dimensions in increasing order.
func (v Vector) Dims() []uint32 { return slices.Sorted(maps.Keys(v)) }

// A Pair is two rows by their index, and their score.
type Pair struct {
	Left, Right int
	Score       float64
}

// A Query says which pairs are wanted.
type Query struct {
	Measure   string
	Threshold float64
	TopK      int
	// May, unless nil, says whether a left and a right row may match.
	May func(left, right int) bool
}

type sorted struct {
	Vector
	dims   []uint32
	square float64
}

func (x sorted) dot(y Vector) (sum float64) {
	for _, d := range x.dims {
		sum += float64(x.Vector[d] * y[d])
	}
	return sum
}

func prepare(vectors []Vector) []sorted {
	rows := make([]sorted, len(vectors))
	for i, v := range vectors {
		rows[i] = sorted{Vector: v, dims: v.Dims()}
		rows[i].square = rows[i].dot(v)
	}
	return rows
}

func (q Query) score(x, y sorted) float64 {
	dot := x.dot(y.Vector)
	switch q.Measure {
	case "dot":
		return dot
	case "jaccard":
		return math.Min(1, dot/(x.square+y.square-dot))
	case "containment":
		return dot / math.Min(x.square, y.square)
	case "dice":
		return math.Min(1, dot/((x.square+y.square)/2))
	}
	return math.Min(1, dot/math.Sqrt(x.square*y.square))
}

// Join returns the matching pairs in output order. A nil right means a self-join.
func Join(left, right []Vector, q Query) []Pair {
	self := right == nil
	if self {
		right = left
	}
	var pairs []Pair
	ys := prepare(right)
	for i, x := range prepare(left) {
		var row []Pair
		for j, y := range ys {
			if self && (j == i || j < i && q.TopK == 0) || q.May != nil && !q.May(i, j) {
				continue
			}
			if s := q.score(x, y); s > 0 && s >= q.Threshold-1e-9 {
				row = append(row, Pair{i, j, s})
			}
		}
		if q.TopK > 0 {
			slices.SortStableFunc(row, func(a, b Pair) int {
				return cmp.Compare(math.RoundToEven(b.Score*1e9), math.RoundToEven(a.Score*1e9))
			})
			row = row[:min(len(row), q.TopK)]
		}
		pairs = append(pairs, row...)
	}
	return pairs
}

// OneToOne goes through pairs from the best down, and returns in output order those whose rows were both free.
func OneToOne(pairs []Pair) (kept []Pair) {
	pairs = Sort(slices.Clone(pairs))
	slices.SortStableFunc(pairs, func(a, b Pair) int { return cmp.Compare(math.RoundToEven(b.Score*1e9), math.RoundToEven(a.Score*1e9)) })
	for _, p := range pairs {
		if !slices.ContainsFunc(kept, func(k Pair) bool { return k.Left == p.Left || k.Right == p.Right }) {
			kept = append(kept, p)
		}
	}
	return Sort(kept)
}

// Sort orders pairs by their left and then their right row.
func Sort(pairs []Pair) []Pair {
	slices.SortFunc(pairs, func(a, b Pair) int { return cmp.Or(a.Left-b.Left, a.Right-b.Right) })
	return pairs
}

// Diff describes the first difference between two lists of pairs, or returns "".
// Scores may differ by tolerance, relatively or absolutely. One that is not finite equals nothing.
func Diff(got, want []Pair, tolerance float64) string {
	for i := range min(len(got), len(want)) {
		g, w := got[i], want[i]
		near := math.Abs(g.Score-w.Score) <= tolerance*max(1, w.Score) && !math.IsInf(w.Score, 0)
		if g.Left != w.Left || g.Right != w.Right || !near {
			return fmt.Sprintf("pair %d is %v, want %v (%d pairs, want %d)", i, g, w, len(got), len(want))
		}
	}
	if len(got) != len(want) {
		return fmt.Sprintf("%d pairs, want %d", len(got), len(want))
	}
	return ""
}

// GroupsInOrder is Groups for rows that take their turns in some order.
func GroupsInOrder(order []int, pairs []Pair, connected bool) []Pair {
	var byTurns []Pair
	for _, p := range pairs {
		a, b := slices.Index(order, p.Left), slices.Index(order, p.Right)
		byTurns = append(byTurns, Pair{min(a, b), max(a, b), p.Score})
	}
	groups := make([]Pair, len(order))
	for turn, g := range Groups(len(order), byTurns, connected) {
		groups[order[turn]] = Pair{order[g.Left], order[turn], g.Score}
	}
	return groups
}

// Groups returns, for each of n rows, the first row of its group (Left), the
// row (Right) and their score, which is 0 if they do not match. The pairs are
// those of a self-join.
func Groups(n int, pairs []Pair, connected bool) []Pair {
	scores, first := map[[2]int]float64{}, make([]int, n)
	for _, p := range pairs {
		scores[[2]int{p.Left, p.Right}] = p.Score
	}
	for i := range first {
		first[i], scores[[2]int{i, i}] = i, 1
		for leader := i - 1; leader >= 0 && !connected; leader-- {
			if first[leader] == leader && scores[[2]int{leader, i}] > 0 {
				first[i] = leader
			}
		}
	}
	for changed := connected; changed; {
		changed = false
		for _, p := range pairs {
			if a, b := first[p.Left], first[p.Right]; a != b {
				first[p.Left], first[p.Right], changed = min(a, b), min(a, b), true
			}
		}
	}
	groups := make([]Pair, n)
	for i, f := range first {
		groups[i] = Pair{f, i, scores[[2]int{f, i}]}
	}
	return groups
}
