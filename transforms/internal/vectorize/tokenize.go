package vectorize

import (
	"slices"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/rows"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() { beam.RegisterDoFn(&tokenizeFn{}) }

// tokenizeFn turns each batch of records into its counts, keyed by the batch, and its
// questions, keyed by pile, and perhaps its fingerprints. It uses all cores.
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
	prints    *spill.Box[batchPrints] // or nil
	tally     *stats.Tally
}

func (fn *tokenizeFn) Setup() {
	fn.counters = &sync.Pool{New: func() any { return newCounter(fn.Settings) }}
	fn.counts, fn.questions = fn.Settings.Budget.NewSpool(), fn.Settings.Budget.NewSpool()
	fn.queue.Heavy, fn.queue.Room = true, fn.Settings.Budget.FairRoom()/2
}

func (fn *tokenizeFn) ProcessElement(r *records.Batch, emit func(string, *spill.Box[waitingCounts]), ask func(int, *spill.Box[question]),
	emitPrints func(*spill.Box[batchPrints]), _ func(*stats.Tally),
) error {
	if err := fn.Settings.checkFields(r); err != nil {
		return fault.Mark(err)
	}
	fn.tally.Rows += int64(r.Len())
	fn.tally.TextRows += int64(r.Texts.Len())
	fn.tally.EmptiedRows += int64(r.Emptied)
	fn.tally.TextBytes += int64(len(r.Texts.Data))
	if fn.Settings.SublinearTF && fn.Settings.weighting(r.Numeric()) != TFIDF {
		fn.tally.Warn("sublinear", "--sublinear_tf has no effect without --weighting=tfidf")
	}
	for _, portion := range fn.Settings.cut(r) {
		const growth = 4 // A text, its tokens and their terms.
		if err := fn.queue.AddSized(growth*int64(portion.Bytes()), func() (*tokenized, error) { return fn.tokenize(portion) }, fn.deliver(emit, ask, emitPrints)); err != nil {
			return fault.Mark(err)
		}
	}
	return nil
}

// cut returns a batch in portions of at most about a million terms. With several
// sizes of n-gram, a text's counts take many times the memory of its bytes.
func (s Settings) cut(r *records.Batch) (portions []*records.Batch) {
	const maxTerms, wordBytes = 1 << 20, 5
	maxBytes := maxTerms / (s.Text.MaxN - s.Text.MinN + 1)
	if s.Text.ByTokens() {
		maxBytes *= wordBytes
	}
	if len(r.Texts.Data) <= maxBytes {
		return []*records.Batch{r}
	}
	for lo, hi := 0, 0; lo < r.Len(); lo = hi {
		start, _ := packed.Span(r.Texts.Ends, lo)
		last, _ := slices.BinarySearch(r.Texts.Ends, start+maxBytes)
		hi = min(r.Len(), last+1)
		portion := r.Portion(lo, hi)
		portion.Place.Portion, portions = len(portions), append(portions, portion)
	}
	portions[0].LabelBytes = r.LabelBytes
	return portions
}

func (fn *tokenizeFn) FinishBundle(emit func(string, *spill.Box[waitingCounts]), ask func(int, *spill.Box[question]), emitPrints func(*spill.Box[batchPrints]), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, ask, emitPrints))
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

// longBatchBytes is the text from which a batch must have a very long row. Its counter grows several times as large, and is not used again.
const longBatchBytes = 6 << 20

func (fn *tokenizeFn) tokenize(r *records.Batch) (t *tokenized, err error) {
	counter := fn.counters.Get().(*counter)
	if len(r.Texts.Data) < longBatchBytes {
		defer fn.counters.Put(counter)
	}
	if r.Length > 0 && !fn.Settings.staysDense() {
		r = r.AsSparse()
	}
	var waiting *waitingCounts
	size := batchSize{Place: r.Place, Rows: r.Len(), LabelBytes: r.LabelBytes, Hashed: fn.Settings.staysHashed(r.Numeric())}
	switch {
	case r.Length > 0:
		counter.reset(r, 0)
		waiting = &waitingCounts{place: r.Place, dense: r.Values, keys: counter.keys}
		size.Nonzeros, size.Numeric, size.Keyed = int64(r.Values.Len()), true, counter.keys != nil
		size.Length, size.ValueBytes = r.Length, r.Values.Bytes()/r.Values.Len()
	case size.Hashed:
		waiting = counter.hash(r)
		size.Nonzeros = int64(rows.Packed(waiting.hashed).Terms())
	default:
		waiting = counter.count(r).wait(r.Place, fn.Settings.Sheaves)
		size.Nonzeros, size.Numeric = int64(len(counter.nonzeros)), len(counter.values)+len(counter.fieldEnds) > 0 || fn.Settings.Frozen != nil
		size.Keyed = counter.keys != nil
	}
	waiting.ids = r.IDs
	t = &tokenized{batch: r.Place.Key(), tally: counter.tally.Take()}
	t.counts, err = spill.Hold(fn.counts, waiting)
	if prints := (&batchPrints{r.Place, counter.prints}); err == nil && !prints.empty() {
		t.prints, err = spill.Hold(fn.counts, prints)
	}
	for pile, q := range counter.questions(size, fn.Settings.pileBits()) {
		if err == nil && len(q.terms)+len(q.sizes) > 0 {
			var box *spill.Box[question]
			box, err = spill.Hold(fn.questions, &q)
			t.questions = append(t.questions, spill.Dealt[question]{Pile: pile, Box: box})
		}
	}
	return t, err
}

func (fn *tokenizeFn) deliver(emit func(string, *spill.Box[waitingCounts]), ask func(int, *spill.Box[question]), emitPrints func(*spill.Box[batchPrints])) func(*tokenized) error {
	return func(t *tokenized) error {
		if fn.tally.Add(t.tally); t.prints != nil {
			fn.tally.Held(stats.Groups, t.prints)
			emitPrints(t.prints)
		}
		fn.tally.Sent(stats.Counts, t.counts)
		emit(t.batch, t.counts)
		return stats.Sender(&fn.tally, stats.Terms, ask)(t.questions)
	}
}
