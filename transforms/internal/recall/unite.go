package recall

import (
	"fmt"
	"unsafe"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	wire.Register(&hits{})
	wire.RegisterSide(&yield{}, &numbering{})
	beam.RegisterDoFn(&numberFn{})
	beam.RegisterDoFn(&placeHitsFn{})
	beam.RegisterDoFn(&moveEdgesFn{})
}

// hits are edges between the input, on the left, and the recalled rows of one split.
type hits struct {
	split int
	// leaders says that all those rows lead their groups. Otherwise none does.
	leaders bool
	edges   *edges.Batch
}

func (h *hits) Code(c *wire.Codec) {
	wire.Value(c, &h.split)
	wire.Value(c, &h.leaders)
	wire.Optional(c, &h.edges)
}

func (h *hits) String() string { return fmt.Sprint("some hits of split ", h.split) }

// A yield says how many rows a split has recalled, of all that are Saved.
type yield struct {
	Split, Rows       int
	LabelBytes, Saved int64
}

func (y *yield) Code(c *wire.Codec) { wire.Value(c, y) }

// A numbering has the job's number for the first row of the input, and for the first that each split has recalled.
type numbering struct {
	input  uint32
	splits []uint32
}

func (n *numbering) Code(c *wire.Codec) {
	wire.Value(c, &n.input)
	wire.Slice(c, &n.splits)
}

func (n *numbering) String() string { return fmt.Sprintf("the numbers of %d splits", len(n.splits)) }

// United is a job in which the recalled rows have their numbers.
type United struct {
	// Edges is a PCollection<*edges.Batch>, and GroupEdges those of them that can put a row in a group.
	Edges, GroupEdges beam.PCollection
	// Copies is a PCollection<*rows.Copies>, and Plan has the *plan.Plan.
	Copies, Plan beam.PCollection
}

// Unite numbers the recalled rows, and puts their edges together with a PCollection<*edges.Batch> of those within the input.
func (f *Found) Unite(s beam.Scope, within beam.PCollection, tallies *stats.Collector) (u United) {
	s = s.Scope("Unite")
	var numbers beam.PCollection
	u.Plan, numbers, u.Copies = beam.ParDo3(s, &numberFn{f.settings.History}, f.input.Plan, wire.Side(f.yields), wire.Side(f.input.Copies))
	toLeaders, toOthers, placed := beam.ParDo3(s, &placeHitsFn{Cells: f.settings.Cells}, f.hits, wire.Side(numbers))
	within, moved := beam.ParDo2(s, &moveEdgesFn{Budget: f.settings.Cells.Budget}, within, wire.Side(numbers))
	tallies.Add(placed, moved)
	u.Edges, u.GroupEdges = beam.Flatten(s, within, toLeaders, toOthers), beam.Flatten(s, within, toLeaders)
	if !f.settings.History { // Any match counts then, whatever the saved row's group.
		u.GroupEdges = u.Edges
	}
	return u
}

// numberFn also renumbers the copies. They become a side input, and so would need wire.After if they came from a step of their own.
type numberFn struct{ History bool }

func (fn *numberFn) ProcessElement(before *plan.Plan, next func(**yield) bool, copies func(**rows.Copies) bool,
	emit func(*plan.Plan), emitNumbers func(*numbering), emitCopies func(*rows.Copies),
) error {
	pl, n, first := *before, &numbering{}, before.Shape.Rows
	if fn.History {
		first = 0
	}
	recalled := 0
	for _, y := range wire.Sorted(next, func(y *yield) int { return y.Split }) {
		n.splits, recalled = append(n.splits, uint32(first+recalled)), recalled+y.Rows
		pl.Shape.LabelBytes, pl.SavedRows = pl.Shape.LabelBytes+y.LabelBytes, y.Saved
	}
	if pl.Shape.Rows += recalled; pl.Shape.Rows > plan.MaxRows {
		return fault.Mark(fault.BadInput(fmt.Errorf("the input and the saved rows that it matches are %s, and a job takes at most %s; split the input", words.Count(pl.Shape.Rows, "row"), words.Number(plan.MaxRows))))
	}
	if pl.Mesh.Against = !fn.History; fn.History {
		pl.Shape.LeftRows, pl.InputStart, n.input = pl.Shape.Rows, recalled, uint32(recalled)
	}
	pl.Shape.Job++ // Workers keep the copies of each job, by their numbers.
	emit(&pl)
	emitNumbers(n)
	for batch := new(*rows.Copies); copies(batch); {
		emitCopies(moveCopies(*batch, n))
	}
	return nil
}

// A renamer gives edges other rows.
type renamer struct {
	spool *spill.Spool
	tally stats.Tally
}

func (r *renamer) rename(batch *edges.Batch, rename func(kernels.Pair) kernels.Pair, emit func(*edges.Batch)) error {
	list := make(edges.List, 0, batch.Size()/int64(unsafe.Sizeof(kernels.Pair{})))
	if err := edges.Each(func(e kernels.Pair) { list = append(list, rename(e)) }, batch); err != nil {
		return fault.Mark(err)
	}
	return fault.Mark(edges.Emit(r.spool, list, &r.tally, emit))
}

// placeHitsFn turns hits into edges of the job.
type placeHitsFn struct {
	Cells mesh.Settings

	renamer renamer
}

func (fn *placeHitsFn) Setup() { fn.renamer.spool = fn.Cells.Budget.NewSpool() }

func (fn *placeHitsFn) ProcessElement(h *hits, n *numbering, toLeaders, emit func(*edges.Batch), _ func(*stats.Tally)) error {
	if h.leaders {
		emit = toLeaders
	}
	return fn.renamer.rename(h.edges, func(e kernels.Pair) kernels.Pair {
		return edges.New(n.input+e.Left, n.splits[h.split]+e.Right, e.Score, fn.Cells.Directed)
	}, emit)
}

func (fn *placeHitsFn) FinishBundle(_ *numbering, _, _ func(*edges.Batch), emitTally func(*stats.Tally)) {
	emitTally(fn.renamer.tally.Take())
}

// moveEdgesFn makes room for the history before the input's rows.
type moveEdgesFn struct {
	Budget spill.Budget

	renamer renamer
}

func (fn *moveEdgesFn) Setup() { fn.renamer.spool = fn.Budget.NewSpool() }

func (fn *moveEdgesFn) ProcessElement(batch *edges.Batch, n *numbering, emit func(*edges.Batch), _ func(*stats.Tally)) error {
	return fn.renamer.rename(batch, func(e kernels.Pair) kernels.Pair {
		return kernels.Pair{Left: n.input + e.Left, Right: n.input + e.Right, Score: e.Score}
	}, emit)
}

func (fn *moveEdgesFn) FinishBundle(_ *numbering, _ func(*edges.Batch), emitTally func(*stats.Tally)) {
	emitTally(fn.renamer.tally.Take())
}

// moveCopies does the same for copies.
func moveCopies(c *rows.Copies, n *numbering) *rows.Copies {
	moved := &rows.Copies{List: make([]rows.Copy, len(c.List)), Scores: c.Scores}
	for i, one := range c.List {
		moved.List[i] = rows.Copy{Original: n.input + one.Original, Row: n.input + one.Row}
	}
	return moved
}
