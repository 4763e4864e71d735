package results

import (
	"cmp"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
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
	Spill    edges.Spill
}

const (
	// maxGroupingBytes is how much of the edges it keeps in memory. They are only read once more, in order.
	maxGroupingBytes = 64 << 20
	// batchRows is how many rows' groups make a batch of under a megabyte.
	batchRows = 1 << 16
)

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
	spool := fn.Spill.NewSpool()
	spool.Room = min(spool.Room, maxGroupingBytes)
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
	emitTally(g.finish())
	for lo := 0; lo < l.LeftRows; lo += batchRows {
		hi := min(l.LeftRows, lo+batchRows)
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
}

// markMatched is the grouping of two collections: it only marks the left rows that have a match.
func (g *grouper) markMatched(next func(**edges.Batch) bool) error {
	for found := new(*edges.Batch); next(found); {
		if err := eachEdge(func(p kernels.Pair) { g.leaders[p.Left] = groups.Matched }, *found); err != nil {
			return err
		}
	}
	return nil
}

// lead takes the edges in order of their left rows. By then it is settled
// whether that row leads, and if so it takes in every later row that is still free.
// All edges might not fit in memory, so it deals them to the layout's parts and sorts one part at a time.
func (g *grouper) lead(next func(**edges.Batch) bool, spool *edges.Spool) error {
	piles := make([][]*edges.Batch, g.layout.Parts())
	keep := func(pile int, found *edges.Batch) { piles[pile] = append(piles[pile], found) }
	d, pile := dealer{spool: spool}, []int{0}
	for found := new(*edges.Batch); next(found); {
		err := d.deal(*found, keep, func(p kernels.Pair) []int {
			pile[0] = g.layout.Part(p.Left)
			return pile
		})
		if err != nil {
			return err
		}
	}
	if err := d.flush(keep); err != nil {
		return err
	}
	free := func(row uint32) bool { return g.leaders[row] == row }
	for i, pile := range piles {
		var open []kernels.Pair
		err := eachEdge(func(p kernels.Pair) {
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
func (g *grouper) connect(next func(**edges.Batch) bool, spool *edges.Spool) error {
	root := func(row uint32) uint32 {
		for g.leaders[row] != row {
			g.leaders[row] = g.leaders[g.leaders[row]]
			row = g.leaders[row]
		}
		return row
	}
	var kept []*edges.Batch // those that may yet give a row's score against its root
	for found := new(*edges.Batch); next(found); {
		var open []kernels.Pair
		err := eachEdge(func(p kernels.Pair) {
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
		held, err := spool.Hold(open)
		if err != nil {
			return err
		}
		kept = append(kept, held)
	}
	for row := range g.leaders {
		g.leaders[row] = root(uint32(row))
	}
	return eachEdge(func(p kernels.Pair) {
		if g.leaders[p.Right] == p.Left {
			g.scores[p.Right] = p.Score
		}
	}, kept...)
}

func eachEdge(each func(kernels.Pair), batches ...*edges.Batch) error {
	for _, found := range batches {
		pairs, err := found.Pairs()
		if err != nil {
			return err
		}
		for _, p := range pairs {
			each(p)
		}
	}
	return nil
}

// finish gives the copies their groups, and counts the groups.
func (g *grouper) finish() *stats.Tally {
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
	tally, shared := &stats.Tally{}, make([]bool, len(g.leaders))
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
	return tally
}
