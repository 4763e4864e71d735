package vectorize

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/hashing"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/stats"
)

// An index freezes the frequencies of the job that saved it, so that a later job gives its rows the very same weights. That job still
// counts its own, to number its dimensions. The frozen ones go to the same piles, which look them up for the batches.

func init() {
	wire.Register(&frozenPart{})
	beam.RegisterDoFn(&cutFrozenFn{})
	beam.RegisterDoFn(&readFrozenFn{})
}

// Frozen names an index, and the number of rows in which its frequencies were counted.
type Frozen struct {
	File index.File
	Rows int
}

// MarshalJSON keeps a path that is not UTF-8, which a JSON string would spoil on its way to the workers.
func (f *Frozen) MarshalJSON() ([]byte, error) { return wire.MarshalGob(f) }

// UnmarshalJSON undoes MarshalJSON.
func (f *Frozen) UnmarshalJSON(text []byte) error { return wire.UnmarshalGob(text, f) }

// addFrozen adds the frozen frequencies to the questions. It also returns them as a PCollection<*index.Frame>, if they are to be saved again.
func addFrozen(s beam.Scope, settings Settings, questions beam.PCollection, tallies *stats.Collector) (all, frames beam.PCollection) {
	s = s.Scope("ReadFrozen")
	parts := beam.Reshuffle(s, beam.ParDo(s, &cutFrozenFn{settings.Frozen}, beam.Impulse(s)))
	told, frames, tally := beam.ParDo3(s, &readFrozenFn{Settings: settings}, parts)
	tallies.Add(tally)
	return beam.Flatten(s, questions, told), frames
}

// A frozenPart is the frames of a vocabulary that one worker reads.
type frozenPart struct{ index.Span }

func (p *frozenPart) Code(c *wire.Codec) { wire.Gob(c, p) }

type cutFrozenFn struct{ Frozen *Frozen }

func (fn *cutFrozenFn) ProcessElement(ctx context.Context, _ []byte, emit func(*frozenPart)) error {
	o, err := index.Open(ctx, fn.Frozen.File)
	if err != nil {
		return fault.Mark(err)
	}
	for part := range o.Vocabulary.Chunks(spill.BatchBytes) {
		emit(&frozenPart{part})
	}
	return nil
}

type readFrozenFn struct {
	Settings Settings

	spool *spill.Spool
}

func (fn *readFrozenFn) Setup() { fn.spool = fn.Settings.Budget.NewSpool() }

func (fn *readFrozenFn) ProcessElement(ctx context.Context, part *frozenPart, tell func(int, *spill.Box[question]), emit func(*index.Frame), emitTally func(*stats.Tally)) error {
	frozen, tally := fn.Settings.Frozen, &stats.Tally{}
	frames, err := frozen.File.Read(ctx, part.Span, new([]byte))
	if err != nil {
		return fault.Mark(frozen.File.Fail(ctx, err))
	}
	for i, data := range frames {
		v, err := index.DecodeVocabulary(data, part.Headings[i], frozen.Rows)
		if err != nil {
			return fault.Mark(frozen.File.Fail(ctx, err))
		}
		box, err := spill.Hold(fn.spool, &question{frozen: vocabulary{v.Terms, v.Frequencies}})
		if err != nil {
			return fault.Mark(err)
		}
		tally.Sent(stats.Index, box)
		if tell(int(v.Terms[0]>>(64-fn.Settings.pileBits())), box); fn.Settings.Vocabulary {
			frame, err := fn.Settings.vocabularyFrame(fn.spool, v)
			if err != nil {
				return fault.Mark(err)
			}
			tally.Sent(stats.Index, frame.Payload)
			emit(frame)
		}
	}
	emitTally(tally)
	return nil
}

// readFrozen returns the frozen frequencies of the section's terms.
func (s *summer) readFrozen() (frozen hashing.Table, err error) {
	if s.settings.Frozen == nil {
		return frozen, nil
	}
	frozen.Reset(s.have.Used)
	err = spill.Each(s.questions, func(q *question) error {
		for i, term := range q.frozen.terms {
			if s.have.Find(term).Value > 0 {
				frozen.Take(frozen.Find(term), hashing.Slot{Key: term, Value: q.frozen.rows[i]})
			}
		}
		return nil
	})
	return frozen, err
}

// freeze makes frames of the section's frequencies, if the job saves its own.
func (s *summer) freeze() error {
	if !s.settings.Vocabulary || s.settings.Frozen != nil {
		return nil
	}
	terms := make([]uint64, 0, s.have.Used)
	for _, slot := range s.have.Slots {
		if slot.Value > 0 {
			terms, s.summary.digest = append(terms, slot.Key), s.summary.digest+hashing.Mix(slot.Key^hashing.Mix(uint64(slot.Value)))
		}
	}
	for slices.Sort(terms); len(terms) > 0; {
		var v index.Vocabulary
		for i := 0; i < len(terms) && (terms[i]^terms[0])>>(64-index.VocabularyBits) == 0; i++ {
			v = index.Vocabulary{Terms: terms[:i+1], Frequencies: append(v.Frequencies, s.have.Find(terms[i]).Value)}
		}
		frame, err := s.settings.vocabularyFrame(s.spool, v)
		if err != nil {
			return err
		}
		s.frames, terms = append(s.frames, frame), terms[len(v.Terms):]
	}
	return nil
}

func (s Settings) vocabularyFrame(spool *spill.Spool, v index.Vocabulary) (*index.Frame, error) {
	heading, payload := v.Encode()
	return index.Frame{Heading: heading, Order: v.Terms[0], Piece: s.piece(int(v.Terms[0] >> (64 - index.VocabularyBits)))}.Hold(spool, payload)
}
