package vectorize

import (
	"errors"
	"slices"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/stats"
)

func init() { beam.RegisterDoFn(&sumFn{}) }

// sumFn adds up the frequencies of a pile's terms over all batches, and answers their
// questions. It works on several piles at once.
type sumFn struct {
	Settings Settings

	spool *spill.Spool
	queue parallel.Queue[*summer]
	tally stats.Tally
}

func (fn *sumFn) Setup() {
	fn.spool, fn.queue.Heavy = fn.Settings.Budget.NewSpool(), true
	fn.queue.Room = pileRoom(fn.Settings.Budget)
}

// pileRoom returns the Room of a queue of piles. On a cluster those are in memory, while the direct runner has counted them already.
func pileRoom(budget spill.Budget) int64 {
	if budget.Direct {
		return 0
	}
	return budget.Working() / 2
}

func (fn *sumFn) ProcessElement(pile int, next func(**spill.Box[question]) bool,
	emit func(string, *spill.Box[answer]), emitSummary func(*summary), emitVocabulary func(*spill.Box[vocabulary]), emitFrame func(*index.Frame), _ func(*stats.Tally),
) error {
	s := &summer{settings: fn.Settings, spool: fn.spool, questions: wire.All(next)}
	return fault.Mark(fn.queue.AddSized(spill.Total(s.questions), func() (*summer, error) { return s, s.sumPile(pile) }, fn.deliver(emit, emitSummary, emitVocabulary, emitFrame)))
}

func (fn *sumFn) FinishBundle(emit func(string, *spill.Box[answer]), emitSummary func(*summary), emitVocabulary func(*spill.Box[vocabulary]), emitFrame func(*index.Frame), emitTally func(*stats.Tally)) error {
	err := fn.queue.Drain(fn.deliver(emit, emitSummary, emitVocabulary, emitFrame))
	fn.tally.ReadEnd = time.Now().UnixNano()
	emitTally(fn.tally.Take())
	return fault.Mark(err)
}

func (fn *sumFn) deliver(emit func(string, *spill.Box[answer]), emitSummary func(*summary), emitVocabulary func(*spill.Box[vocabulary]), emitFrame func(*index.Frame)) func(*summer) error {
	return func(s *summer) error {
		for _, a := range s.answers {
			fn.tally.Sent(stats.Terms, a.box)
			emit(a.batch, a.box)
		}
		for _, v := range s.vocabulary {
			fn.tally.Held(stats.Terms, v)
			emitVocabulary(v)
		}
		for _, f := range s.frames {
			fn.tally.Sent(stats.Index, f.Payload)
			emitFrame(f)
		}
		emitSummary(new(s.summary))
		return nil
	}
}

// A summer works on one pile.
type summer struct {
	settings  Settings
	spool     *spill.Spool
	questions []*spill.Box[question]
	// have has the terms of the current section. Value is a term's frequency, and Extra
	// its index among those of that frequency.
	have hashing.Table
	// hashed is that of the questions.
	hashed bool

	answers    []addressed
	vocabulary []*spill.Box[vocabulary]
	frames     []*index.Frame
	summary    summary
}

// An addressed is an answer and the key of its batch.
type addressed struct {
	batch string
	box   *spill.Box[answer]
}

// termBytes is the most that a summer takes for each term, while its table grows.
const termBytes = 112

// askedTermBytes is about what a question takes for each.
const askedTermBytes = 11

// sumPile takes the pile's hashes a section at a time: at first all at once, and half as many
// whenever their terms are too many for the memory. It reads the questions anew for each.
func (s *summer) sumPile(pile int) error {
	span := uint64(1) << (64 - s.settings.pileBits())
	budget, start, sections := s.settings.Budget, uint64(pile)*span, 1
	for left := span; left > 0; {
		fits, err := s.sum(start, span, int(budget.Room(sections)/termBytes)/parallel.Threads())
		if err == nil && !fits {
			span, sections = span/2, 2*sections
			continue
		}
		if err == nil {
			err = s.finishSection(start, span)
		}
		if err != nil {
			return err
		}
		start, left = start+span, left-span
	}
	s.questions, s.have = nil, hashing.Table{}
	return nil
}

// finishSection passes on the frequencies that sum has added up.
func (s *summer) finishSection(start, span uint64) error {
	if s.hashed {
		s.noteCommon(span)
		return nil
	}
	if err := errors.Join(s.summarize(start), s.freeze()); err != nil {
		return err
	}
	return s.answer(start, span)
}

// sum adds up the frequencies of the terms from start to start + span, unless they are more than most.
func (s *summer) sum(start, span uint64, most int) (fits bool, err error) {
	expected := max(1<<10, len(s.have.Slots)/8)
	if s.settings.Hashed { // Most terms are then asked about only once.
		expected = min(most/2, int(spill.Total(s.questions)/askedTermBytes))
	}
	s.have.Reset(expected)
	var asked []termCount
	s.summary.batches = nil
	for _, box := range s.questions {
		q, err := box.Open()
		if err != nil {
			return false, err
		}
		s.summary.batches, asked, s.hashed = append(s.summary.batches, q.sizes...), q.rows.loosen(asked), q.hashed
		for i, term := range q.terms {
			if term-start >= span {
				continue
			}
			if slot := s.have.Find(term); slot.Value != 0 {
				slot.Value += asked[i].Count
			} else if s.have.Take(slot, hashing.Slot{Key: term, Value: asked[i].Count}); s.have.Used > most {
				return false, nil
			}
		}
	}
	return true, nil
}

// summarize numbers the section's terms of each frequency in order of their hashes, and notes how many they are.
func (s *summer) summarize(start uint64) error {
	v := &vocabulary{}
	for _, slot := range s.have.Slots {
		if slot.Value == 1 {
			s.summary.singles++
		} else if s.settings.keeps(slot.Value) {
			v.terms = append(v.terms, slot.Key)
		}
	}
	slices.Sort(v.terms)
	terms := map[uint32]uint32{} // by frequency
	for _, term := range v.terms {
		slot := s.have.Find(term)
		slot.Extra = terms[slot.Value]
		terms[slot.Value]++
		v.rows = append(v.rows, slot.Value)
	}
	for frequency, count := range terms {
		s.summary.runs = append(s.summary.runs, run{Section: start, Frequency: frequency, Terms: count})
	}
	if !s.settings.Explains {
		return nil
	}
	box, err := spill.Hold(s.spool, v)
	s.vocabulary = append(s.vocabulary, box)
	return err
}

// answer tells each batch about its terms in the section.
func (s *summer) answer(start, span uint64) error {
	frozen, err := s.readFrozen()
	if err != nil {
		return err
	}
	var asked, known []termCount
	var indexes []uint32
	return spill.Each(s.questions, func(q *question) error {
		asked, indexes, known = q.rows.loosen(asked), indexes[:0], known[:0]
		for i, term := range q.terms {
			if term-start >= span {
				continue
			}
			if frozen.Used > 0 && frozen.Find(term).Value > 0 {
				known = append(known, termCount{Term: asked[i].Term, Count: frozen.Find(term).Value})
			}
			if slot := s.have.Find(term); s.settings.keeps(slot.Value) {
				asked[len(indexes)], indexes = termCount{Term: asked[i].Term, Count: slot.Value}, append(indexes, slot.Extra)
			}
		}
		if len(indexes)+len(known) == 0 {
			return nil
		}
		box, err := spill.Hold(s.spool, &answer{start, tighten(asked[:len(indexes)]), slices.Clone(indexes), tighten(known)})
		s.answers = append(s.answers, addressed{q.place.Key(), box})
		return err
	})
}
