package edges

import (
	"cmp"
	"slices"
	"sync"

	"github.com/allpairs/allpairs/kernels"
)

// A Part has the matches of the left rows in [Lo, Hi). Its methods are safe for
// concurrent use.
type Part struct {
	Lo, Hi uint32
	layout *Layout
	copies *CopyIndex
	// The edges of a class are edges[starts[i]:starts[i+1]], where Lo+i is its
	// first row in the part.
	starts  []int
	matches []Match
	shared  sync.Map // of large classes, by i: a func() []Match that expands once
}

// A Match is a right row and its score.
type Match struct {
	Right uint32
	Score float64
}

// manyCopies is the size from which a class's matches are expanded once and kept.
const manyCopies = 8

// NewPart indexes the edges that [Classes.Parts] assigns to a part. Others are ignored.
func NewPart(part int, l *Layout, copies *CopyIndex, batches []*Batch) (*Part, error) {
	p := &Part{Lo: l.Cuts[part], Hi: l.Cuts[part+1], layout: l, copies: copies}
	p.starts = make([]int, p.Hi-p.Lo+2)
	place := func(left, right uint32, score float64, counting bool) {
		row, ok := copies.firstFrom(left, p.Lo)
		switch {
		case !ok || row >= p.Hi || row >= copies.before(right, l):
		case counting:
			p.starts[row-p.Lo+2]++
		default:
			at := &p.starts[row-p.Lo+1]
			p.matches[*at] = Match{right, score}
			*at++
		}
	}
	for _, counting := range []bool{true, false} {
		for _, b := range batches {
			pairs, err := b.Pairs()
			if err != nil {
				return nil, err
			}
			for _, e := range pairs {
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

// slot returns the index in starts of a row's class.
func (p *Part) slot(left uint32) uint32 {
	row, _ := p.copies.firstFrom(p.copies.Original(left), p.Lo)
	return row - p.Lo
}

// Next returns the end of a run of rows from lo that has about the given number of pairs.
func (p *Part) Next(lo uint32, pairs int) (hi uint32) {
	for hi = lo; hi < p.Hi && pairs > 0; hi++ {
		slot, count := p.slot(hi), p.copies.Size(hi)
		for _, e := range p.matches[p.starts[slot]:p.starts[slot+1]] {
			count += p.copies.Size(e.Right)
		}
		if k := p.layout.TopK; k > 0 {
			count = min(count, k)
		}
		pairs -= count
	}
	return hi
}

// Each calls row for the left rows in [lo, hi) with their matches in output
// order. The matches are valid only during the call, and must not be changed.
func (p *Part) Each(lo, hi uint32, row func(left uint32, matches []Match)) {
	var scratch, best []Match
	for left := lo; left < hi; left++ {
		var all []Match
		if slot := p.slot(left); p.copies.Size(left) < manyCopies {
			scratch = p.expand(scratch[:0], left, slot)
			all = scratch
		} else {
			once, ok := p.shared.Load(slot)
			if !ok {
				once, _ = p.shared.LoadOrStore(slot, sync.OnceValue(func() []Match { return p.expand(nil, p.Lo+slot, slot) }))
			}
			all = once.(func() []Match)()
		}
		if k := p.layout.TopK; k > 0 {
			best = slices.DeleteFunc(append(best[:0], all...), func(m Match) bool { return m.Right == left })
			row(left, best[:min(k, len(best))])
			continue
		}
		after, _ := slices.BinarySearchFunc(all, left+1, func(m Match, r uint32) int { return cmp.Compare(m.Right, r) })
		row(left, all[after:])
	}
}

// expand appends, in output order, the matches of a class's rows from left on.
// With TopK it keeps one too many, since each row must still leave itself out.
func (p *Part) expand(out []Match, left, slot uint32) []Match {
	k := min(p.layout.TopK, p.layout.Rows)
	add := func(original uint32, score float64) {
		rows := p.copies.Rows(original)
		switch {
		case rows == nil:
			out = append(out, Match{original, score})
		case k > 0:
			rows = rows[:min(len(rows), k+1)]
		default:
			after, _ := slices.BinarySearch(rows, left+1)
			rows = rows[after:]
		}
		for _, row := range rows {
			out = append(out, Match{row, score})
		}
	}
	if score, match := p.copies.OwnScore(left, p.layout); match {
		add(left, score)
	}
	for _, e := range p.matches[p.starts[slot]:p.starts[slot+1]] {
		add(e.Right, e.Score)
	}
	if k == 0 {
		slices.SortFunc(out, func(a, b Match) int { return int(int64(a.Right) - int64(b.Right)) })
		return out
	}
	slices.SortFunc(out, func(a, b Match) int {
		if (kernels.Pair{Right: a.Right, Score: a.Score}).Before(kernels.Pair{Right: b.Right, Score: b.Score}) {
			return -1
		}
		return 1
	})
	return out[:min(len(out), k+1)]
}
