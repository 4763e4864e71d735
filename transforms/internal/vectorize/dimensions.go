package vectorize

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

// Only the statistics need to know how many different terms hashed rows have. That takes a shuffle of them all.

func init() {
	wire.Register(&spill.Box[termPile]{})
	beam.RegisterDoFn(&dealTermsFn{})
	beam.RegisterDoFn(&countTermsFn{})
}

func countDimensions(s beam.Scope, budget spill.Budget, counts beam.PCollection, tallies *stats.Collector) {
	s = s.Scope("CountDimensions")
	piles, dealt := beam.ParDo2(s, &dealTermsFn{Budget: budget}, counts)
	tallies.Add(dealt, beam.ParDo(s, &countTermsFn{Budget: budget}, beam.GroupByKey(s, piles)))
}

// A termPile has terms whose hashes start with the same termPileBits.
type termPile []uint64

const termPileBits = 8

func (p *termPile) Code(c *wire.Codec) { wire.Slice(c, (*[]uint64)(p)) }

type dealTermsFn struct {
	Budget spill.Budget

	dealer *spill.Dealer[termPile, uint64]
	queue  parallel.Queue[[]spill.Dealt[termPile]]
	tally  stats.Tally
}

func (fn *dealTermsFn) Setup() {
	const share = 8 // Tokenizing is at work meanwhile.
	fn.dealer, fn.queue.Room = spill.NewDealer[termPile](fn.Budget.NewSpool()), fn.Budget.FairRoom()/share
}

func (fn *dealTermsFn) ProcessElement(_ string, box *spill.Box[waitingCounts], emit func(int, *spill.Box[termPile]), _ func(*stats.Tally)) error {
	batch, err := box.Open() // By the time the queue gets to it, weighing may have emptied the box.
	if err != nil {
		return fault.Mark(err)
	}
	return fault.Mark(fn.queue.AddSized(box.Size(), func() ([]spill.Dealt[termPile], error) {
		return fn.dealer.Fill(func(h *spill.Hand[termPile, uint64]) error {
			for i, all := 0, rows.Packed(batch.hashed); i < all.Terms(); i++ {
				h.Add(int(all.Term(i)>>(64-termPileBits)), all.Term(i))
			}
			return nil
		})
	}, stats.Sender(&fn.tally, stats.Terms, emit)))
}

func (fn *dealTermsFn) FinishBundle(emit func(int, *spill.Box[termPile]), emitTally func(*stats.Tally)) error {
	send := stats.Sender(&fn.tally, stats.Terms, emit)
	err := fn.queue.Drain(send)
	if err == nil {
		err = fn.dealer.Flush(send)
	}
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

// countTermsFn counts the different terms of several piles at once, and of a large one in passes.
type countTermsFn struct {
	Budget spill.Budget

	queue parallel.Queue[int64]
	count int64
}

func (fn *countTermsFn) Setup() { fn.queue.Heavy, fn.queue.Room = true, pileRoom(fn.Budget) }

func (fn *countTermsFn) add(count int64) error {
	fn.count += count
	return nil
}

func (fn *countTermsFn) ProcessElement(_ int, next func(**spill.Box[termPile]) bool, _ func(*stats.Tally)) error {
	const growth = 3 // A set takes up to twice the bytes of its terms.
	boxes := wire.All(next)
	passes := uint64(fn.Budget.Portions(growth * spill.Total(boxes) * int64(parallel.Threads())))
	return fault.Mark(fn.queue.AddSized(spill.Total(boxes), func() (count int64, err error) {
		var set hashing.Set
		terms := make([]uint64, 0, uint64(spill.Total(boxes))/rows.HashBytes/passes)
		for pass := uint64(0); pass < passes && err == nil; pass++ {
			terms = terms[:0]
			err = spill.Each(boxes, func(pile *termPile) error {
				for _, term := range *pile {
					if term<<termPileBits>>32*passes>>32 == pass {
						terms = append(terms, term)
					}
				}
				return nil
			})
			set.Reset(terms)
			count += int64(len(set.Hashes))
		}
		return count, err
	}, fn.add))
}

func (fn *countTermsFn) FinishBundle(emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.add)
	emitTally(&stats.Tally{Dimensions: fn.count})
	fn.count = 0
	return fault.Mark(err)
}
