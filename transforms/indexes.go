package transforms

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rules"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/results"
	"github.com/allpairs/allpairs/transforms/internal/text"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

func init() { beam.RegisterDoFn(&describeFn{}) }

// settings returns those of an index of the input. The Params have their defaults.
func (p Params) settings(use *index.Use) index.Settings {
	texts := use.Input.Kind == index.Texts
	s := index.Settings{
		Weighting:    rules.Weighting(p.Weighting, p.Measure, !texts),
		FieldWeights: p.FieldWeights, MinDF: max(1, p.MinDF), MaxDF: p.MaxDF,
	}
	s.SublinearTF = p.SublinearTF && s.Weighting == vectorize.TFIDF
	if texts {
		s.Analyzer = p.Analyzer
		s.MinN, s.MaxN = p.MinN, p.MaxN
		s.StopWords = slices.Compact(slices.Sorted(slices.Values(p.StopWords)))
	}
	// Keys are spelled as texts are, even those of vectors. The first rules did not record that.
	if texts || use.Input.Within != "" && !use.KeysAsWritten {
		s.Fold, s.StripAccents = p.Fold, p.StripAccents
	}
	if (texts || use.Input.Within != "") && p.Punctuation == text.SplitPunctuation {
		s.Punctuation = p.Punctuation
	}
	return s
}

// withIndexes fills in what was left out from the indexes that are read, and refuses what does not agree with them.
func (p Params) withIndexes(goal Goal) (Params, error) {
	use := goal.Indexes
	if !use.Reads() {
		return p, nil
	}
	given, saved := p, use.Latest()
	p.Analyzer, p.Weighting, p.Measure = cmp.Or(p.Analyzer, saved.Analyzer), cmp.Or(p.Weighting, saved.Weighting), cmp.Or(p.Measure, kernels.Measure(saved.Measure))
	p.Fold, p.StripAccents, p.SublinearTF = p.Fold || saved.Fold, p.StripAccents || saved.StripAccents, p.SublinearTF || saved.SublinearTF
	if p.MinDF, p.MaxDF = cmp.Or(p.MinDF, saved.MinDF), cmp.Or(p.MaxDF, saved.MaxDF); p.MinN == 0 {
		p.MinN, p.MaxN = saved.MinN, saved.MaxN
	}
	p.Punctuation = cmp.Or(p.Punctuation, saved.Punctuation)
	if len(p.StopWords) == 0 {
		p.StopWords = saved.StopWords
	}
	if len(p.FieldWeights) == 0 {
		p.FieldWeights = saved.FieldWeights
	}
	if p.Threshold == 0 && p.TopK == 0 && goal.Grouping != "" && use.History {
		p.Threshold = saved.Threshold
	}

	var wrong fault.Problems
	difference := saved.Difference(new(p.withDefaults().settings(use)))
	wrong.Check(difference == "", "%s was saved %s; leave that flag out, or save the index again", saved.Name, difference)
	implied := given.withDefaults().settings(use).Weighting
	if difference == "" && string(p.Measure) != saved.Measure && implied != saved.Weighting {
		wrong.Check(false, "%s was saved with --weighting=%s, and measure %s takes %s; save the index again, or to use its weights, add that flag", saved.Name, saved.Weighting, p.Measure, implied)
	}
	if len(wrong) == 0 && goal.Grouping != "" && use.History && p.TopK == 0 {
		wrong = append(wrong, p.withDefaults().checkGroups(use.Read))
	}
	return p, wrong.Err()
}

// checkGroups reports the first index whose groups are not those that one run over all rows would have made.
func (p Params) checkGroups(history []*index.Opened) error {
	history = slices.DeleteFunc(slices.Clone(history), func(o *index.Opened) bool { return o.Rows() == 0 })
	for _, o := range history {
		if o.Grouping != results.Leader {
			return fmt.Errorf("%s does not say which of its rows are leaders, which groups and dedup need; save it again with --dedup, --groups or --grouping=leader, or use it as --against", o.Name)
		}
	}
	for _, o := range history {
		if o.Measure != string(p.Measure) || o.Threshold != p.Threshold {
			return fmt.Errorf("%s was grouped with --measure=%s --threshold=%v, not with %s at %v; give those, or save the history again", o.Name, o.Measure, o.Threshold, p.Measure, p.Threshold)
		}
	}
	return nil
}

// checkIndexes reports what cannot be done with the indexes that are read.
func (g Goal) checkIndexes(p Params) error {
	use := g.Indexes
	if use == nil {
		return nil
	}
	var wrong fault.Problems
	wrong.Check(!use.Reads() || use.History || g.Against, "the input is to be matched with an index; set Goal.Against")
	job := rules.Indexes{History: use.History, Reads: use.Reads(), Against: g.Against, Grouping: g.Grouping, Report: g.Report, ChoosesThreshold: p.TargetPairs != 0}
	return errors.Join(wrong.Err(), job.Check())
}

// checkRules refuses new settings for a first day that is run again, if its keys must stay as they were.
// The Params have their defaults.
func (p Params) checkRules(goal Goal) error {
	var wrong fault.Problems
	wrong.Check(!goal.Indexes.KeysAsWritten || p.describe(goal).Rules == index.FirstRules,
		"the later indexes of --history were saved by a release without --field_types, --missing, --punctuation and "+
			"--strip_markup; to use one of those, start the history again in an empty folder")
	return wrong.Err()
}

// describe returns the description of the input, but for what only the job can tell. The Params have their defaults.
func (p Params) describe(goal Goal) index.Description {
	use := goal.Indexes
	d := index.Description{Unicode: text.Unicode, Source: use.Input, Settings: p.settings(use)}
	d.Measure = string(p.Measure)
	d.Rules = d.OldestRules(use.KeysAsWritten)
	if use.Reads() {
		d.FrozenRows, d.Descent = use.Latest().FrozenRows, use.Latest().Descent
	}
	if !goal.Against && p.TopK == 0 {
		d.Grouping = goal.Grouping
	}
	if d.History = index.Fingerprint(nil); use.History {
		d.History = index.Fingerprint(use.Read)
	}
	return d
}

// indexWarnings says where the results may differ from those of one run over all rows. It returns nil if no
// index is searched. The Params are as they were given.
func (p Params) indexWarnings(goal Goal) *stats.Tally {
	if !goal.Indexes.Reads() || !goal.searches() {
		return nil
	}
	t, all := &stats.Tally{}, goal.Indexes.Read
	saved := goal.Indexes.Latest()
	usesDefault := p.Threshold == 0 && p.TopK == 0 && goal.Grouping == ""
	if goal.Indexes.History && usesDefault && saved.Threshold != 0 && saved.Threshold != defaultThreshold {
		t.Warn("threshold", fmt.Sprintf("the threshold was the default, %v, though %s was saved at %v, which "+
			"--groups and --dedup would take; give --threshold, so that all results have the same",
			defaultThreshold, saved.Name, saved.Threshold))
	}
	for i, o := range all {
		if o.Kind == index.Texts && o.Unicode != text.Unicode {
			t.Warn("unicode", fmt.Sprintf("%s was saved by the rules of Unicode %s, and this allpairs has %s, so texts with the newest characters may score lower; to mend that, save it again", o.Name, o.Unicode, text.Unicode))
		}
		if goal.Indexes.History && goal.Grouping != "" && o.Rows() > 0 && o.History != index.Fingerprint(all[:i]) {
			t.Warn("history", o.Name+" was grouped after other indexes than it now follows, so its groups may not be those of one run; to redo them, save it and the later ones again in turn")
		}
	}
	return t
}

// describeFn completes the description, as a frame.
type describeFn struct{ Description index.Description }

func (fn *describeFn) ProcessElement(pl *plan.Plan, emit func(*index.Frame), emitTally func(*stats.Tally)) error {
	d, tally := fn.Description, &stats.Tally{}
	if d.Threshold = pl.Threshold; d.HasFrequencies() && d.Descent == "" {
		d.FrozenRows, d.Descent = pl.Shape.Rows, fmt.Sprintf("%016x", pl.Shape.Descent)
		if d.FrozenRows == 0 {
			tally.Warn("frozen", "the index has no rows, so it freezes every term's frequency at 0 for all that follow it; start a history with a large batch")
		}
	}
	d.Length = min(d.Length, d.Length*pl.Shape.LeftRows) // An empty file does not tell.
	payload, err := d.Encode()
	if err != nil {
		return err
	}
	frame, err := index.Frame{Heading: index.Heading{Kind: index.DescriptionFrame, Count: 1}}.Hold(spill.Budget{}.NewSpool(), payload)
	emit(frame)
	emitTally(tally)
	return err
}
