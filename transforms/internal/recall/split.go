package recall

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	wire.Register(&fileList{}, &split{})
	beam.RegisterDoFn(&splitFn{})
}

type fileList struct{ Files []index.File }

func (l *fileList) Code(c *wire.Codec) { wire.Gob(c, l) }

func (l *fileList) String() string { return fmt.Sprintf("%d indexes", len(l.Files)) }

// A split is the consecutive saved rows that one worker takes at a time: part of a large index, or several small ones.
type split struct {
	Number int
	// First is how many saved rows precede it, and All how many there are.
	First, All int64
	// Several says that there is more than one index.
	Several bool
	Sources []source
}

func (s *split) Code(c *wire.Codec) { wire.Gob(c, s) }

func (s *split) String() string { return fmt.Sprintf("the saved rows from %d", s.First) }

// A source is a split's share of one index.
type source struct {
	File            index.File
	Sheaves, Labels index.Span
	// Fields counts those in each label.
	Fields int
}

// joinBytes returns about the most memory that it takes to join the rows of some sheaves, should none be sifted out.
func (s *Settings) joinBytes(count, nonzeros, size int64) int64 {
	const nonzeroBytes, growth = 36, 4
	if s.Shingles || s.Vectors.StaysDense() { // The rows stay as they are, once as read and once as kept, beside their cards or sketches.
		return rows.JoinBytes(count, 0, 0, 0) + growth*size
	}
	return rows.JoinBytes(count, nonzeros, 0, nonzeroBytes) + size
}

// room returns the memory of a portion, and likewise of a split.
func room(b spill.Budget) int64 { return b.FairRoom() / 2 }

type splitFn struct{ Settings Settings }

// splitBytes returns the joinBytes of a split. A kernel takes in the portion anew for each, so it should be several times that.
func (fn *splitFn) splitBytes(shape *plan.Shape) int64 {
	const leastBytes, timesInput, timesForTopK = 256 << 20, 8, 4
	wanted := max(leastBytes, timesInput*fn.Settings.joinBytes(int64(shape.Rows), shape.Nonzeros, shape.PackedBytes()))
	if fn.Settings.Cells.Kernel.TopK > 0 { // Each split also gives every row its own best matches.
		wanted *= timesForTopK
	}
	return min(wanted, room(fn.Settings.Cells.Budget))
}

func (fn *splitFn) ProcessElement(ctx context.Context, list *fileList, pl *plan.Plan, emit func(*split)) error {
	opened, err := index.OpenAll(ctx, list.Files)
	if err != nil {
		return fault.Mark(err)
	}
	next, bytes, limit := &split{All: index.Rows(opened), Several: len(opened) > 1}, int64(0), fn.splitBytes(&pl.Shape)
	end := int64(0) // of the rows so far
	for _, o := range opened {
		for sheaves, labels := o.Sheaves, o.Labels; len(labels.Headings) > 0; {
			own := source{File: o.File, Fields: len(o.Saved)}
			sheafFrames, labelFrames := 0, 0
			for rest := sheaves; labelFrames < len(labels.Headings) && bytes < limit; labelFrames++ {
				var some index.Span
				some, rest = rest.Cut(rest.Covering(labels.Headings[labelFrames].Count))
				count, nonzeros, size := some.Total()
				sheafFrames, end, bytes = sheafFrames+len(some.Headings), end+count, bytes+fn.Settings.joinBytes(count, nonzeros, size)
			}
			own.Sheaves, sheaves = sheaves.Cut(sheafFrames)
			own.Labels, labels = labels.Cut(labelFrames)
			if next.Sources = append(next.Sources, own); bytes >= limit || end == next.All {
				emit(next)
				next, bytes = &split{Number: next.Number + 1, First: end, All: next.All, Several: next.Several}, 0
			}
		}
	}
	return nil
}

// A chunk is what one thread reads at a time.
type chunk struct {
	*source
	index.Span
	// first is the number of its first row within the split.
	first uint32
}

// chunks cuts the frames that pick takes from each source.
func (s *split) chunks(pick func(*source) index.Span) (all []chunk) {
	first := uint32(0)
	for i := range s.Sources {
		src := &s.Sources[i]
		bytes := int64(spill.BatchBytes) // They stay in a core's cache.
		if storage.Remote(src.File.Path) {
			bytes *= 8 // Each is a request.
		}
		for span := range pick(src).Chunks(bytes) {
			count, _, _ := span.Total()
			all, first = append(all, chunk{src, span, first}), first+uint32(count)
		}
	}
	return all
}
