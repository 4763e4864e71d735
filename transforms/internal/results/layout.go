package results

import (
	"math"
	"sort"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	beam.RegisterDoFn(&measureFn{})
	beam.RegisterDoFn(&layoutFn{})
	wire.RegisterSide(&volume{})
}

// layOut counts the pairs that the edges stand for, and returns one *edges.Layout.
func layOut(s beam.Scope, settings Settings, j Joined, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("LayOut")
	volumes, ofEdges := beam.ParDo2(s, &measureFn{Histogram: settings.Histogram, Directed: settings.Directed}, j.Edges, wire.Side(j.Copies), wire.Side(j.Plan))
	layout, ofCopies := beam.ParDo2(s, &layoutFn{settings}, j.Plan, wire.Side(j.Copies), wire.Side(volumes))
	tallies.Add(ofEdges, ofCopies)
	return layout
}

// layout returns a job's layout, as yet without its pairs and parts.
func (s Settings) layout(pl *plan.Plan) *edges.Layout {
	return &edges.Layout{
		Job: pl.Shape.Job, LeftRows: pl.Shape.LeftRows, Rows: pl.Shape.Rows, SavedRows: pl.SavedRows, InputStart: pl.InputStart, Against: pl.Mesh.Against,
		Directed: s.Directed, Threshold: pl.Threshold, TopK: s.TopK, Top: pl.Top, Shards: s.Shards, NoStats: s.NoStats, Budget: s.Budget,
	}
}

// A volume says how much some edges amount to.
type volume struct {
	pairs int64
	// bytes has the memory that the edges will take in their parts, for equal ranges of left rows.
	bytes []int64
}

const (
	// volumeRanges is how finely parts can follow the edges. In sorted input a few rows may have most of them.
	volumeRanges = 4096
	// A part holds an edge three times, as it came and once for each direction, and a few of its pairs spelled out.
	partEdgeBytes, partPairBytes = 3 * 16, 2
	// partRowBytes is what a part takes for each left row. It also needs the labels of that row, and of each edge's right row.
	partRowBytes = 8
)

func (v *volume) Code(c *wire.Codec) {
	wire.Value(c, &v.pairs)
	wire.Slice(c, &v.bytes)
}

func newVolume(leftRows int) *volume {
	return &volume{bytes: make([]int64, min(volumeRanges, leftRows))}
}

// measureFn emits the volume of each bundle of edges.
type measureFn struct {
	Histogram, Directed bool

	copies *edges.CopyIndex
	volume *volume
	found  stats.Histogram
}

func (fn *measureFn) ProcessElement(batch *edges.Batch, copies func(**rows.Copies) bool, pl *plan.Plan, _ func(*volume), _ func(*stats.Tally)) error {
	if fn.copies == nil {
		fn.copies = edges.IndexCopies(pl.Shape.Job, pl.Shape.Rows, copies)
	}
	if fn.volume == nil {
		fn.volume, fn.found = newVolume(pl.Shape.LeftRows), stats.Histogram{Top: pl.Top}
	}
	pairs, err := batch.Open()
	if err != nil {
		return fault.Mark(err)
	}
	v := fn.volume
	for _, p := range *pairs {
		expanded := int64(fn.copies.Size(p.Left)) * int64(fn.copies.Size(p.Right))
		v.pairs += expanded
		fn.charge(p.Left, p.Right, &pl.Shape)
		if identical := fn.copies.Identical(p.Left); !fn.Directed && identical != nil && identical[len(identical)-1] > p.Right {
			fn.charge(p.Right, p.Left, &pl.Shape)
		}
		if fn.Histogram {
			fn.found.Add(p.Score, float64(expanded))
		}
	}
	return nil
}

// charge adds an edge to the ranges of its left original and of that one's copies, since the part of each gets it.
// Of many copies a few stand for all.
func (fn *measureFn) charge(left, right uint32, shape *plan.Shape) {
	const few = 8
	bytes, identical := fn.volume.bytes, fn.copies.Identical(left)
	if identical == nil {
		identical = []uint32{left}
	}
	stride := (len(identical) + few - 1) / few
	for i := 0; i < len(identical); i += stride {
		bytes[int64(identical[i])*int64(len(bytes))/int64(shape.LeftRows)] += partEdgeBytes + shape.MeanLabelBytes() + partPairBytes*int64(stride*fn.copies.Size(right))
	}
}

func (fn *measureFn) FinishBundle(_ func(**rows.Copies) bool, _ *plan.Plan, emit func(*volume), emitTally func(*stats.Tally)) {
	if fn.volume != nil {
		emit(fn.volume)
		emitTally(&stats.Tally{Found: fn.found})
		fn.volume = nil
	}
}

// layoutFn adds up the volumes, refuses too many pairs, and cuts the left rows into parts.
type layoutFn struct{ Settings Settings }

func (fn *layoutFn) ProcessElement(pl *plan.Plan, copies func(**rows.Copies) bool, volumes func(**volume) bool,
	emit func(*edges.Layout), emitTally func(*stats.Tally),
) error {
	s := fn.Settings
	l, bytes := s.layout(pl), newVolume(pl.Shape.LeftRows).bytes
	for _, v := range wire.All(volumes) {
		l.Pairs += v.pairs
		for i := range v.bytes {
			bytes[i] += v.bytes[i]
		}
	}
	found := stats.Histogram{Top: pl.Top, Floor: pl.Threshold}
	edges.IndexCopies(l.Job, l.Rows, copies).EachOwnPair(l, func(p kernels.Pair, pairs int64) {
		l.Pairs += pairs
		if s.Histogram {
			found.Add(p.Score, float64(pairs))
		}
	})
	if err := checkPairs(l, s.MaxPairs); err != nil {
		return err
	}
	l.Cuts = s.cut(l, bytes, pl.Shape.MeanLabelBytes())
	emit(l)
	emitTally(&stats.Tally{Pairs: l.Pairs, Found: found})
	return nil
}

// checkPairs refuses more than maxPairs, unless that is 0.
func checkPairs(l *edges.Layout, maxPairs int64) error {
	if maxPairs > 0 && l.Pairs > maxPairs {
		return fault.Mark(edges.TooManyPairs(words.Number(l.Pairs), maxPairs, l.TopK > 0))
	}
	return nil
}

const (
	// A part takes at most half of a step's memory, which leaves the rest for writing it.
	partsInStep = 2
	// minPartPairs is the size below which a part is not worth another worker.
	minPartPairs = 1 << 20
	maxParts     = 1 << 16
)

// cut returns where the parts start, and where the last ends. Each shard gets an
// equal number of left rows and of parts, so that it is simply its parts end to
// end. Within a shard the parts take equal memory. There are as few as fit in a
// worker's memory and give every worker two to write.
func (s Settings) cut(l *edges.Layout, edgeBytes []int64, labelBytes int64) []uint32 {
	sums := make([]float64, len(edgeBytes)+2)
	for i, bytes := range append(edgeBytes, 0) {
		sums[i+1] = sums[i] + float64(bytes)
	}
	bytesBefore := func(row int) float64 { // as if the edges were spread evenly within each range
		i, share := math.Modf(float64(row) * float64(len(edgeBytes)) / float64(max(1, l.LeftRows)))
		return float64(partRowBytes+labelBytes)*float64(row) + sums[int(i)]*(1-share) + sums[int(i)+1]*share
	}
	shards := max(1, s.Shards)
	start := func(shard int) int { return (shard*l.LeftRows + shards - 1) / shards }

	parts := 1.0
	for shard := range shards {
		parts = max(parts, float64(s.Budget.Portions(partsInStep*int64(bytesBefore(start(shard+1))-bytesBefore(start(shard))))))
	}
	if s.Workers > 1 {
		parts = max(parts, min(float64(2*s.Workers), float64(l.Pairs/minPartPairs))/float64(shards))
	}
	parts = math.Ceil(min(parts, maxParts/float64(shards)))

	var cuts []uint32
	for shard := range shards {
		lo, hi := start(shard), start(shard+1)
		for part := range int(parts) {
			bytes := bytesBefore(lo) + (bytesBefore(hi)-bytesBefore(lo))*float64(part)/parts
			cuts = append(cuts, uint32(lo+sort.Search(hi-lo, func(i int) bool { return bytesBefore(lo+i) >= bytes })))
		}
	}
	return append(cuts, uint32(l.LeftRows))
}
