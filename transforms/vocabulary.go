package transforms

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/radix"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	beam.RegisterDoFn(&orderFn{})
	wire.Register(&vocabulary{}, &shape{})
}

// A vocabulary lists the terms that two or more rows have, most frequent first.
// A term's dimension is its rank here, less the number that MaxDF drops. It
// travels in pieces, each of which knows the rank at which it starts.
type vocabulary struct {
	start   int
	terms   []uint64
	rows    []uint32
	columns []uint16
}

func (v *vocabulary) Code(c *wire.Codec) {
	wire.Value(c, &v.start)
	wire.Slice(c, &v.terms)
	wire.Slice(c, &v.rows)
	wire.Slice(c, &v.columns)
}

func (v *vocabulary) String() string {
	return fmt.Sprintf("%d terms from rank %d", len(v.terms), v.start)
}

func readVocabulary(next func(**vocabulary) bool) *vocabulary {
	pieces := wire.All(next)
	slices.SortFunc(pieces, func(a, b *vocabulary) int { return a.start - b.start })
	all := &vocabulary{}
	for _, v := range pieces {
		all.terms, all.rows, all.columns = append(all.terms, v.terms...), append(all.rows, v.rows...), append(all.columns, v.columns...)
	}
	return all
}

// A shape is the size of the data, and what follows from that alone.
type shape struct {
	LeftRows, Rows int
	Nonzeros       int64
	// Common is the number of ranks that MaxDF drops.
	Common int
	// SinglesCount says that terms which only one row has count towards its norm.
	SinglesCount bool
	// Blocks is the mesh's Q.
	Blocks int

	places []records.Place // of all blocks, in order
	firsts []uint32        // and the numbers of their first rows
}

func (s *shape) Code(c *wire.Codec) {
	wire.JSON(c, s)
	wire.Slice(c, &s.places)
	wire.Slice(c, &s.firsts)
}

func (s *shape) String() string { return fmt.Sprintf("the shape of %d rows", s.Rows) }

// first returns the number of a block's first row.
func (s *shape) first(place records.Place) uint32 {
	at, _ := slices.BinarySearchFunc(s.places, place, records.Place.Compare)
	return s.firsts[at]
}

// orderDimensions turns the blocks' frequencies into PCollection<*vocabulary> and one *shape.
func (g *graph) orderDimensions(s beam.Scope, byShard beam.PCollection) (pieces, theShape beam.PCollection) {
	s = s.Scope("OrderDimensions")
	sums, readEnd := beam.ParDo2(s, &sumFrequenciesFn{}, beam.GroupByKey(s, byShard))
	pieces, theShape, tally := beam.ParDo3(s, &orderFn{g.config}, beam.Impulse(s), wire.Side(sums))
	g.tally(readEnd)
	g.tally(tally)
	return pieces, theShape
}

type orderFn struct{ Config config }

// maxRows leaves room in 32 bits for sums of two row numbers.
const maxRows = math.MaxInt32

func (fn *orderFn) ProcessElement(ctx context.Context, _ []byte, next func(**frequencies) bool,
	emit func(*vocabulary), emitShape func(*shape), emitTally func(*stats.Tally),
) error {
	p := fn.Config.Params
	shards := wire.All(next)
	slices.SortFunc(shards, func(a, b *frequencies) int { return a.shard - b.shard })
	var all frequencies
	for _, f := range shards {
		all.terms, all.rows = append(all.terms, f.terms...), append(all.rows, f.rows...)
		all.blocks, all.single = append(all.blocks, f.blocks...), all.single+f.single
	}
	sh := measure(all.blocks)
	if sh.Rows > maxRows {
		return fault.Mark(fmt.Errorf("the input has %s, and a job takes at most %s; split it", words.Count(sh.Rows, "row"), words.Number(maxRows)))
	}
	sh.Blocks = fn.Config.chooseBlocks(sh)

	v := rank(&all, sh.Rows, p.MinDF)
	most := p.MaxDF * float64(sh.Rows)
	for sh.Common < len(v.rows) && float64(v.rows[sh.Common]) > most {
		sh.Common++
	}
	sh.SinglesCount = p.MinDF <= 1 && most >= 1
	tally := &stats.Tally{Dimensions: int64(len(v.rows) - sh.Common), Mesh: fmt.Sprintf("%dx%d", sh.Blocks, p.Columns)}
	if sh.SinglesCount {
		tally.Dimensions += all.single
	}
	tally.ColumnLoad = bin(v.columns[sh.Common:], v.rows[sh.Common:], p.Columns, p.Binning)
	stats.PublishLoad(ctx, tally.ColumnLoad)

	const pieceTerms = 1 << 16
	for lo := 0; lo < len(v.terms); lo += pieceTerms {
		hi := min(len(v.terms), lo+pieceTerms)
		emit(&vocabulary{lo, v.terms[lo:hi], v.rows[lo:hi], v.columns[lo:hi]})
	}
	emitShape(sh)
	emitTally(tally)
	return nil
}

// measure numbers the rows of all blocks.
func measure(blocks []blockSize) *shape {
	slices.SortFunc(blocks, func(a, b blockSize) int { return a.Place.Compare(b.Place) })
	sh := &shape{}
	for _, b := range blocks {
		sh.places, sh.firsts = append(sh.places, b.Place), append(sh.firsts, uint32(sh.Rows))
		sh.Rows, sh.Nonzeros = sh.Rows+b.Rows, sh.Nonzeros+int64(b.Nonzeros)
		if b.Place.Collection == 0 {
			sh.LeftRows = sh.Rows
		}
	}
	return sh
}

// rank orders the terms that at least minDF of the rows have. Ties keep the
// order of their hashes, so the order depends on nothing but the data.
func rank(f *frequencies, rows, minDF int) *vocabulary {
	keys := make([]uint64, 0, len(f.rows)) // the rows that lack the term, then its index
	for i, have := range f.rows {
		if int(have) >= minDF {
			keys = append(keys, uint64(rows-int(have))<<32|uint64(i))
		}
	}
	keys, _ = radix.Sort(keys, nil, 32, bits.Len(uint(rows)))
	v := &vocabulary{terms: make([]uint64, len(keys)), rows: make([]uint32, len(keys)), columns: make([]uint16, len(keys))}
	for r, key := range keys {
		v.terms[r], v.rows[r] = f.terms[uint32(key)], f.rows[uint32(key)]
	}
	return v
}

// bin deals dimensions, heaviest first, to columns and returns each column's
// load: the products that its inverted lists cause. The paper's "first fit" puts
// each on the least loaded column.
func bin(columns []uint16, rows []uint32, count int, binning string) []float64 {
	loads := make([]float64, count)
	for d, n := range rows {
		column := d % count
		if binning != cyclic && count > 1 {
			column = slices.Index(loads, slices.Min(loads))
		}
		columns[d] = uint16(column)
		loads[column] += float64(n) * float64(n+1) / 2
	}
	return loads
}
