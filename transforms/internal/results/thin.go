package results

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// One worker makes the groups, from a side input of edges, and n near-copies have n²/2 of those.
// So on a cluster the edges that cannot change a group are dropped first. A row's elder is the
// earliest row that it matches, or the row itself if there is no earlier one. In a cluster of
// near-copies all have the same elder, and only the n - 1 edges to that are left. Rows and "earlier" go by turns here.

func init() {
	beam.RegisterDoFn(&byRightFn{})
	beam.RegisterFunction(findElders)
	beam.RegisterDoFn(&thinFn{})
}

// thin returns the edges that the groups need.
func thin(s beam.Scope, grouping string, found, layout beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Thin")
	byRight, tally := beam.ParDo2(s, &byRightFn{}, found, wire.Side(layout))
	tallies.Add(tally)
	elders := beam.ParDo(s, findElders, beam.GroupByKey(s, byRight))
	return beam.ParDo(s, &thinFn{Grouping: grouping}, found, wire.After(s, layout, elders), wire.Side(elders))
}

// tooMany reports whether a job's edges may be too many for a side input. The direct runner's are on disk by then.
func tooMany(l *edges.Layout) bool {
	const edgeBytes, share = 16, 16
	// With TopK the layout counts only the best matches.
	return !l.Budget.Direct && (l.TopK > 0 || l.Pairs > l.Budget.Working()/share/edgeBytes)
}

// byRightFn keys edges by the batch of groups that has their right row.
type byRightFn struct {
	dealer *spill.Dealer[edges.List, kernels.Pair]
	tally  stats.Tally
}

func (fn *byRightFn) ProcessElement(batch *edges.Batch, l *edges.Layout, emit func(int, *edges.Batch), _ func(*stats.Tally)) error {
	if !tooMany(l) || l.Directed {
		return nil
	}
	if fn.dealer == nil {
		fn.dealer = spill.NewDealer[edges.List](l.Budget.NewSpool())
	}
	return fault.Mark(fn.dealer.Deal(func(h *edges.Hand) error {
		return edges.Each(func(p kernels.Pair) { h.Add(int(p.Right/groups.BatchRows), p) }, batch)
	}, stats.Sender(&fn.tally, stats.Groups, emit)))
}

func (fn *byRightFn) FinishBundle(_ *edges.Layout, emit func(int, *edges.Batch), emitTally func(*stats.Tally)) (err error) {
	if fn.dealer != nil {
		err = fn.dealer.Flush(stats.Sender(&fn.tally, stats.Groups, emit))
	}
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

// findElders returns the elders of a batch of rows, in place of their leaders.
func findElders(number int, next func(**edges.Batch) bool) (elders *groups.Batch, err error) {
	elders = &groups.Batch{Start: number * groups.BatchRows}
	for batch := new(*edges.Batch); err == nil && next(batch); {
		err = edges.Each(func(p kernels.Pair) {
			at := int(p.Right) - elders.Start
			for len(elders.Leaders) <= at {
				elders.Leaders = append(elders.Leaders, uint32(elders.Start+len(elders.Leaders)))
			}
			elders.Leaders[at] = min(elders.Leaders[at], p.Left)
		}, *batch)
	}
	return elders, fault.Mark(err)
}

// A lineage has each row's elder, and its eldest: where following elders ends.
type lineage struct{ elders, eldest []uint32 }

func newLineage(rows int, next func(**groups.Batch) bool) *lineage {
	l := &lineage{make([]uint32, rows), make([]uint32, rows)}
	for row := range l.elders {
		l.elders[row] = uint32(row)
	}
	for batch := new(*groups.Batch); next(batch); {
		copy(l.elders[(*batch).Start:], (*batch).Leaders)
	}
	for row, elder := range l.elders {
		if l.eldest[row] = elder; elder != uint32(row) {
			l.eldest[row] = l.eldest[elder]
		}
	}
	return l
}

// matters reports whether an edge may change a group, or a row's score against its leader.
func (l *lineage) matters(p kernels.Pair, grouping string) bool {
	toElder := p.Left == l.elders[p.Right]
	if grouping == Connected { // The edges to elders connect all rows of one eldest. Only an eldest can be a leader.
		return toElder || l.eldest[p.Left] != l.eldest[p.Right] || l.eldest[p.Left] == p.Left
	}
	// An eldest is surely a leader, and takes in the rows whose elder it is.
	taken := func(row uint32) bool { return l.elders[row] != row && l.elders[row] == l.eldest[row] }
	return !taken(p.Left) && (toElder || !taken(p.Right))
}

type thinFn struct {
	Grouping string

	lineage *lineage
	// matched has the left rows that this bundle has passed on an edge for. With two collections one is enough.
	matched packed.Bitmap
}

func (fn *thinFn) ProcessElement(batch *edges.Batch, l *edges.Layout, elders func(**groups.Batch) bool, emit func(*edges.Batch)) error {
	if !tooMany(l) {
		emit(batch)
		return nil
	}
	var kept edges.List
	keep := func(p kernels.Pair) bool { return fn.lineage.matters(p, fn.Grouping) }
	if l.Directed {
		if fn.matched == nil {
			fn.matched = packed.NewBitmap(l.Rows)
		}
		keep = func(p kernels.Pair) bool {
			defer fn.matched.Add(p.Left)
			return !fn.matched.Has(p.Left)
		}
	} else if fn.lineage == nil {
		fn.lineage = wire.Shared(l.Job, func() *lineage { return newLineage(l.Rows, elders) })
	}
	err := edges.Each(func(p kernels.Pair) {
		if keep(p) {
			kept = append(kept, p)
		}
	}, batch)
	if len(kept) > 0 {
		emit(spill.Keep(&kept))
	}
	return fault.Mark(err)
}

// FinishBundle forgets what was passed on, since the bundle may yet be retried.
func (fn *thinFn) FinishBundle(*edges.Layout, func(**groups.Batch) bool, func(*edges.Batch)) {
	fn.matched = nil
}
