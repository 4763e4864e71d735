package vectorize

import (
	"fmt"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&tokenizeFn{}) }

// tokenizeFn turns each batch of records into its counts, on all cores. It also
// emits the batch's frequencies, keyed by pile, for sumFrequenciesFn to add up.
type tokenizeFn struct {
	Settings Settings

	counters *sync.Pool
	queue    parallel.Queue[tokenized]
	tally    stats.Tally
	// held is what this DoFn has emitted so far.
	held struct{ rows, nonzeros int64 }
}

type tokenized struct {
	counts *counts
	piles  []frequencies
}

func (fn *tokenizeFn) Setup() {
	fn.counters = &sync.Pool{New: func() any { return &counter{tokenizer: text.New(fn.Settings.Text)} }}
}

func (fn *tokenizeFn) ProcessElement(r *records.Batch, emit func(*counts), emitPile func(int, *frequencies), _ func(*stats.Tally)) error {
	fn.tally.TextBytes += int64(len(r.Texts.Data))
	if fn.Settings.SublinearTF && fn.Settings.weighting(r.Numeric()) != TFIDF {
		fn.tally.Warn("sublinear", "--sublinear_tf has no effect without --weighting=tfidf")
	}
	return fault.Mark(fn.queue.Add(func() (tokenized, error) {
		counter := fn.counters.Get().(*counter)
		defer fn.counters.Put(counter)
		c := counter.count(r)
		return tokenized{c, c.frequencies(pileBits(fn.Settings.Workers))}, nil
	}, fn.deliver(emit, emitPile)))
}

func (fn *tokenizeFn) FinishBundle(emit func(*counts), emitPile func(int, *frequencies), emitTally func(*stats.Tally)) error {
	if err := fn.queue.Drain(fn.deliver(emit, emitPile)); err != nil {
		return fault.Mark(err)
	}
	emitTally(fn.tally.Take())
	return nil
}

func (fn *tokenizeFn) deliver(emit func(*counts), emitPile func(int, *frequencies)) func(tokenized) error {
	return func(t tokenized) error {
		if err := fn.hold(t.counts); err != nil {
			return err
		}
		fn.tally.Rows += int64(len(t.counts.ends))
		emit(t.counts)
		for pile := range t.piles {
			if f := &t.piles[pile]; len(f.terms)+len(f.batches) > 0 {
				emitPile(pile, f)
			}
		}
		return nil
	}
}

// The least memory of a job in one process, which for a while holds both the counts and the weights of all rows.
const heldNonzeroBytes, heldRowBytes = 24, 200

// hold stops a job in one process as soon as it is clear that its rows will not fit.
func (fn *tokenizeFn) hold(c *counts) error {
	fn.held.rows += int64(len(c.ends))
	fn.held.nonzeros += int64(len(c.nonzeros))
	budget := memory.Budget(fn.Settings.Memory)
	if !fn.Settings.Direct || heldNonzeroBytes*fn.held.nonzeros+heldRowBytes*fn.held.rows <= budget {
		return nil
	}
	return fmt.Errorf("the vectors do not fit in memory: the first %s already need more than %s; "+
		"raise --memory if the machine has more, split the input, or use a cluster with --runner=flink or dataflow",
		words.Count(fn.held.rows, "row"), words.Bytes(budget))
}
