package transforms

import (
	"unsafe"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/block"
	"github.com/allpairs/allpairs/kernels"
)

func init() { beam.RegisterDoFn(&weighFn{}) }

// weigh turns PCollection<*counts> into weighted rows, dealt to the mesh's
// blocks: PCollection<KV<2*block + side, *rowSet>>.
func (g *graph) weigh(s beam.Scope, counted, vocabulary, shape beam.PCollection) beam.PCollection {
	rows, tally := beam.ParDo2(s.Scope("Weigh"), &weighFn{Config: g.config}, counted, side(vocabulary), side(shape))
	g.tally(tally)
	return rows
}

type weighFn struct {
	Config config

	weigher *weigher
	queue   parallel.Queue[weighed]
}

type weighed struct {
	sets  []*rowSet
	tally *block.Tally
}

func (fn *weighFn) ProcessElement(c *counts, terms func(**vocabulary) bool, sh *shape, emit func(int, *rowSet), emitTally func(*block.Tally)) error {
	if fn.weigher == nil {
		fn.weigher = newWeigher(fn.Config.Params, sh, readVocabulary(terms))
	}
	return fault.Mark(fn.queue.Add(func() (weighed, error) {
		set, tally, err := fn.weigher.weigh(c)
		if err != nil {
			return weighed{}, err
		}
		return weighed{deal(set, sh.Blocks), tally}, nil
	}, deliverWeighed(emit, emitTally)))
}

func (fn *weighFn) FinishBundle(_ func(**vocabulary) bool, _ *shape, emit func(int, *rowSet), emitTally func(*block.Tally)) error {
	return fault.Mark(fn.queue.Drain(deliverWeighed(emit, emitTally)))
}

func deliverWeighed(emit func(int, *rowSet), emitTally func(*block.Tally)) func(weighed) error {
	return func(w weighed) error {
		for _, set := range w.sets {
			if len(set.rows) > 0 {
				emit(2*set.block+set.side, set)
			}
		}
		emitTally(w.tally)
		return nil
	}
}

// deal splits rows among blocks by their hashes. That is as even as the paper's
// cyclic deal, and brings identical rows together.
func deal(set *rowSet, blocks int) []*rowSet {
	set.hashes = make([]uint64, len(set.rows))
	for i, row := range set.rows {
		set.hashes[i] = rowHash(row, set.numbers[i])
	}
	if blocks == 1 {
		return []*rowSet{set}
	}
	sets := make([]*rowSet, blocks)
	for b := range sets {
		sets[b] = &rowSet{side: set.side, block: b}
	}
	for i, hash := range set.hashes {
		to := sets[hash>>32*uint64(blocks)>>32]
		to.rows, to.numbers, to.hashes = append(to.rows, set.rows[i]), append(to.numbers, set.numbers[i]), append(to.hashes, hash)
	}
	// Merging here as well keeps a much repeated row from making its block a hot key.
	for b, s := range sets {
		sets[b] = distinct([]*rowSet{s})
	}
	return sets
}

// rowHash is equal for identical rows. One that has a term of its own has no twin.
func rowHash(row kernels.Row, number uint32) uint64 {
	if row.Rest > 0 {
		return hashing.Mix(uint64(number))
	}
	dims := unsafe.Slice((*byte)(unsafe.Pointer(&row.Dims[0])), 4*len(row.Dims))
	weights := unsafe.Slice((*byte)(unsafe.Pointer(&row.Weights[0])), 8*len(row.Weights))
	return hashing.Mix(xxh3.Hash(dims)) ^ xxh3.Hash(weights)
}
