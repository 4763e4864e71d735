package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// An index of index.FirstRules keeps its rules, and so their two flaws: folding may make different numbers equal
// in a key, and one of vectors does not say whether its keys were folded. These steps warn if the input has keys
// on which either flaw can act.

func init() {
	beam.RegisterDoFn(&checkOldKeysFn{})
	beam.RegisterDoFn(&adviseOnOldKeysFn{})
}

// foundOldKey is the kind of stats.Finding that counts the rows with such keys.
const foundOldKey = "old key"

// warnOfOldKeys takes a PCollection<*records.Batch>.
func warnOfOldKeys(s beam.Scope, settings Settings, input beam.PCollection, tallies *stats.Collector) {
	s = s.Scope("CheckOldKeys")
	found := beam.ParDo(s, &checkOldKeysFn{Settings: settings}, input)
	tallies.Add(beam.ParDo(s, &adviseOnOldKeysFn{Folded: settings.Text.Fold}, beam.Impulse(s), wire.Side(found)))
}

// checkOldKeysFn compares the job's keys with those that folding gives under the latest rules.
type checkOldKeysFn struct {
	Settings Settings

	own, latest *keyHasher
	tally       stats.Tally
}

func (fn *checkOldKeysFn) Setup() {
	fn.own = newKeyHasher(fn.Settings)
	latest := fn.Settings
	latest.Text.Fold = true
	latest.KeysAsWritten = false
	fn.latest = newKeyHasher(latest)
}

func (fn *checkOldKeysFn) ProcessElement(r *records.Batch, _ func(*stats.Tally)) {
	if !r.Numeric() && !fn.Settings.Text.Fold { // An index of texts says that it is not folded.
		return
	}
	latest := fn.latest.rowKeys(r)
	for i, key := range fn.own.rowKeys(r) {
		if key != latest[i] {
			fn.tally.Note(foundOldKey, func() string { return quoteKey(r.Within.At(i)) })
		}
	}
}

func (fn *checkOldKeysFn) FinishBundle(emit func(*stats.Tally)) { emit(fn.tally.Take()) }

type adviseOnOldKeysFn struct{ Folded bool }

func (fn *adviseOnOldKeysFn) ProcessElement(_ []byte, tallies func(**stats.Tally) bool) *stats.Tally {
	advice := &stats.Tally{}
	found := stats.Sum(tallies).Findings[foundOldKey]
	if found.Rows == 0 {
		return advice
	}
	format := "%s had a value for --within that --fold would change, such as %s, and the index is from a release that " +
		"did not record that flag for vectors; give --fold if it was saved with that, or save it again"
	if fn.Folded {
		format = "%s had a value for --within whose punctuation counts, such as %s, and the index is from a release " +
			"that folds 36.5 into 365; to keep such values apart, save it again, or a history anew in an empty folder"
	}
	advice.Warn(foundOldKey, fmt.Sprintf(format, words.Count(found.Rows, "row"), found.Example))
	return advice
}
