package transforms

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/internal/wire"
	"github.com/allpairs/allpairs/kernels"
)

func init() { beam.RegisterDoFn(&mergeFn{}) }

// merge keeps the first of each class of identical rows. It returns those as
// PCollection<*rowSet>, the others as PCollection<*block.Copies>, and a sample of
// the first as PCollection<*rowSet>.
func (g *graph) merge(s beam.Scope, weighted, shape beam.PCollection) (rows, copies, sample beam.PCollection) {
	s = s.Scope("MergeIdentical")
	rows, copies, sample, tally := beam.ParDo4(s, &mergeFn{g.config}, beam.GroupByKey(s, weighted), side(shape))
	g.tally(tally)
	return rows, copies, sample
}

type mergeFn struct{ Config config }

func (fn *mergeFn) ProcessElement(_ int, next func(**rowSet) bool, sh *shape,
	emit func(*rowSet), emitCopies func(*block.Copies), emitSample func(*rowSet), emitTally func(*block.Tally),
) {
	set := distinct(wire.All(next))
	for i := range set.copies {
		set.copies[i].Score = 1
		if fn.Config.Params.Measure == kernels.Dot {
			at, _ := slices.BinarySearch(set.numbers, set.copies[i].First)
			set.copies[i].Score = set.rows[at].Square()
		}
	}
	for list := range slices.Chunk(set.copies, 1<<16) {
		emitCopies(&block.Copies{List: list})
	}
	set.pieces(emit)
	drawSample(set, fn.Config.sampleRate(sh)).pieces(emitSample)
	emitTally(&block.Tally{DistinctRows: int64(len(set.rows))})
}

// distinct returns the first of each class among some sets of one block, and lists the other rows as copies.
func distinct(sets []*rowSet) *rowSet {
	out, total := &rowSet{side: sets[0].side, block: sets[0].block}, 0
	for _, s := range sets {
		total += len(s.rows)
	}
	slices.SortFunc(sets, func(a, b *rowSet) int { return int(a.numbers[0]) - int(b.numbers[0]) })
	out.rows, out.numbers = make([]kernels.Row, 0, total), make([]uint32, 0, total)
	out.hashes, out.sizes = make([]uint64, 0, total), make([]uint32, 0, total)
	var seen table // value is a class's index in out + 1
	seen.reset(total / 2)
	var classes []uint32 // of the current set's rows
	for _, s := range sets {
		classes = classes[:0]
		for i, row := range s.rows {
			key := s.hashes[i]
			found := seen.find(key)
			for found.value != 0 && !identical(row, out.rows[found.value-1]) {
				key = block.Mix(key)
				found = seen.find(key)
			}
			if found.value != 0 {
				classes = append(classes, found.value-1)
				out.addCopy(found.value-1, s.numbers[i])
				continue
			}
			classes = append(classes, uint32(len(out.rows)))
			out.rows, out.numbers = append(out.rows, row), append(out.numbers, s.numbers[i])
			out.hashes, out.sizes = append(out.hashes, s.hashes[i]), append(out.sizes, 1)
			seen.take(found, slot{key: key, value: uint32(len(out.rows))})
		}
		for _, c := range s.copies {
			i, _ := slices.BinarySearch(s.numbers, c.First)
			out.addCopy(classes[i], c.Row)
		}
	}
	return out
}

func (s *rowSet) addCopy(class, row uint32) {
	s.copies = append(s.copies, block.Copy{First: s.numbers[class], Row: row})
	s.sizes[class]++
}

func identical(x, y kernels.Row) bool {
	return x.Rest == 0 && y.Rest == 0 && slices.Equal(x.Dims, y.Dims) && slices.Equal(x.Weights, y.Weights)
}
