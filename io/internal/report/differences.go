package report

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
	"golang.org/x/text/unicode/norm"

	"github.com/allpairs/allpairs/internal/base/scripts"
	"github.com/allpairs/allpairs/internal/base/words"
)

// A pair is shown by what each text has and the other lacks. No measure cares where in a text
// a passage stands, so one that has only moved is no difference, as it would be in a diff.

// inRun reports whether a character makes one token with its like, about as under the analyzer token.
func inRun(r rune) bool {
	if r < utf8.RuneSelf {
		return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r)
	}
	return unicode.In(r, unicode.L, unicode.N) && !scripts.Unspaced(r)
}

// A token is its text, with any space before it, and the hash by which it is compared.
type token struct {
	text string
	key  uint64
}

func tokenize(text string) (tokens []token) {
	text = strings.Join(strings.Fields(norm.NFC.String(text)), " ")
	for len(text) > 0 {
		bare := strings.TrimPrefix(text, " ")
		first, size := utf8.DecodeRuneInString(bare)
		run := inRun(first)
		rest := strings.TrimLeftFunc(bare[size:], func(r rune) bool { return run && inRun(r) || r >= utf8.RuneSelf && unicode.IsMark(r) })
		tokens, text = append(tokens, token{text[:len(text)-len(rest)], xxh3.HashString(strings.ToLower(bare[:len(bare)-len(rest)]))}), rest
	}
	return tokens
}

// unshared marks the tokens that are in no run of n that the other text has too. The ends of a text count as tokens.
func unshared(own, other []token, n int) (marks []bool, count int) {
	run := func(tokens []token, start int) (keys [contextTokens]uint64) {
		for i := max(0, start); i < min(len(tokens), start+n); i++ {
			keys[i-start] = tokens[i].key
		}
		return keys
	}
	shared := map[[contextTokens]uint64]bool{}
	for start := 1 - n; start < len(other); start++ {
		shared[run(other, start)] = true
	}
	marks, count = slices.Repeat([]bool{true}, len(own)), len(own)
	for start := 1 - n; start < len(own); start++ {
		if !shared[run(own, start)] {
			continue
		}
		for i := max(0, start); i < min(len(own), start+n); i++ {
			if marks[i] {
				marks[i], count = false, count-1
			}
		}
	}
	return marks, count
}

const (
	// In near-copies a token is shared only with its neighbours: a changed word is often somewhere else in the text.
	contextTokens = 3
	// Texts of fewer than longTokens are compared token by token, and so are those that have little in common.
	longTokens = 30
)

// A comparison is one text of a pair.
type comparison struct {
	Spans []span
	// Own counts its Tokens that the other text lacks.
	Own, Tokens int64
}

type span struct {
	Text   string
	Marked bool
}

func compare(left, right string) (both [2]comparison) {
	tokens := [2][]token{tokenize(left), tokenize(right)}
	shortest := min(len(tokens[0]), len(tokens[1]))
	for _, n := range []int{contextTokens, 1} {
		mostShared := 0
		for i, own := range tokens {
			marks, count := unshared(own, tokens[1-i], n)
			both[i], mostShared = comparison{abridge(own, marks), int64(count), int64(len(own))}, max(mostShared, len(own)-count)
		}
		if shortest >= longTokens && 2*mostShared >= shortest {
			break
		}
	}
	return both
}

// abridge returns a text's first differences, with a little of what surrounds them.
func abridge(tokens []token, marks []bool) (spans []span) {
	const around, longestMarked, mostBytes = 6, 30, 600
	join := func(some []token) string {
		var text strings.Builder
		for _, t := range some {
			text.WriteString(t.text)
		}
		return words.Clip(text.String(), mostBytes)
	}
	for lo, hi, bytes := 0, 0, 0; lo < len(tokens); lo = hi {
		if bytes > mostBytes {
			return append(spans, span{Text: " …"})
		}
		for hi < len(tokens) && marks[hi] == marks[lo] {
			hi++
		}
		head, tail := around, around // how many of its tokens are shown
		switch {
		case marks[lo] || lo == 0 && hi == len(tokens):
			head = longestMarked
		case lo == 0:
			head = 0
		case hi == len(tokens):
			tail = 0
		}
		text := join(tokens[lo:hi])
		if hi-lo > head+tail+around {
			text = join(tokens[lo:lo+head]) + " …" + join(tokens[hi-tail:hi])
		}
		if bytes += len(text); marks[lo] && text[0] == ' ' {
			spans, text = append(spans, span{Text: " "}), text[1:]
		}
		spans = append(spans, span{text, marks[lo]})
	}
	return spans
}
