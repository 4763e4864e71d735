package mesh

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/metrics"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/state"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/timers"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

// A Cell is two blocks of rows, or one, within one column.
type Cell[In any] struct {
	Key         Key
	Left, Right []*spill.Box[In]
	// Self says that the cell joins its left side with itself.
	Self      bool
	Plan      *plan.Plan
	Weighting *rows.Weighting
	// Tally takes what the cell's task counts.
	Tally stats.Tally
}

// NewCell puts a cell together from its packed key and all its parcels.
func NewCell[In any](key int64, parcels []*Parcel[In]) *Cell[In] {
	c := &Cell[In]{Key: unpackKey(key), Plan: parcels[0].Plan}
	c.Self = c.Key.Left == c.Key.Right && !c.Plan.Mesh.Against
	for _, p := range parcels {
		if c.Weighting = cmp.Or(c.Weighting, p.Weighting); p.Right {
			c.Right = append(c.Right, p.Boxes...)
		} else {
			c.Left = append(c.Left, p.Boxes...)
		}
	}
	return c
}

// Side returns Left for 0, and Right for 1.
func (c *Cell[In]) Side(side int) []*spill.Box[In] {
	return [...][]*spill.Box[In]{c.Left, c.Right}[side]
}

// Sets returns the rows of both sides, as open makes them. Right is nil if the cell joins a block with itself.
func (c *Cell[In]) Sets(ctx context.Context, open func(context.Context, []*spill.Box[In]) (*rows.Set, error)) (left, right *rows.Set, err error) {
	if left, err = open(ctx, c.Left); err == nil && !c.Self {
		right, err = open(ctx, c.Right)
	}
	return left, right, err
}

// Progress reports that a further share of the cell's work is done.
func (c *Cell[In]) Progress(share float64) { progress.Join.Add(share / float64(c.Plan.Mesh.Cells())) }

// A Task is what every cell of a mesh does with its parcels. It reaches the workers as JSON.
type Task[In, Out any] interface {
	Run(ctx context.Context, c *Cell[In], emit func(Out)) error
}

// RegisterTask must be called for each kind of Task, from an init function.
func RegisterTask[In, Out any, T Task[In, Out]]() {
	wire.Register(&Parcel[In]{})
	beam.RegisterDoFn(&statefulFn[In, Out, T]{})
	beam.RegisterDoFn(&groupedFn[In, Out, T]{})
}

// RunCells collects the parcels of a PCollection<KV<cell, *Parcel[In]>> in their cells,
// and runs the task in each: PCollection<Out>. A cell is a stateful DoFn, except
// on the direct runner, which has no state.
func RunCells[In, Out any, T Task[In, Out]](s beam.Scope, task T, direct bool, parcels beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Cells")
	var fn any = &statefulFn[In, Out, T]{Task: task, Parcels: state.MakeBagState[[]byte]("parcels"), End: timers.InEventTime("end")}
	if direct {
		fn, parcels = &groupedFn[In, Out, T]{task}, beam.GroupByKey(s, parcels)
	}
	out, tally := beam.ParDo2(s, fn, parcels)
	tallies.Add(tally)
	return out
}

// statefulFn keeps a cell's parcels in its state. The window ends when all have
// come, and then a timer runs the task.
type statefulFn[In, Out any, T Task[In, Out]] struct {
	Task T
	// Parcels are kept as bytes, since Beam would fetch any other slice item by item.
	Parcels state.Bag[[]byte]
	End     timers.EventTime
}

// StartBundle fails on the direct runner, which would panic at the first parcel. The runner is chosen only after
// the graph is built, so this cannot be told sooner. It shows in the id that this runner gives to its one bundle.
func (fn *statefulFn[In, Out, T]) StartBundle(ctx context.Context, _ func(Out), _ func(*stats.Tally)) error {
	if metrics.GetBundleID(ctx) == "direct" {
		return fault.Mark(fault.Usage(errors.New("the direct runner has no state; set Params.Direct, or use Prism")))
	}
	return nil
}

func (fn *statefulFn[In, Out, T]) ProcessElement(_ context.Context, w beam.Window, sp state.Provider, tp timers.Provider, _ int64, p *Parcel[In],
	_ func(Out), _ func(*stats.Tally),
) error {
	data, err := wire.Encode(p)
	if err != nil {
		return err
	}
	fn.End.Set(tp, w.MaxTimestamp().ToTime())
	return fn.Parcels.Add(sp, data)
}

func (fn *statefulFn[In, Out, T]) OnTimer(ctx context.Context, sp state.Provider, _ timers.Provider, key int64, _ timers.Context,
	emit func(Out), emitTally func(*stats.Tally),
) error {
	encoded, _, err := fn.Parcels.Read(sp)
	if err != nil || len(encoded) == 0 {
		return err
	}
	parcels := make([]*Parcel[In], len(encoded))
	for i, data := range encoded {
		parcels[i] = &Parcel[In]{}
		if err := wire.Decode(data, parcels[i]); err != nil {
			return err
		}
		encoded[i] = nil
	}
	if err := fn.Parcels.Clear(sp); err != nil {
		return err
	}
	return runTask(ctx, fn.Task, NewCell(key, parcels), emit, emitTally)
}

// groupedFn gets a cell's parcels from a GroupByKey.
type groupedFn[In, Out any, T Task[In, Out]] struct{ Task T }

func (fn *groupedFn[In, Out, T]) ProcessElement(ctx context.Context, key int64, next func(**Parcel[In]) bool, emit func(Out), emitTally func(*stats.Tally)) error {
	return runTask(ctx, fn.Task, NewCell(key, wire.All(next)), emit, emitTally)
}

// runTask runs and times the task, unless one of the cell's blocks is empty.
func runTask[In, Out any, T Task[In, Out]](ctx context.Context, task T, c *Cell[In], emit func(Out), emitTally func(*stats.Tally)) error {
	if len(c.Left) == 0 || len(c.Right) == 0 && !c.Self {
		c.Progress(1)
		return nil
	}
	start := time.Now()
	if err := task.Run(ctx, c, emit); err != nil {
		return fault.Mark(err)
	}
	t := c.Tally.Take() // A pointer into the cell would keep its rows in memory.
	t.Cells, t.CellNanos, t.JoinEnd = 1, int64(time.Since(start)), time.Now().UnixNano()
	t.MaxCellNanos = t.CellNanos
	emitTally(stats.Publish(ctx, t))
	return nil
}
