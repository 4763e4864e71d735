package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&adviseFn{}) }

// adviseFn warns when the settings do not suit the data, and names the flag that would.
type adviseFn struct{ Settings Settings }

// foundOnlyStopWords is the kind of stats.Finding that counts the texts of which the stop words left nothing.
const foundOnlyStopWords = "only stop words"

// Much of a text has no spaces if more than one in unspacedShare of its bytes are in such scripts.
const unspacedShare = 10

func adviseOnShortRows(p Settings, t *stats.Tally) string {
	unit, outcome := "word", "matched nothing, not even a copy; --analyzer=token or --preset=corpus matches such rows whole"
	switch p.Text.Analyzer {
	case text.Char:
		unit, outcome = "character", "matched nothing, not even a copy; --analyzer=char_wb matches such rows whole"
	case text.Token:
		unit, outcome = "token", "could match only a copy, not a text that contains it; a shorter --ngram finds such rows there"
	}
	return fmt.Sprintf("%s of %s had fewer %ss than the %d of --ngram, and so %s", words.Number(t.ShortRows), words.Count(t.Rows, "row"), unit, p.Text.MinN, outcome)
}

// shortTextWords is the mean number of different words below which texts count as short.
const shortTextWords = 5

func (fn *adviseFn) ProcessElement(_ []byte, tokenized, weighed func(**stats.Tally) bool) *stats.Tally {
	t, advice := stats.Sum(tokenized), &stats.Tally{}
	t.Add(stats.Sum(weighed))
	p, texts := fn.Settings, t.TextBytes > 0
	byWords, all := texts && p.Text.Analyzer == text.Word, t.Rows
	if lost := t.ShortRows; lost > 0 && p.Text.Analyzer != text.Token {
		advice.Warn("ngram", adviseOnShortRows(p, t))
		t.EmptyRows, t.Rows = t.EmptyRows-lost, t.Rows-lost
	} else if lost > 0 && p.Measure == kernels.Containment {
		advice.Warn("ngram", adviseOnShortRows(p, t))
	}
	if found := t.Findings[foundOnlyStopWords]; found.Rows > 0 {
		advice.Warn(foundOnlyStopWords, fmt.Sprintf("%s of %s had nothing but stop words, such as %s, and matched "+
			"nothing, not even a copy; to match such rows, shorten the list of --stop_words",
			words.Number(found.Rows), words.Count(all, "row"), found.Example))
		t.EmptyRows -= found.Rows
		t.Rows -= found.Rows
	}
	if t.EmptiedRows > 0 {
		advice.Warn("emptied", fmt.Sprintf("%s of %s had no text left under --missing or --strip_markup, "+
			"and matched nothing", words.Number(t.EmptiedRows), words.Count(all, "row")))
		t.EmptyRows -= t.EmptiedRows
		t.Rows -= t.EmptiedRows
	}
	if t.EmptyRows > 0 {
		warning := fmt.Sprintf("%s of %s had no features and matched nothing", words.Number(t.EmptyRows), words.Count(all, "row"))
		switch {
		case 10*t.EmptyRows < all: // A few empty rows are normal, and need no remedy.
		case t.TextRows > 0 && !texts:
			warning += "; check --text_field, in which the value of any [k=v] must be spelled exactly"
		case p.MinDF > 1 || p.MaxDF < 1:
			warning += "; a lower --min_df or a higher --max_df keeps more terms"
		case byWords:
			warning += "; check --text_field, or try --analyzer=char or token, since a word needs two characters"
		case texts:
			warning += "; check --text_field"
		}
		advice.Warn("empty", warning)
	}
	if byWords && unspacedShare*t.UnspacedBytes > t.TextBytes {
		advice.Warn("unspaced", fmt.Sprintf("%d%% of the text is in scripts without spaces, such as Chinese, Japanese or Thai, so whole phrases counted as words; use --analyzer=token, or --preset=corpus",
			100*t.UnspacedBytes/t.TextBytes))
	} else if filled := t.Rows - t.EmptyRows; byWords && p.Text.MaxN == 1 && filled > 1 && t.Nonzeros < shortTextWords*filled {
		advice.Warn("short", "the texts are short; --analyzer=char or --preset=names would also match words that are spelled a little differently")
	}
	return advice
}
