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

// frequencies says how many rows have each of some terms. The first shard also
// says how many rows each block has.
type frequencies struct {
	shard  int
	terms  []uint64
	rows   []uint32
	blocks []blockSize
	// single counts the terms that only one row has, once they are left out.
	single int64
}

type blockSize struct {
	Place          records.Place
	Rows, Nonzeros int
}

func (f *frequencies) Code(c *wire.Codec) {
	wire.Value(c, &f.shard)
	wire.Slice(c, &f.terms)
	wire.Slice(c, &f.rows)
	wire.Slice(c, &f.blocks)
	wire.Value(c, &f.single)
}

func (f *frequencies) String() string { return fmt.Sprintf("frequencies of %d terms", len(f.terms)) }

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
	shards []frequencies
}

func (fn *tokenizeFn) Setup() {
	fn.counters = &sync.Pool{New: func() any { return &counter{tokenizer: fn.Config.Params.tokenizer()} }}
	fn.budget = memory.Budget(fn.Config.Params.Memory)
}

func (fn *tokenizeFn) ProcessElement(r *records.Batch, emit func(*counts), emitShard func(int, *frequencies), _ func(*stats.Tally)) error {
	fn.tally.TextBytes += int64(len(r.Texts.Data))
	if p := fn.Config.Params; p.SublinearTF && p.weighting(r.Numeric()) != tfidf {
		fn.tally.Warn("sublinear", "--sublinear_tf has no effect without --weighting=tfidf")
	}
	return fault.Mark(fn.queue.Add(func() (tokenized, error) {
		counter := fn.counters.Get().(*counter)
		defer fn.counters.Put(counter)
		c := counter.count(r)
		return tokenized{c, c.frequencies(fn.shardBits())}, nil
	}, fn.deliver(emit, emitShard)))
}

func (fn *tokenizeFn) FinishBundle(emit func(*counts), emitShard func(int, *frequencies), emitTally func(*stats.Tally)) error {
	if err := fn.queue.Drain(fn.deliver(emit, emitShard)); err != nil {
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

func (fn *tokenizeFn) deliver(emit func(*counts), emitShard func(int, *frequencies)) func(tokenized) error {
	return func(t tokenized) error {
		c := t.counts
		fn.tally.Rows += int64(len(c.ends))
		fn.needed += localBytes(len(c.ends), len(c.cells))
		if fn.Config.Params.Direct && fn.needed > fn.budget {
			return fmt.Errorf("the vectors do not fit in memory: the first %s already need more than %s; "+
				"raise --memory if the machine has more, split the input, or use a cluster with --runner=flink or dataflow",
				words.Count(fn.tally.Rows, "row"), words.Bytes(fn.budget))
		}
		emit(c)
		for shard := range t.shards {
			if f := &t.shards[shard]; shard == 0 || len(f.terms) > 0 {
				emitShard(shard, f)
			}
		}
		return nil
	}
}

// frequencies deals the block's terms to shards by their first bits.
func (c *counts) frequencies(bits int) []frequencies {
	rows := make([]uint32, len(c.terms))
	for _, cell := range c.cells {
		rows[cell.term]++
	}
	shards := make([]frequencies, 1<<bits)
	room := len(c.terms) >> bits * 9 / 8
	for i := range shards {
		shards[i] = frequencies{terms: make([]uint64, 0, room), rows: make([]uint32, 0, room)}
	}
	for i, term := range c.terms {
		if f := &shards[term>>(64-bits)]; rows[i] > 0 {
			f.terms, f.rows = append(f.terms, term), append(f.rows, rows[i])
		}
	}
	shards[0].blocks = []blockSize{{c.place, len(c.ends), len(c.cells)}}
	return shards
}
