package transforms

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/block"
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
			at, _ := slices.BinarySearch(set.numbers, set.copies[i].Original)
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
	slices.SortFunc(sets, func(a, b *rowSet) int { return int(a.numbers[0]) - int(b.numbers[0]) })
	firsts, count := findFirsts(sets)
	out := &rowSet{
		side: sets[0].side, block: sets[0].block,
		rows: make([]kernels.Row, 0, count), numbers: make([]uint32, 0, count), hashes: make([]uint64, 0, count), sizes: make([]uint32, 0, count),
	}
	classes := make([][]uint32, len(sets)) // each row's index in out
	for n, s := range sets {
		classes[n] = make([]uint32, len(s.rows))
		for i, first := range firsts[n] {
			if first.set != 0 {
				classes[n][i] = classes[first.set-1][first.row]
				out.addCopy(classes[n][i], s.numbers[i])
				continue
			}
			classes[n][i] = uint32(len(out.rows))
			out.rows, out.numbers = append(out.rows, s.rows[i]), append(out.numbers, s.numbers[i])
			out.hashes, out.sizes = append(out.hashes, s.hashes[i]), append(out.sizes, 1)
		}
		for _, c := range s.copies {
			i, _ := slices.BinarySearch(s.numbers, c.Original)
			out.addCopy(classes[n][i], c.Row)
		}
	}
	return out
}

// A twin is where an earlier, identical row is. Its set counts from 1, so the zero twin is none.
type twin struct{ set, row uint32 }

// findFirsts returns each row's earliest twin, and how many rows have none. Each thread takes a share of the hashes.
func findFirsts(sets []*rowSet) (firsts [][]twin, count int64) {
	total := 0
	for _, s := range sets {
		firsts, total = append(firsts, make([]twin, len(s.rows))), total+len(s.rows)
	}
	shares := min(parallel.Threads(), 1+total>>14, 256)
	var found atomic.Int64
	_ = parallel.For(context.Background(), shares, shares, func(_, share int) error { // It cannot fail.
		var seen hashing.Table
		seen.Reset(total / shares)
		for n, s := range sets {
			for i, key := range s.hashes {
				if int(uint8(key>>24))*shares>>8 != share {
					continue
				}
				at := seen.Find(key)
				for at.Value != 0 && !identical(s.rows[i], sets[at.Value-1].rows[at.Extra]) {
					key = hashing.Mix(key)
					at = seen.Find(key)
				}
				if at.Value == 0 {
					seen.Take(at, hashing.Slot{Key: key, Value: uint32(n + 1), Extra: uint32(i)})
				} else {
					firsts[n][i] = twin{at.Value, at.Extra}
				}
			}
		}
		found.Add(int64(seen.Used))
		return nil
	})
	return firsts, found.Load()
}

func (s *rowSet) addCopy(class, row uint32) {
	s.copies = append(s.copies, block.Copy{Original: s.numbers[class], Row: row})
	s.sizes[class]++
}

func identical(x, y kernels.Row) bool {
	return x.Rest == 0 && y.Rest == 0 && slices.Equal(x.Dims, y.Dims) && slices.Equal(x.Weights, y.Weights)
}
