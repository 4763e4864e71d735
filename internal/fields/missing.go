package fields

import (
	"slices"
	"strings"
)

// placeholders has what spreadsheets, databases, pandas, R and people write for a missing value.
var placeholders = []string{
	"NA", "N/A", "n/a", "N.A.", "n.a.", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "Null", "null", "(null)", `\N`,
	"NONE", "None", "none", "nil", "undefined", "UNKNOWN", "Unknown", "unknown", "MISSING", "missing", "TBD",
	"-", "--", "---", "–", "—", ".", "?", "??", "???", "[deleted]", "[removed]",
}

// MaxPlaceholderBytes is the length of the longest placeholder.
const MaxPlaceholderBytes = len("[deleted]")

// IsPlaceholder reports whether a value is a usual way to write that there is none. Case counts, since
// Na and Nan are names.
func IsPlaceholder(value string) bool {
	return len(value) <= MaxPlaceholderBytes && slices.Contains(placeholders, value)
}

// IsPlaceholderInAnyCase is IsPlaceholder for a value among numbers or dates, which cannot be a name.
func IsPlaceholderInAnyCase(value string) bool {
	if value == "" || len(value) > MaxPlaceholderBytes || isDigit(value[len(value)-1]) {
		return false
	}
	return slices.ContainsFunc(placeholders, func(p string) bool { return strings.EqualFold(p, value) })
}
