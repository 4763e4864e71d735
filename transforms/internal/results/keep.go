package results

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// Rows take turns to become leaders, so the first of a group to have its turn is the one that stays. By default a row's
// turn is its number. For any other order, the edges name turns in place of rows while the groups are made.

func init() {
	wire.RegisterSide(&turnBatch{})
	beam.RegisterDoFn(&orderFn{})
	beam.RegisterDoFn(&toTurnsFn{})
	beam.RegisterFunction(noTurns)
}

// A Keep is an order of turns: one of those below, or "max:" or "min:" and a field. The empty one is First.
type Keep string

// The orders that need no field.
const (
	First     Keep = "first"
	Last      Keep = "last"
	Longest   Keep = "longest"   // by characters
	Commonest Keep = "commonest" // by copies
)

// Field returns the one that the rows are ordered by, or "".
func (k Keep) Field() string {
	if way, field, _ := strings.Cut(string(k), ":"); way == "max" || way == "min" {
		return field
	}
	return ""
}

// Known reports whether it is an order.
func (k Keep) Known() bool {
	return !k.Reorders() || k == Last || k == Longest || k == Commonest || k.Field() != ""
}

// Reorders reports whether it is any other than that of the input.
func (k Keep) Reorders() bool { return k != "" && k != First }

// A turnBatch has the rows of some consecutive turns.
type turnBatch struct {
	start int
	rows  []uint32
}

func (b *turnBatch) Code(c *wire.Codec) {
	wire.Value(c, &b.start)
	wire.Slice(c, &b.rows)
}

func (b *turnBatch) String() string { return fmt.Sprintf("%d turns from %d", len(b.rows), b.start) }

// takeTurns returns a PCollection<*turnBatch>, which is empty for First, and the edges between turns.
func takeTurns(s beam.Scope, settings Settings, j Joined, layout beam.PCollection, tallies *stats.Collector) (order, found beam.PCollection) {
	s = s.Scope("TakeTurns")
	if !settings.Keep.Reorders() {
		return beam.ParDo(s, noTurns, layout), j.GroupEdges
	}
	held, heldTally := beam.ParDo2(s, &holdMeritsFn{Keep: settings.Keep, Budget: settings.Budget}, j.Records)
	order, ordered := beam.ParDo2(s, &orderFn{settings.Keep}, layout, wire.Side(held), wire.Side(j.Copies))
	found, renamed := beam.ParDo2(s, &toTurnsFn{}, j.GroupEdges, wire.Side(layout), wire.Side(order), wire.Side(j.Copies))
	tallies.Add(heldTally, ordered, renamed)
	return order, found
}

func noTurns(*edges.Layout, func(*turnBatch)) {}

// orderFn puts the input's rows in order, after any history. One worker does that for the whole job.
type orderFn struct{ Keep Keep }

func (fn *orderFn) ProcessElement(l *edges.Layout, held func(**heldMerits) bool, nextCopies func(**rows.Copies) bool, emit func(*turnBatch), emitTally func(*stats.Tally)) error {
	all, first, tally := make([]uint32, l.LeftRows), uint32(l.InputStart), &stats.Tally{}
	history, order := all[:first], all[first:] // For now the input's rows count from 0.
	for _, list := range [][]uint32{history, order} {
		for row := range list {
			list[row] = uint32(row)
		}
	}
	switch fn.Keep {
	case Last:
		slices.Reverse(order)
	case Commonest:
		copies := edges.IndexCopies(l.Job, l.Rows, nextCopies)
		slices.SortFunc(order, func(a, b uint32) int { return cmp.Or(copies.Size(first+b)-copies.Size(first+a), cmp.Compare(a, b)) })
	default:
		m, err := readMerits(fn.Keep, held, l.Budget, tally)
		if err == nil {
			err = m.sort(order, int(l.Budget.FairRoom()/2))
		}
		if err != nil {
			return fault.Mark(err)
		}
	}
	for turn := range order {
		order[turn] += first
	}
	for start := 0; start < len(all); start += groups.BatchRows {
		emit(&turnBatch{start, all[start:min(len(all), start+groups.BatchRows)]})
	}
	emitTally(tally)
	return nil
}

// turns translates between rows and their turns. Both its lists are empty if those are the same.
type turns struct {
	rows []uint32 // by turn
	// earliest has, by original, the first turn that it or one of its copies has. That one stands for them all.
	earliest []uint32
}

// readTurns reads a side input. The DoFns of a process share the result.
func readTurns(l *edges.Layout, next func(**turnBatch) bool, copies *edges.CopyIndex) *turns {
	return wire.Shared(l.Job, func() *turns {
		t := &turns{}
		for batch := new(*turnBatch); next(batch); {
			if t.rows == nil {
				t.rows, t.earliest = make([]uint32, l.LeftRows), make([]uint32, l.LeftRows)
			}
			copy(t.rows[(*batch).start:], (*batch).rows)
		}
		for turn, row := range slices.Backward(t.rows) {
			t.earliest[copies.Original(row)] = uint32(turn)
		}
		return t
	})
}

// toTurnsFn replaces the originals of each edge with their earliest turns.
type toTurnsFn struct {
	turns *turns
	spool *spill.Spool
	tally stats.Tally
}

func (fn *toTurnsFn) ProcessElement(batch *edges.Batch, l *edges.Layout, order func(**turnBatch) bool, copies func(**rows.Copies) bool, emit func(*edges.Batch), _ func(*stats.Tally)) error {
	if fn.turns == nil {
		fn.turns, fn.spool = readTurns(l, order, edges.IndexCopies(l.Job, l.Rows, copies)), l.Budget.NewSpool()
	}
	var list edges.List
	err := edges.Each(func(p kernels.Pair) {
		list = append(list, edges.New(fn.turns.earliest[p.Left], fn.turns.earliest[p.Right], p.Score, false))
	}, batch)
	if err == nil {
		err = edges.Emit(fn.spool, list, &fn.tally, emit)
	}
	return fault.Mark(err)
}

func (fn *toTurnsFn) FinishBundle(_ *edges.Layout, _ func(**turnBatch) bool, _ func(**rows.Copies) bool, _ func(*edges.Batch), emitTally func(*stats.Tally)) {
	emitTally(fn.tally.Take())
}
