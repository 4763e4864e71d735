// Package words writes numbers and lists the way messages show them.
package words

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
)

// Number writes n with thousands separators.
func Number[T ~int | ~int64 | ~float64](n T) string { return humanize.Comma(int64(n)) }

// Count writes a number of things: "1 row", "1,200 rows".
func Count[T ~int | ~int64](n T, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Number(n) + " " + noun + "s"
}

// Bytes writes an amount of memory: "1.5 GiB".
func Bytes[T ~int | ~int64 | ~float64](n T) string { return humanize.IBytes(uint64(n)) }

// QuoteBytes is how much of a text Quote shows.
const QuoteBytes = 60

// Quote quotes the start of a user's text, so that it shows on one line and
// cannot control a terminal.
func Quote(text string) string { return strconv.Quote(Clip(text, QuoteBytes)) }

// ShellWord writes a flag's value so that it is safe to paste into a command.
func ShellWord(value string) string {
	isSpecial := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.,:/=", r)
	}
	if !strings.ContainsFunc(value, isSpecial) {
		return value
	}
	return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
}

// Clip shortens text to about the given number of bytes, at the end of a character.
func Clip(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	return strings.ToValidUTF8(text[:bytes], "") + "…"
}

// List quotes the first few names.
func List(names []string) string {
	var quoted []string
	for i, name := range names {
		if i == 20 {
			quoted = append(quoted, "and "+Number(len(names)-i)+" more")
			break
		}
		quoted = append(quoted, Quote(name))
	}
	return strings.Join(quoted, ", ")
}
