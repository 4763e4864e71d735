package transforms

import (
	"cmp"
	"math"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() { beam.RegisterDoFn(&groupFn{}) }

// The ways of grouping.
const leader, connected = "leader", "connected"

// group returns PCollection<*block.Groups>. One worker makes it, with 16 bytes
// for each row. It never expands a class, and keeps the edges on disk if they are many.
func (g *graph) group(s beam.Scope, found, copies, layout beam.PCollection) beam.PCollection {
	if g.Goal.Grouping == "" {
		return beam.PCollection{}
	}
	groups, tally := beam.ParDo2(s.Scope("Group"), &groupFn{g.config}, layout, wire.Side(found), wire.Side(copies))
	g.tally(tally)
	return groups
}

type groupFn struct{ Config config }

func (fn *groupFn) ProcessElement(l *edges.Layout, found func(**edges.Batch) bool, copies func(**rows.Copies) bool,
	emit func(*groups.Batch), emitTally func(*stats.Tally),
) error {
	g := &grouper{layout: l, classes: edges.IndexCopies(l.Rows, copies), firsts: make([]uint32, l.LeftRows), scores: make([]float64, l.LeftRows)}
	for row := range g.firsts {
		g.firsts[row] = uint32(row)
	}
	spool := fn.Config.newSpool()
	spool.Room = min(spool.Room, 64<<20)
	var err error
	switch {
	case l.Against:
		err = g.markMatched(found)
	case fn.Config.Goal.Grouping == connected:
		err = g.connect(found, spool)
	default:
		err = g.lead(found, spool)
	}
	if err != nil {
		return fault.Mark(err)
	}
	emitTally(g.finish())
	const pieceRows = 1 << 16
	for lo := 0; lo < l.LeftRows; lo += pieceRows {
		hi := min(l.LeftRows, lo+pieceRows)
		emit(&groups.Batch{Start: lo, Leaders: g.firsts[lo:hi], Scores: g.scores[lo:hi]})
	}
	return nil
}

// A grouper assigns the first row of each class to a group. Then finish assigns the other rows.
type grouper struct {
	layout  *edges.Layout
	classes *edges.CopyIndex
	firsts  []uint32
	scores  []float64
}

func (g *grouper) markMatched(next func(**edges.Batch) bool) error {
	for found := new(*edges.Batch); next(found); {
		pairs, err := (*found).Pairs()
		if err != nil {
			return err
		}
		for _, p := range pairs {
			g.firsts[p.Left] = groups.Matched
		}
	}
	return nil
}

// lead takes the edges in order of their left rows. By then it is settled
// whether that row leads, and if so it takes in every later row that is still free.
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
	free := func(row uint32) bool { return g.firsts[row] == row }
	for i, pile := range piles {
		var open []kernels.Pair
		err := eachEdge(pile, func(p kernels.Pair) {
			if free(p.Left) && free(p.Right) {
				open = append(open, p)
			}
		})
		if err != nil {
			return err
		}
		piles[i] = nil
		slices.SortFunc(open, func(a, b kernels.Pair) int { return cmp.Compare(a.Left, b.Left) })
		for _, p := range open {
			if free(p.Left) && free(p.Right) {
				g.firsts[p.Right], g.scores[p.Right] = p.Left, p.Score
			}
		}
	}
	return nil
}

// connect is a union-find whose roots are the first rows of their components.
func (g *grouper) connect(next func(**edges.Batch) bool, spool *edges.Spool) error {
	root := func(row uint32) uint32 {
		for g.firsts[row] != row {
			g.firsts[row] = g.firsts[g.firsts[row]]
			row = g.firsts[row]
		}
		return row
	}
	var kept []*edges.Batch // those that may yet give a row's score against its root
	for found := new(*edges.Batch); next(found); {
		var open []kernels.Pair
		err := eachEdge([]*edges.Batch{*found}, func(p kernels.Pair) {
			a, b := root(p.Left), root(p.Right)
			g.firsts[max(a, b)] = min(a, b)
			g.scores[p.Left] = math.Inf(-1) // It has an edge, so its twins are connected through that.
			if min(a, b) == p.Left {
				open = append(open, p)
			}
		})
		if err != nil {
			return err
		}
		held, err := spool.Hold(open)
		if err != nil {
			return err
		}
		kept = append(kept, held)
	}
	for row := range g.firsts {
		g.firsts[row] = root(uint32(row))
	}
	return eachEdge(kept, func(p kernels.Pair) {
		if g.firsts[p.Right] == p.Left {
			g.scores[p.Right] = p.Score
		}
	})
}

func eachEdge(blocks []*edges.Batch, each func(kernels.Pair)) error {
	for _, found := range blocks {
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
	for row := range uint32(len(g.firsts)) {
		first := g.classes.Original(row)
		switch score, match := g.classes.OwnScore(row, g.layout); {
		case first == row:
		case g.firsts[first] != first:
			g.firsts[row], g.scores[row] = g.firsts[first], g.scores[first]
		case match:
			g.firsts[row], g.scores[row] = first, score
		case g.scores[first] < 0:
			g.firsts[row] = first
		}
	}
	tally, shared := &stats.Tally{}, make([]bool, len(g.firsts))
	for row, first := range g.firsts {
		switch g.scores[row] = max(0, g.scores[row]); {
		case first == uint32(row):
			g.scores[row] = 1
			tally.KeptRows++
		case first != groups.Matched && !shared[first]:
			shared[first] = true
			tally.Groups++
		}
	}
	return tally
}
