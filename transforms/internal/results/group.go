package results

import (
	"cmp"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

func init() { beam.RegisterDoFn(&groupFn{}) }

// The ways of grouping. Either way, a group's leader is the first of its rows to have its turn.
const (
	Leader    = "leader"    // each row in turn joins the earliest leader that it matches, or becomes one
	Connected = "connected" // rows are together if a chain of matches links them
)

// groupFn gives every row of the input its group. One worker does that for the whole job,
// with 16 bytes for each row, or 36 if they take other turns. It works on originals, so it never spells out the
// pairs of copies, and it keeps the edges on disk if they are many.
type groupFn struct {
	Grouping string
	// Losses asks how many rows each higher threshold of a report would remove.
	Losses bool
	Budget spill.Budget
}

func (fn *groupFn) ProcessElement(l *edges.Layout, found func(**edges.Batch) bool, order func(**turnBatch) bool, nextCopies func(**rows.Copies) bool,
	emit func(*groups.Batch), emitTally func(*stats.Tally),
) error {
	if l.TopK > 0 && !l.Against {
		return nil // The best matches are too few to tell the groups. The sink refuses the results that need them.
	}
	copies := edges.IndexCopies(l.Job, l.Rows, nextCopies)
	g := &grouper{layout: *l, copies: copies, turns: readTurns(l, order, copies), leaders: make([]uint32, l.LeftRows), scores: make([]float64, l.LeftRows)}
	if fn.Losses && !tooMany(l) { // Otherwise the edges are only those that this threshold needs.
		all := wire.All(found)
		g.tally.Removed = map[int]int64{}
		for bin := stats.Bins; l.Top*float64(bin)/stats.Bins > l.Threshold; bin -= examples.BandBins {
			higher := *g
			higher.layout.Threshold, higher.tally = l.Top*float64(bin)/stats.Bins, stats.Tally{}
			if err := higher.group(fn.Grouping, wire.Again(all), fn.Budget.NewPrivateSpool()); err != nil {
				return fault.Mark(err)
			}
			g.tally.Removed[bin] = int64(l.LeftRows) - higher.tally.KeptRows
		}
		found = wire.Again(all)
	}
	if err := g.group(fn.Grouping, found, fn.Budget.NewPrivateSpool()); err != nil {
		return fault.Mark(err)
	}
	g.tally.LargestGroup = g.largestGroup()
	emitTally(g.tally.Take())
	for i := range groups.Batches(l.InputRows()) {
		lo := l.InputStart + i*groups.BatchRows
		hi := min(l.LeftRows, lo+groups.BatchRows)
		emit(&groups.Batch{Start: lo, Leaders: g.leaders[lo:hi], Scores: g.scores[lo:hi]})
	}
	return nil
}

// A grouper first assigns the originals to groups, in one of three ways, and then their copies.
type grouper struct {
	// layout has the threshold, which may be above that of the edges.
	layout edges.Layout
	copies *edges.CopyIndex
	turns  *turns
	// By row, or at first by turn: its leader, which is itself to begin with, and their score.
	leaders []uint32
	scores  []float64
	tally   stats.Tally
}

func (g *grouper) group(grouping string, found func(**edges.Batch) bool, spool *spill.Spool) (err error) {
	clear(g.scores)
	for row := range g.leaders {
		g.leaders[row] = uint32(row)
	}
	switch {
	case g.layout.Against:
		err = g.markMatched(found)
	case grouping == Connected:
		err = g.connect(found, spool)
	default:
		err = g.lead(found, spool)
	}
	if err == nil {
		g.toRows()
		g.finish()
	}
	return err
}

// eachMatch passes on the edges of a batch that reach the threshold.
func (g *grouper) eachMatch(each func(kernels.Pair), batch *edges.Batch) error {
	return edges.Each(func(p kernels.Pair) {
		if _, match := kernels.Dot.Score(p.Score, 0, 0, g.layout.Threshold); match {
			each(p)
		}
	}, batch)
}

// markMatched is the grouping of two collections: it only marks the left rows that have a match.
func (g *grouper) markMatched(next func(**edges.Batch) bool) error {
	for found := new(*edges.Batch); next(found); {
		if err := g.eachMatch(func(p kernels.Pair) { g.leaders[p.Left] = groups.Matched }, *found); err != nil {
			return err
		}
	}
	return nil
}

// lead takes the edges in order of their left rows. By then it is settled
// whether that row leads, and if so it takes in every later row that is still free.
// All edges might not fit in memory, so it deals them to ranges of rows and sorts one range at a time.
func (g *grouper) lead(next func(**edges.Batch) bool, spool *spill.Spool) error {
	piles, err := dealToPiles(&g.layout, spool, next, &g.tally, func(batch *edges.Batch, piles int, h *edges.Hand) error {
		return g.eachMatch(func(p kernels.Pair) { h.Add(int(int64(p.Left)*int64(piles)/int64(len(g.leaders))), p) }, batch)
	})
	if err != nil {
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
		err := g.eachMatch(func(p kernels.Pair) {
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

// toRows turns leaders and scores by turn into those by row.
func (g *grouper) toRows() {
	if rows := g.turns.rows; rows != nil {
		leaders, scores := make([]uint32, len(rows)), make([]float64, len(rows))
		for turn, row := range rows {
			leaders[row], scores[row] = rows[g.leaders[turn]], g.scores[turn]
		}
		g.leaders, g.scores = leaders, scores
	}
}

// finish gives the copies their groups, and counts the groups.
func (g *grouper) finish() {
	for row := range uint32(len(g.leaders)) {
		original := g.copies.Original(row)
		if g.turns.rows != nil { // Another of the identical rows may have stood for them.
			original = g.turns.rows[g.turns.earliest[original]]
		}
		switch score, match := g.copies.OwnScore(row, &g.layout); {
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
		case row < g.layout.InputStart:
		case leader == uint32(row):
			g.scores[row] = 1
			tally.KeptRows++
		case leader != groups.Matched && !shared[leader]:
			shared[leader] = true
			tally.Groups++
		}
	}
}

// largestGroup describes that one, or of several the one with the earliest leader.
func (g *grouper) largestGroup() stats.Group {
	if g.layout.Against || g.tally.Groups == 0 {
		return stats.Group{}
	}
	start := g.layout.InputStart
	input := g.leaders[start:]
	followers := make([]uint32, len(g.leaders))
	for i, leader := range input {
		if int(leader) != start+i {
			followers[leader]++
		}
	}
	most := slices.Max(followers)
	leader := slices.Index(followers, most)
	member := slices.Index(input, uint32(leader))
	return stats.Group{Size: int64(most) + 1, Leader: stats.Row(leader - start), Member: stats.Row(member)}
}
