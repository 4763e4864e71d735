package vectorize

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

func init() { beam.RegisterDoFn(&adviseFn{}) }

// adviseFn warns when the settings do not suit the data, and names the flag that would.
type adviseFn struct{ Settings Settings }

// shortTextWords is the mean number of different words below which texts count as short.
const shortTextWords = 5

func (fn *adviseFn) ProcessElement(_ []byte, tokenized, weighed func(**stats.Tally) bool) *stats.Tally {
	t, advice := stats.Sum(tokenized), &stats.Tally{}
	t.Add(stats.Sum(weighed))
	p, texts := fn.Settings, t.TextBytes > 0
	byWords := texts && p.Text.Analyzer == text.Word
	if t.EmptyRows > 0 {
		warning := fmt.Sprintf("%s of %s had no features and matched nothing", words.Number(t.EmptyRows), words.Count(t.Rows, "row"))
		switch {
		case 10*t.EmptyRows < t.Rows: // A few empty rows are normal, and need no remedy.
		case p.MinDF > 1 || p.MaxDF < 1:
			warning += "; a lower --min_df or a higher --max_df keeps more terms"
		case byWords:
			warning += "; check --text_field, or try --analyzer=char, since a word needs two characters"
		case texts:
			warning += "; check --text_field, or try a shorter --ngram"
		}
		advice.Warn("empty", warning)
	}
	if filled := t.Rows - t.EmptyRows; byWords && p.Text.MaxN == 1 && filled > 1 && t.Nonzeros < shortTextWords*filled {
		advice.Warn("short", "the texts are short; --analyzer=char would also match words that are spelled a little differently")
	}
	return advice
}
