package source

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func init() { beam.RegisterFunction(advise) }

// advise turns what the readers found in the rows into warnings, each with the flag that helps.
func advise(m *input.Manifest, tallies func(**stats.Tally) bool) *stats.Tally {
	read := stats.Sum(tallies)
	advice := &stats.Tally{}
	adviseOnMarkup(advice, read)
	adviseOnPlaceholders(advice, read, m.Options.Missing)
	for collection, where := range []string{"the input", "--against"} {
		kind := input.FoundEmptyKey[collection]
		if found := read.Findings[kind]; found.Rows > 0 {
			advice.Warn(kind, fmt.Sprintf("%s of %s had an empty value for --within, such as %s, and so could "+
				"match only rows in which it is empty too; fill those values in, and give --field_types if others "+
				"are spelled in several ways",
				words.Count(found.Rows, "row"), where, found.Example))
		}
	}
	return advice
}

func adviseOnMarkup(advice, read *stats.Tally) {
	const share = 20 // In any large corpus a few texts are about HTML, or quote it.
	if found := read.Findings[input.FoundMarkup]; found.Rows > 0 && share*found.Rows >= read.RowsRead {
		advice.Warn(input.FoundMarkup, fmt.Sprintf(
			"%s looked like HTML, as in %s, and the tags counted as text; --strip_markup leaves them out",
			words.Count(found.Rows, "text"), words.Quote(found.Example)))
	}
}

// adviseOnPlaceholders warns if rows can have matched by one. Missing has the values that count as empty already.
func adviseOnPlaceholders(advice, read *stats.Tally, missing []string) {
	var found []string
	var total int64
	for _, kind := range slices.Sorted(maps.Keys(read.Findings)) {
		if placeholder, ok := strings.CutPrefix(kind, input.FoundPlaceholder); ok {
			found = append(found, placeholder)
			total += read.Findings[kind].Rows
		}
	}
	if total < 2 {
		return
	}
	list := strings.Join(slices.Concat(missing, found), ",")
	advice.Warn(input.FoundPlaceholder, fmt.Sprintf(
		"%s were only a placeholder (%s), which makes their rows alike; "+
			"if those stand for missing values, use --missing=%s",
		words.Count(total, "text"), words.List(found), words.ShellWord(list)))
}
