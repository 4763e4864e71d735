// Package vectorize turns records into weighted rows.
//
// A weight depends on how many rows have its term, so that takes two passes. [Count]
// cuts each text into terms, counts them, and adds up their frequencies over all rows.
// Those number the dimensions, from the most frequent down. [Counted.Weigh] then turns the counts into weights. No text is
// shuffled: from the first step on, a term is only its 64-bit hash. Hashed and dense rows take a shortcut through the same steps.
package vectorize

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/rules"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// The weightings.
const (
	TFIDF  = "tfidf"  // a count times the term's inverse document frequency, in a row of norm 1
	Raw    = "raw"    // the count, or the number that a vector gave
	Binary = "binary" // 1 for every term that the row has
)

// Settings say how a record becomes a row. transforms.Params describes them.
type Settings struct {
	Text text.Options
	// Weighting is empty for the default, which depends on the data and on Measure.
	Weighting    string
	SublinearTF  bool
	FieldWeights []float64
	MinDF        int
	MaxDF        float64
	Measure      kernels.Measure
	// Hashed leaves rows with binary weights hashed. CountDimensions counts their different terms all the same, for the statistics.
	Hashed, CountDimensions bool
	// DenseKernel says that the mesh and the kernel that were asked for let that kernel join dense rows.
	DenseKernel bool

	Budget spill.Budget
	// Explains says that [Counted.Explain] will be called.
	Explains bool
	// WarnOfNumbers asks for a warning if folding makes copies of texts that have different numbers.
	WarnOfNumbers bool
	// TwoCollections says that the records have both.
	TwoCollections bool

	// Sheaves asks for the left rows as an index has them, and Vocabulary for the frequencies of all terms too.
	Sheaves, Vocabulary bool
	// Frozen, unless nil, is the index whose frequencies stand in for the job's own.
	Frozen *Frozen
	// KeysAsWritten is that of index.Use.
	KeysAsWritten bool
}

// weighting returns the weighting of vectors if numeric is set, and otherwise of texts.
func (s Settings) weighting(numeric bool) string {
	return rules.Weighting(s.Weighting, s.Measure, numeric)
}

// Counted is the records after their terms have been counted.
type Counted struct {
	// Each has one element: the *plan.Shape, the *plan.Frequencies and the *rows.Weighting.
	Shape, Frequencies, Weighting beam.PCollection
	// Vocabulary is a PCollection<*index.Frame> of the frequencies that an index is to have, frozen or the job's own.
	Vocabulary beam.PCollection

	settings                  Settings
	input, counts, answers    beam.PCollection
	vocabulary, census, tally beam.PCollection
}

// Count counts the terms of a PCollection<*records.Batch>, in each row and over all rows.
func Count(s beam.Scope, settings Settings, input beam.PCollection, tallies *stats.Collector) *Counted {
	c := &Counted{settings: settings, input: input}
	var questions, prints, summaries, frames, summed, ordered beam.PCollection
	c.counts, questions, prints, c.tally = beam.ParDo4(s.Scope("Tokenize"), &tokenizeFn{Settings: settings}, input)

	s = s.Scope("OrderDimensions")
	if settings.Frozen != nil {
		questions, c.Vocabulary = addFrozen(s, settings, questions, tallies)
	}
	c.answers, summaries, c.vocabulary, frames, summed = beam.ParDo5(s, &sumFn{Settings: settings}, beam.GroupByKey(s, questions))
	if settings.Frozen == nil {
		c.Vocabulary = frames
	}
	c.census, c.Shape, c.Frequencies, c.Weighting, ordered = beam.ParDo5(s, &censusFn{settings}, beam.Impulse(s), wire.Side(summaries))
	tallies.Add(c.tally, summed, ordered)
	if settings.Text.NoteIgnored || settings.WarnOfNumbers {
		warnOfMistakenCopies(s, settings, prints, c.census, tallies)
	}
	if settings.TwoCollections {
		warnOfLackingKeys(s, settings, input, tallies)
	}
	if settings.KeysAsWritten {
		warnOfOldKeys(s, settings, input, tallies)
	}
	if settings.staysHashed(false) && settings.CountDimensions {
		countDimensions(s, settings.Budget, c.counts, tallies)
	}
	return c
}

// Weigh returns the weighted rows, dealt to the blocks of a *plan.Draft:
// PCollection<KV<rows.BlockKey, *spill.Box[rows.Pile]>>.
// It leaves out the rows that are known to share no term with any other.
// If the settings ask for sheaves, it returns those too: PCollection<*index.Frame>.
func (c *Counted) Weigh(s beam.Scope, draft beam.PCollection, tallies *stats.Collector) (dealt, sheaves beam.PCollection) {
	s = s.Scope("Weigh")
	batches := wire.GroupBoth[spill.Box[waitingCounts], spill.Box[answer]](s, c.counts, c.answers)
	// The direct runner follows up the outputs in order, so it writes the sheaves before the join, and can let go of them.
	sheaves, dealt, weighed := beam.ParDo3(s, &weighFn{Settings: c.settings}, batches, wire.Side(c.census), wire.Side(c.Weighting), wire.Side(draft))
	advice := beam.ParDo(s, &adviseFn{c.settings}, beam.Impulse(s), wire.Side(c.tally), wire.Side(weighed))
	tallies.Add(weighed, advice)
	return dealt, sheaves
}

// Explain returns the passages of the rows that a report's examples show. It
// takes and returns a PCollection<*examples.Set>.
func (c *Counted) Explain(s beam.Scope, drawn beam.PCollection, tallies *stats.Collector) beam.PCollection {
	s = s.Scope("Explain")
	held, tally := beam.ParDo2(s, &holdFn{Budget: c.settings.Budget}, c.input)
	tallies.Add(tally)
	picked, wanted := beam.ParDo2(s, &pickRowsFn{Settings: c.settings}, held, wire.After(s, c.census, drawn), wire.Side(drawn))
	terms := beam.ParDo(s, pickTerms, c.vocabulary, wire.Side(c.census), wire.Side(wanted))
	return beam.ParDo(s, &explainFn{Settings: c.settings}, picked, wire.Side(terms), wire.After(s, c.census, terms))
}
