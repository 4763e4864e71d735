package vectorize

import (
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&tokenizeFn{}) }

// tokenizeFn turns each batch of records into its counts, keyed by the batch, and its
// questions, keyed by pile. It uses all cores.
type tokenizeFn struct {
	Settings Settings

	counters *sync.Pool
	// The questions are used up long before the counts, and so have files of their own.
	counts, questions *spill.Spool
	queue             parallel.Queue[*tokenized]
	tally             stats.Tally
}

type tokenized struct {
	batch     string
	counts    *spill.Box[waitingCounts]
	questions []spill.Dealt[question]
}

func (fn *tokenizeFn) Setup() {
	fn.counters = &sync.Pool{New: func() any { return &counter{tokenizer: text.New(fn.Settings.Text)} }}
	fn.counts, fn.questions = fn.Settings.Budget.NewSpool(), fn.Settings.Budget.NewSpool()
	fn.queue.Heavy = true
}

func (fn *tokenizeFn) ProcessElement(r *records.Batch, emit func(string, *ingredient), ask func(int, *spill.Box[question]), _ func(*stats.Tally)) error {
	fn.tally.Rows += int64(r.Len())
	fn.tally.TextBytes += int64(len(r.Texts.Data))
	if fn.Settings.SublinearTF && fn.Settings.weighting(r.Numeric()) != TFIDF {
		fn.tally.Warn("sublinear", "--sublinear_tf has no effect without --weighting=tfidf")
	}
	return fault.Mark(fn.queue.Add(func() (*tokenized, error) { return fn.tokenize(r) }, fn.deliver(emit, ask)))
}

func (fn *tokenizeFn) FinishBundle(emit func(string, *ingredient), ask func(int, *spill.Box[question]), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, ask))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func (fn *tokenizeFn) tokenize(r *records.Batch) (t *tokenized, err error) {
	counter := fn.counters.Get().(*counter)
	defer fn.counters.Put(counter)
	c := counter.count(r)
	t = &tokenized{batch: r.Place.Key()}
	t.counts, err = spill.Hold(fn.counts, c.wait(r.Place))
	for pile, q := range c.questions(r, fn.Settings.pileBits()) {
		if err == nil && len(q.terms)+len(q.sizes) > 0 {
			var box *spill.Box[question]
			box, err = spill.Hold(fn.questions, &q)
			t.questions = append(t.questions, spill.Dealt[question]{Pile: pile, Box: box})
		}
	}
	return t, err
}

func (fn *tokenizeFn) deliver(emit func(string, *ingredient), ask func(int, *spill.Box[question])) func(*tokenized) error {
	return func(t *tokenized) error {
		fn.tally.Sent(stats.Counts, t.counts)
		emit(t.batch, &ingredient{counts: t.counts})
		return stats.Sender(&fn.tally, stats.Terms, ask)(t.questions)
	}
}
