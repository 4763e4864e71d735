package edges

import (
	"cmp"
	"slices"
	"sync"
)

// A Part has the edges of the left rows in [Lo, Hi), ready to be spelled out as
// pairs. Its methods are safe for concurrent use.
type Part struct {
	Lo, Hi uint32
	layout *Layout
	copies *CopyIndex
	// Identical rows share their edges, which are kept once, in the slot of the
	// first of them in the part. Row Lo+i has slot i, and its edges are matches[starts[i]:starts[i+1]].
	starts  []int
	matches []Match
	// expanded has, by slot, a func() []Match that expands a much repeated row's edges only once.
	expanded sync.Map
}

// A Match is a right row and its score.
type Match struct {
	Right uint32
	Score float64
}

// manyCopies is the number of identical rows from which their matches are worth keeping.
const manyCopies = 8

// NewPart sorts the edges that [CopyIndex.Parts] assigns to a part by their left
// rows, and ignores any others. It counts each slot's edges in one pass over the
// batches, and places them in a second.
func NewPart(part int, l *Layout, copies *CopyIndex, batches []*Batch) (*Part, error) {
	p := &Part{Lo: l.Cuts[part], Hi: l.Cuts[part+1], layout: l, copies: copies}
	p.starts = make([]int, p.Hi-p.Lo+2)
	place := func(left, right uint32, score float64, counting bool) {
		row, ok := copies.From(left, p.Lo)
		switch {
		case !ok || row >= p.Hi || row >= copies.leftEnd(right, l):
		case counting:
			p.starts[row-p.Lo+2]++ // After the sums below, slot i starts at starts[i+1]. Placing moves that on to its end.
		default:
			at := &p.starts[row-p.Lo+1]
			p.matches[*at] = Match{right, score}
			*at++
		}
	}
	for _, counting := range []bool{true, false} {
		for _, b := range batches {
			pairs, err := b.Open()
			if err != nil {
				return nil, err
			}
			for _, e := range *pairs {
				place(e.Left, e.Right, e.Score, counting)
				if !l.Directed {
					place(e.Right, e.Left, e.Score, counting)
				}
			}
		}
		if counting {
			for i := 1; i < len(p.starts); i++ {
				p.starts[i] += p.starts[i-1]
			}
			p.matches = make([]Match, p.starts[len(p.starts)-1])
		}
	}
	return p, nil
}

func (p *Part) slot(left uint32) uint32 {
	row, _ := p.copies.From(p.copies.Original(left), p.Lo)
	return row - p.Lo
}

// Edges returns the originals that a left row matches, in the order in which they came.
func (p *Part) Edges(left uint32) []Match {
	slot := p.slot(left)
	return p.matches[p.starts[slot]:p.starts[slot+1]]
}

// Next returns the end of a range of rows from lo that has about the given number of pairs.
func (p *Part) Next(lo uint32, pairs int) (hi uint32) {
	for hi = lo; hi < p.Hi && pairs > 0; hi++ {
		count := p.copies.Size(hi)
		for _, e := range p.Edges(hi) {
			count += p.copies.Size(e.Right)
		}
		if k := p.layout.TopK; k > 0 {
			count = min(count, k)
		}
		pairs -= count
	}
	return hi
}

// Matches returns a left row's matches in output order. They may be in scratch, and must not be changed.
//
// With TopK the part must have been given each original's ranking in place of
// its edges: its best matches, in one batch and the best first.
func (p *Part) Matches(left uint32, scratch *[]Match) []Match {
	var all []Match
	switch {
	case p.layout.TopK > 0:
		*scratch = Take((*scratch)[:0], p.Edges(left), left, p.layout.TopK)
		return *scratch
	case p.copies.Size(left) < manyCopies:
		*scratch = p.expand((*scratch)[:0], left)
		all = *scratch
	default:
		all = p.expandOnce(p.slot(left))
	}
	after, _ := slices.BinarySearchFunc(all, left+1, func(m Match, r uint32) int { return cmp.Compare(m.Right, r) })
	return all[after:]
}

// Take appends a row's k matches from the ranking that it shares with those identical to it: the first k other than itself.
func Take(out, ranking []Match, left uint32, k int) []Match {
	if own := slices.IndexFunc(ranking, func(m Match) bool { return m.Right == left }); own >= 0 && own < k {
		out, ranking, k = append(out, ranking[:own]...), ranking[own+1:], k-own
	}
	return append(out, ranking[:min(len(ranking), k)]...)
}

func (p *Part) expandOnce(slot uint32) []Match {
	once, ok := p.expanded.Load(slot)
	if !ok {
		once, _ = p.expanded.LoadOrStore(slot, sync.OnceValue(func() []Match { return p.expand(nil, p.Lo+slot) }))
	}
	return once.(func() []Match)()
}

// expand appends, in order, all later rows that match a left row. Some earlier ones may come before them.
func (p *Part) expand(out []Match, left uint32) []Match {
	add := func(original uint32, score float64) {
		identical := p.copies.Identical(original)
		if identical == nil {
			out = append(out, Match{original, score})
			return
		}
		after, _ := slices.BinarySearch(identical, left+1)
		for _, row := range identical[after:] {
			out = append(out, Match{row, score})
		}
	}
	if score, match := p.copies.OwnScore(left, p.layout); match {
		add(left, score)
	}
	for _, e := range p.Edges(left) {
		add(e.Right, e.Score)
	}
	slices.SortFunc(out, func(a, b Match) int { return int(int64(a.Right) - int64(b.Right)) })
	return out
}
