package vectorize

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func init() {
	wire.RegisterSide(&census{})
	beam.RegisterDoFn(&censusFn{})
}

// A census is what a batch of rows cannot know by itself: how many rows there
// are, how many come before it, and which dimensions its answers stand for.
type census struct {
	plan.Shape
	places []records.Place // of all batches, in order
	starts []uint32        // the number of each one's first row

	runs []run
	limits
}

// censusFn numbers the rows and the dimensions. One worker does that for the whole job.
type censusFn struct{ Settings Settings }

// maxDims leaves room in 32 bits for the sum of two dimensions.
const maxDims = math.MaxInt32

func (fn *censusFn) ProcessElement(_ []byte, next func(**summary) bool,
	emit func(*census), emitShape func(*plan.Shape), emitFrequencies func(*plan.Frequencies), emitWeighting func(*rows.Weighting), emitTally func(*stats.Tally),
) error {
	var all summary
	for _, s := range wire.All(next) {
		all.runs, all.batches, all.singles = append(all.runs, s.runs...), append(all.batches, s.batches...), all.singles+s.singles
		all.digest += s.digest
		all.common.terms, all.common.rows = append(all.common.terms, s.common.terms...), append(all.common.rows, s.common.rows...)
	}
	c := &census{Shape: plan.Shape{Job: rand.Uint64()}}
	c.numberRows(all.batches)
	c.limits, c.Descent = fn.Settings.limits(c.Rows), hashing.Mix(all.digest^uint64(c.Rows))
	if fn.Settings.Frozen == nil {
		all.runs = slices.DeleteFunc(all.runs, func(r run) bool { return c.drops(int(r.Frequency)) })
	}
	if err := c.checkLengths(all.batches); err != nil {
		return fault.Mark(err)
	}
	frequencies := c.numberDims(all.runs)
	if c.Length > 0 {
		frequencies, c.Dense = c.numberDenseDims(), fn.Settings.DenseKernel
	}
	switch {
	case c.Rows > plan.MaxRows:
		return fault.Mark(fault.BadInput(fmt.Errorf("the input has %s, and a job takes at most %s; split it", words.Count(c.Rows, "row"), words.Number(plan.MaxRows))))
	case c.Dims > maxDims:
		return fault.Mark(fault.BadInput(fmt.Errorf("%s are in two or more rows, and a job takes at most %s; raise --min_df", words.Count(c.Dims, "term"), words.Number(maxDims))))
	}
	idfs := make([]float64, len(frequencies.Rows))
	for i, have := range frequencies.Rows {
		idfs[i] = c.idf(int(have))
	}
	weighting, tally := rows.NewWeighting(frequencies.Ends, idfs, fn.Settings.SublinearTF), &stats.Tally{Dimensions: int64(c.Dims)}
	if !c.drops(1) || fn.Settings.Frozen != nil {
		tally.Dimensions += all.singles
	}
	if weighting.Hashed, weighting.Length, weighting.Dense = c.Hashed, c.Length, c.Dense; c.Hashed {
		c.Shared, c.Dims = c.Nonzeros, int(min(c.Nonzeros, maxDims))
		frequencies.Common, frequencies.CommonRows = all.common.terms, all.common.rows
	}
	emit(c)
	emitShape(new(c.Shape))
	emitFrequencies(frequencies)
	emitWeighting(weighting)
	emitTally(tally)
	return nil
}

func (c *census) numberRows(batches []batchSize) {
	slices.SortFunc(batches, func(a, b batchSize) int { return a.Place.Compare(b.Place) })
	for _, b := range batches {
		c.places, c.starts = append(c.places, b.Place), append(c.starts, uint32(c.Rows))
		c.Rows, c.Nonzeros, c.LabelBytes, c.Numeric = c.Rows+b.Rows, c.Nonzeros+b.Nonzeros, c.LabelBytes+b.LabelBytes, c.Numeric || b.Numeric
		if c.Hashed, c.Keyed = b.Hashed, b.Keyed; b.Place.Collection == 0 {
			c.LeftRows = c.Rows
		}
	}
}

// numberDims puts the most frequent terms first. Ties keep the order of their
// hashes, so the order depends on nothing but the data: not on the piles or the sections.
func (c *census) numberDims(runs []run) *plan.Frequencies {
	c.runs = runs
	slices.SortFunc(c.runs, func(a, b run) int {
		return cmp.Or(cmp.Compare(b.Frequency, a.Frequency), cmp.Compare(a.Section, b.Section))
	})
	f := &plan.Frequencies{}
	for i, r := range c.runs {
		c.runs[i].First = uint32(c.Dims)
		c.Dims, c.Shared = c.Dims+int(r.Terms), c.Shared+int64(r.Terms)*int64(r.Frequency)
		if i+1 == len(c.runs) || c.runs[i+1].Frequency != r.Frequency {
			f.Ends, f.Rows = append(f.Ends, uint32(c.Dims)), append(f.Rows, r.Frequency)
		}
	}
	return f
}

func (c *census) Code(codec *wire.Codec) {
	c.Shape.Code(codec)
	wire.Slice(codec, &c.places)
	wire.Slice(codec, &c.starts)
	wire.Slice(codec, &c.runs)
	wire.Value(codec, &c.limits)
}

func (c *census) String() string { return fmt.Sprintf("the census of %d rows", c.Rows) }

// number returns that of a batch.
func (c *census) number(place records.Place) int {
	at, _ := slices.BinarySearchFunc(c.places, place, records.Place.Compare)
	return at
}

// start returns the number of a batch's first row.
func (c *census) start(place records.Place) uint32 { return c.starts[c.number(place)] }

// describe names a row as the user counts them.
func (c *census) describe(row uint32) string {
	if int(row) < c.LeftRows {
		return fmt.Sprintf("row %d of the input", row+1)
	}
	return fmt.Sprintf("row %d of --against", int(row)-c.LeftRows+1)
}
