package transforms

import (
	"fmt"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() {
	beam.RegisterDoFn(&tokenizeFn{})
	wire.Register(&frequencies{})
}

// tokenize turns PCollection<*block.Records> into PCollection<*counts>, and
// into each block's frequencies as PCollection<KV<shard, *frequencies>>.
func (g *graph) tokenize(s beam.Scope, input beam.PCollection) (counted, byShard beam.PCollection) {
	counted, byShard, tally := beam.ParDo3(s.Scope("Tokenize"), &tokenizeFn{Config: g.config}, input)
	g.tally(tally)
	return counted, byShard
}

type tokenizeFn struct {
	Config config

	counters *sync.Pool
	queue    parallel.Queue[tokenized]
	tally    stats.Tally
	budget   int64
	needed   int64
}

type tokenized struct {
	counts *counts
	piles  []frequencies
}

func (fn *tokenizeFn) Setup() {
	fn.counters = &sync.Pool{New: func() any { return &counter{tokenizer: fn.Config.Params.tokenizer()} }}
	fn.budget = memory.Budget(fn.Config.Params.Memory)
}

func (fn *tokenizeFn) ProcessElement(r *records.Batch, emit func(*counts), emitPile func(int, *frequencies), _ func(*stats.Tally)) error {
	fn.tally.TextBytes += int64(len(r.Texts.Data))
	if p := fn.Config.Params; p.SublinearTF && p.weighting(r.Numeric()) != tfidf {
		fn.tally.Warn("sublinear", "--sublinear_tf has no effect without --weighting=tfidf")
	}
	return fault.Mark(fn.queue.Add(func() (tokenized, error) {
		counter := fn.counters.Get().(*counter)
		defer fn.counters.Put(counter)
		c := counter.count(r)
		return tokenized{c, c.frequencies(fn.shardBits())}, nil
	}, fn.deliver(emit, emitPile)))
}

func (fn *tokenizeFn) FinishBundle(emit func(*counts), emitPile func(int, *frequencies), emitTally func(*stats.Tally)) error {
	if err := fn.queue.Drain(fn.deliver(emit, emitPile)); err != nil {
		return fault.Mark(err)
	}
	emitTally(fn.tally.Take())
	return nil
}

func (fn *tokenizeFn) shardBits() int {
	if fn.Config.Params.Workers > 8 {
		return 8
	}
	return 4
}

func (fn *tokenizeFn) deliver(emit func(*counts), emitPile func(int, *frequencies)) func(tokenized) error {
	return func(t tokenized) error {
		c := t.counts
		fn.tally.Rows += int64(len(c.ends))
		fn.needed += localBytes(len(c.ends), len(c.nonzeros))
		if fn.Config.Params.Direct && fn.needed > fn.budget {
			return fmt.Errorf("the vectors do not fit in memory: the first %s already need more than %s; "+
				"raise --memory if the machine has more, split the input, or use a cluster with --runner=flink or dataflow",
				words.Count(fn.tally.Rows, "row"), words.Bytes(fn.budget))
		}
		emit(c)
		for pile := range t.piles {
			if f := &t.piles[pile]; pile == 0 || len(f.terms) > 0 {
				emitPile(pile, f)
			}
		}
		return nil
	}
}
