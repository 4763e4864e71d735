package results

import (
	"cmp"
	"container/heap"
	"math"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&pairOffFn{})
	beam.RegisterFunction(withoutCopies)
}

// OneToOne gives each row of two collections at most one partner. It goes through the job's pairs from the best down,
// at 9 decimals and then by left and right row, and keeps those whose rows are both still free.
// Identical rows get different partners, so in what it returns every row is an original.
func OneToOne(s beam.Scope, settings Settings, j Joined, tallies *stats.Collector) Joined {
	s = s.Scope("OneToOne")
	settings.MaxPairs, settings.Histogram, settings.Shards = 0, false, 1
	found, layout := j.Edges, layOut(s, settings, j, &stats.Collector{})
	if settings.TopK > 0 {
		found, _ = keepBest(s, settings, route(s, settings, j, layout, tallies), layout, j.Copies, &stats.Collector{})
		found = beam.DropKey(s, found)
	}
	var tally beam.PCollection
	j.Edges, tally = beam.ParDo2(s, &pairOffFn{Dot: settings.Measure == kernels.Dot}, layout, wire.Side(found), wire.Side(j.Copies))
	tallies.Add(tally)
	j.GroupEdges = j.Edges
	j.Plan, j.Copies = beam.ParDo2(s, withoutCopies, j.Plan)
	return j
}

// withoutCopies gives the plan another job, since workers keep the copies of each.
func withoutCopies(pl *plan.Plan, emit func(*plan.Plan), _ func(*rows.Copies)) {
	next := *pl
	next.Shape.Job++
	emit(&next)
}

// pairOffFn is one worker for the whole job, with four bytes for each row. All edges might not fit
// in its memory, so it deals them to piles by their scores, and sorts what is left of one pile at a time.
type pairOffFn struct{ Dot bool }

func (fn *pairOffFn) ProcessElement(l *edges.Layout, found func(**edges.Batch) bool, copies func(**rows.Copies) bool, emit func(*edges.Batch), emitTally func(*stats.Tally)) error {
	p := &pairer{copies: edges.IndexCopies(l.Job, l.Rows, copies), layout: l, dot: fn.Dot, taken: make([]uint32, l.Rows)}
	tally, spool := &stats.Tally{}, l.Budget.NewSpool()
	piles, err := p.deal(found, tally)
	for i := len(piles) - 1; i >= 0 && err == nil; i-- {
		err, piles[i] = p.pairOff(piles[i]), nil
		for err == nil && len(p.kept) > 0 && (len(p.kept) >= batchMatches || i == 0) {
			n := min(len(p.kept), batchMatches)
			err, p.kept = edges.Emit(spool, slices.Clone(p.kept[:n]), tally, emit), p.kept[n:]
		}
	}
	emitTally(tally)
	return fault.Mark(err)
}

// A pairer works on edges, and never spells out the pairs of copies. Of identical rows the earliest free one always comes first, so they are taken in order.
type pairer struct {
	copies *edges.CopyIndex
	layout *edges.Layout
	dot    bool
	// taken has, by original, how many of the rows that it stands for have a partner.
	taken []uint32
	kept  edges.List
}

const noRow = math.MaxUint32

// free returns the earliest free row that one side of an edge stands for, or noRow.
func (p *pairer) free(original uint32) uint32 {
	identical := p.copies.Identical(original)
	if identical == nil || p.layout.TopK > 0 && int(original) >= p.layout.LeftRows { // A ranking names its copies itself.
		identical = []uint32{original}
	}
	if int(p.taken[original]) == len(identical) {
		return noRow
	}
	return identical[p.taken[original]]
}

// grade is a score at 9 decimals.
func grade(e kernels.Pair) float64 { return math.RoundToEven(e.Score * 1e9) }

// deal returns the edges in piles, from the lowest grades up.
func (p *pairer) deal(next func(**edges.Batch) bool, tally *stats.Tally) ([][]*edges.Batch, error) {
	l := p.layout
	return dealToPiles(l, l.Budget.NewPrivateSpool(), next, tally, func(batch *edges.Batch, piles int, h *edges.Hand) error {
		left, rank := uint32(noRow), 0
		return edges.Each(func(e kernels.Pair) {
			if rank++; e.Left != left {
				left, rank = e.Left, 1
			}
			if l.TopK > 0 && rank > l.TopK { // A ranking has one match too many.
				return
			}
			share := (grade(e)/1e9 - l.Threshold) / (1 - l.Threshold + 1e-9)
			if p.dot { // Such scores may be of any size.
				share = math.Log2(grade(e)/1e9)/64 + 0.5
			}
			h.Add(int(max(0, min(float64(piles-1), share*float64(piles)))), e)
		}, batch)
	})
}

// pairOff goes through one pile.
func (p *pairer) pairOff(pile []*edges.Batch) error {
	var open []kernels.Pair
	err := edges.Each(func(e kernels.Pair) {
		if p.free(e.Left) != noRow && p.free(e.Right) != noRow {
			open = append(open, e)
		}
	}, pile...)
	slices.SortFunc(open, func(a, b kernels.Pair) int {
		if x, y := grade(a), grade(b); x != y {
			return cmp.Compare(y, x)
		}
		return cmp.Or(cmp.Compare(a.Left, b.Left), cmp.Compare(a.Right, b.Right))
	})
	var waiting suitors
	for lo, hi := 0, 0; lo < len(open); lo = hi {
		for hi < len(open) && open[hi].Left == open[lo].Left && grade(open[hi]) == grade(open[lo]) {
			hi++
		}
		if row := p.free(open[lo].Left); row != noRow {
			waiting = append(waiting, suitor{row, open[lo:hi]})
		}
		if hi == len(open) || grade(open[hi]) != grade(open[lo]) {
			p.settle(waiting)
			waiting = waiting[:0]
		}
	}
	return err
}

// A suitor is the next free row of a left original, and that one's edges of one grade, in order of their right originals.
type suitor struct {
	row   uint32
	edges []kernels.Pair
}

// suitors is a heap with the earliest row first.
type suitors []suitor

func (s suitors) Len() int           { return len(s) }
func (s suitors) Less(i, j int) bool { return s[i].row < s[j].row }
func (s suitors) Swap(i, j int)      { s[i], s[j] = s[j], s[i] }
func (suitors) Push(any)             { panic("suitors only leave") }
func (suitors) Pop() any             { panic("suitors leave as noRow") }

// settle lets the left rows of one grade choose in their order, each the earliest free right row.
func (p *pairer) settle(waiting suitors) {
	for heap.Init(waiting); len(waiting) > 0 && waiting[0].row != noRow; heap.Fix(waiting, 0) {
		s := &waiting[0]
		for len(s.edges) > 0 && p.free(s.edges[0].Right) == noRow {
			s.edges = s.edges[1:]
		}
		if len(s.edges) == 0 {
			s.row = noRow
			continue
		}
		best, right := s.edges[0], p.free(s.edges[0].Right)
		for i := 1; i < len(s.edges) && s.edges[i].Right < right; i++ { // No copy is earlier than its original.
			if row := p.free(s.edges[i].Right); row < right {
				best, right = s.edges[i], row
			}
		}
		p.kept = append(p.kept, kernels.Pair{Left: s.row, Right: right, Score: best.Score})
		p.taken[best.Left]++
		p.taken[best.Right]++
		s.row = p.free(best.Left)
	}
}
