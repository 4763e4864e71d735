package transforms

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// advise warns of rows without features, and names the flag that would suit the data better.
func (c config) advise(t *stats.Tally) {
	p, texts := c.Params, t.TextBytes > 0
	if t.EmptyRows > 0 {
		note := fmt.Sprintf("%s of %s had no features and matched nothing", words.Number(t.EmptyRows), words.Count(t.Rows, "row"))
		switch {
		case 10*t.EmptyRows < t.Rows:
		case p.MinDF > 1 || p.MaxDF < 1:
			note += "; a lower --min_df or a higher --max_df keeps more terms"
		case texts && p.Analyzer == text.Word:
			note += "; check --text_field, or try --analyzer=char, since a word needs two characters"
		case texts:
			note += "; check --text_field, or try a shorter --ngram"
		}
		t.Warn("empty", note)
	}
	const short = 5 // words in a text
	if rows := t.Rows - t.EmptyRows; texts && p.Analyzer == text.Word && p.MaxN == 1 && rows > 1 && t.Nonzeros < short*rows {
		t.Warn("short", "the texts are short; --analyzer=char would also match words that are spelled a little differently")
	}
}
