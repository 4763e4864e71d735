package results

import (
	"cmp"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() { beam.RegisterDoFn(&groupFn{}) }

// The ways of grouping. Either way, a group's leader is its first row.
const (
	Leader    = "leader"    // each row in turn joins the earliest leader that it matches, or becomes one
	Connected = "connected" // rows are together if a chain of matches links them
)

// groupFn gives every left row its group. One worker does that for the whole job,
// with 16 bytes for each row. It works on originals, so it never spells out the
// pairs of copies, and it keeps the edges on disk if they are many.
type groupFn struct {
	Grouping string
	Budget   spill.Budget
}

func (fn *groupFn) ProcessElement(l *edges.Layout, found func(**edges.Batch) bool, copies func(**rows.Copies) bool,
	emit func(*groups.Batch), emitTally func(*stats.Tally),
) error {
	if l.TopK > 0 && !l.Against {
		return nil // The best matches are too few to tell the groups. The sink refuses the results that need them.
	}
	g := &grouper{layout: l, copies: edges.IndexCopies(l.Job, l.Rows, copies), leaders: make([]uint32, l.LeftRows), scores: make([]float64, l.LeftRows)}
	for row := range g.leaders {
		g.leaders[row] = uint32(row)
	}
	spool := fn.Budget.NewPrivateSpool()
	var err error
	switch {
	case l.Against:
		err = g.markMatched(found)
	case fn.Grouping == Connected:
		err = g.connect(found, spool)
	default:
		err = g.lead(found, spool)
	}
	if err != nil {
		return fault.Mark(err)
	}
	g.finish()
	emitTally(g.tally.Take())
	for i := range groups.Batches(l.LeftRows) {
		lo, hi := i*groups.BatchRows, min(l.LeftRows, (i+1)*groups.BatchRows)
		emit(&groups.Batch{Start: lo, Leaders: g.leaders[lo:hi], Scores: g.scores[lo:hi]})
	}
	return nil
}

// A grouper first assigns the originals to groups, in one of three ways, and then their copies.
type grouper struct {
	layout *edges.Layout
	copies *edges.CopyIndex
	// By row: its leader, which is the row itself at first, and their score.
	leaders []uint32
	scores  []float64
	tally   stats.Tally
}

// markMatched is the grouping of two collections: it only marks the left rows that have a match.
func (g *grouper) markMatched(next func(**edges.Batch) bool) error {
	for found := new(*edges.Batch); next(found); {
		if err := edges.Each(func(p kernels.Pair) { g.leaders[p.Left] = groups.Matched }, *found); err != nil {
			return err
		}
	}
	return nil
}

// lead takes the edges in order of their left rows. By then it is settled
// whether that row leads, and if so it takes in every later row that is still free.
// All edges might not fit in memory, so it deals them to the layout's parts and sorts one part at a time.
func (g *grouper) lead(next func(**edges.Batch) bool, spool *spill.Spool) error {
	piles := make([][]*edges.Batch, g.layout.Parts())
	keep := func(batches []spill.Dealt[edges.List]) error {
		for _, b := range batches {
			g.tally.Held(stats.Pairs, b.Box)
			piles[b.Pile] = append(piles[b.Pile], b.Box)
		}
		return nil
	}
	dealer := spill.NewDealer[edges.List](spool)
	for found := new(*edges.Batch); next(found); {
		err := dealer.Deal(func(h *edges.Hand) error {
			return edges.Each(func(p kernels.Pair) { h.Add(g.layout.Part(p.Left), p) }, *found)
		}, keep)
		if err != nil {
			return err
		}
	}
	if err := dealer.Flush(keep); err != nil {
		return err
	}
	free := func(row uint32) bool { return g.leaders[row] == row }
	for i, pile := range piles {
		var open []kernels.Pair
		err := edges.Each(func(p kernels.Pair) {
			if free(p.Left) && free(p.Right) {
				open = append(open, p)
			}
		}, pile...)
		if err != nil {
			return err
		}
		piles[i] = nil
		slices.SortFunc(open, func(a, b kernels.Pair) int { return cmp.Compare(a.Left, b.Left) })
		for _, p := range open {
			if free(p.Left) && free(p.Right) {
				g.leaders[p.Right], g.scores[p.Right] = p.Left, p.Score
			}
		}
	}
	return nil
}

// hasEdge stands in scores for a row that is the left of some edge. Its copies
// are then connected to it through that edge, even if they do not match it.
const hasEdge = -1

// connect is a union-find in which the earlier root always wins, so that each
// root ends up as its group's first row.
func (g *grouper) connect(next func(**edges.Batch) bool, spool *spill.Spool) error {
	root := func(row uint32) uint32 {
		for g.leaders[row] != row {
			g.leaders[row] = g.leaders[g.leaders[row]]
			row = g.leaders[row]
		}
		return row
	}
	var kept []*edges.Batch // those that may yet give a row's score against its root
	for found := new(*edges.Batch); next(found); {
		var open edges.List
		err := edges.Each(func(p kernels.Pair) {
			a, b := root(p.Left), root(p.Right)
			g.leaders[max(a, b)] = min(a, b)
			g.scores[p.Left] = hasEdge
			if min(a, b) == p.Left {
				open = append(open, p)
			}
		}, *found)
		if err != nil {
			return err
		}
		held, err := spill.Hold(spool, &open)
		if err != nil {
			return err
		}
		g.tally.Held(stats.Pairs, held)
		kept = append(kept, held)
	}
	for row := range g.leaders {
		g.leaders[row] = root(uint32(row))
	}
	return edges.Each(func(p kernels.Pair) {
		if g.leaders[p.Right] == p.Left {
			g.scores[p.Right] = p.Score
		}
	}, kept...)
}

// finish gives the copies their groups, and counts the groups.
func (g *grouper) finish() {
	for row := range uint32(len(g.leaders)) {
		original := g.copies.Original(row)
		switch score, match := g.copies.OwnScore(row, g.layout); {
		case original == row:
		case g.leaders[original] != original: // A copy goes where its original went.
			g.leaders[row], g.scores[row] = g.leaders[original], g.scores[original]
		case match:
			g.leaders[row], g.scores[row] = original, score
		case g.scores[original] == hasEdge:
			g.leaders[row] = original
		}
	}
	tally, shared := &g.tally, make([]bool, len(g.leaders))
	for row, leader := range g.leaders {
		g.scores[row] = max(0, g.scores[row])
		switch {
		case leader == uint32(row):
			g.scores[row] = 1
			tally.KeptRows++
		case leader != groups.Matched && !shared[leader]:
			shared[leader] = true
			tally.Groups++
		}
	}
}
