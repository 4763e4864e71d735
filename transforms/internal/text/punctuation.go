package text

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// What folding does with punctuation.
const (
	DeletePunctuation = "delete"
	SplitPunctuation  = "split"
)

// appendSplit appends a cleaned text under SplitPunctuation:
//
//	1.5 m, 1/2, -80, 12 * 4, 50%, c#   stay, since the punctuation changes what they mean
//	k.l.t, o'neil                      become klt and oneil
//	lorne-brack, varnham,odile         become two words each
func appendSplit(out, text []byte) []byte {
	for at := 0; at < len(text); {
		start := at + indexPunctuation(text[at:])
		out = append(out, text[at:start]...)
		end := start
		for end < len(text) {
			r, size := utf8.DecodeRune(text[end:])
			if !unicode.IsPunct(r) && (r < utf8.RuneSelf || !combines(r)) {
				break
			}
			end += size
		}
		if end > start {
			out = appendPunctuation(out, text[:start], text[start:end], text[end:])
		}
		at = end
	}
	return out
}

// indexPunctuation returns where the first punctuation mark is, or else the text's length.
func indexPunctuation(text []byte) int {
	for at := 0; at < len(text); {
		if c := text[at]; c < utf8.RuneSelf {
			if asciiNotPunctuation[c] == 0 {
				return at
			}
			at++
			continue
		}
		r, size := utf8.DecodeRune(text[at:])
		if pageOf(r >> 8)[r&255] == symbol && unicode.IsPunct(r) {
			return at
		}
		at += size
	}
	return len(text)
}

// appendPunctuation appends what stays of a run of punctuation marks, given the text on both sides of it.
func appendPunctuation(out, before, run, after []byte) []byte {
	previous, _ := utf8.DecodeLastRune(before)
	next, _ := utf8.DecodeRune(after)
	marks := strings.Map(plainDash, string(run))
	switch {
	case unicode.IsDigit(previous) && unicode.IsDigit(next), isOperator(before, marks, after):
		return append(out, marks...)
	case marks == "-" && unicode.IsDigit(next) && endsInExponent(before):
		return append(out, marks...)
	case inWord(previous) && inWord(next) && isDotOrApostrophe(marks):
		return out
	}
	if unicode.IsDigit(previous) && marks[0] == '%' || marks[0] == '#' && takesSharp(before, marks, next) {
		out = append(out, marks[0])
	}
	out = append(out, ' ')
	return append(out, numberPrefix(previous, marks, after)...)
}

func plainDash(r rune) rune {
	if r >= utf8.RuneSelf && unicode.Is(unicode.Pd, r) {
		return '-'
	}
	return r
}

func inWord(r rune) bool { return unicode.In(r, unicode.L, unicode.N, unicode.M) }

func isDotOrApostrophe(marks string) bool {
	return marks == "." || marks == "'" || marks == "’" || marks == "‘"
}

// isOperator reports whether the marks stand between two numbers, with spaces, as in 12 * 4 or 3 / -2.
// A comma or a full stop there only ends a phrase.
func isOperator(before []byte, marks string, after []byte) bool {
	if strings.Trim(marks, "-*/%:·") != "" {
		return false
	}
	left, _ := utf8.DecodeLastRune(bytes.TrimRight(before, " "))
	right, _ := utf8.DecodeRune(bytes.TrimPrefix(bytes.TrimLeft(after, " "), []byte("-")))
	return unicode.IsDigit(left) && unicode.IsDigit(right)
}

// endsInExponent reports whether a text ends as 1e does in 1e-5.
func endsInExponent(text []byte) bool {
	mantissa, found := bytes.CutSuffix(text, []byte("e"))
	last, _ := utf8.DecodeLastRune(mantissa)
	return found && unicode.IsDigit(last)
}

// takesSharp reports whether the # that starts some marks belongs to the word before it, as in C# and F#m.
// In apt#5 it does not.
func takesSharp(before []byte, marks string, next rune) bool {
	last, size := utf8.DecodeLastRune(before)
	secondLast, _ := utf8.DecodeLastRune(before[:len(before)-size])
	endsWord := len(marks) > 1 || !inWord(next)
	return unicode.IsLetter(last) && (endsWord || !inWord(secondLast))
}

// numberPrefix returns the end of some marks if that is the minus sign or the decimal point of a number after them.
func numberPrefix(previous rune, marks string, after []byte) string {
	next, size := utf8.DecodeRune(after)
	if unicode.Is(unicode.Sc, next) {
		next, _ = utf8.DecodeRune(after[size:])
	}
	if !unicode.IsDigit(next) {
		return ""
	}
	for _, prefix := range []string{"-.", "-", "."} {
		others, found := strings.CutSuffix(marks, prefix)
		// After a word or a bracket a hyphen only joins, as in covid-19, and dots only trail off.
		joins := others == "" && inWord(previous) || others != "" && strings.ContainsAny(others[len(others)-1:], "-.)]")
		if found && !joins {
			return prefix
		}
	}
	return ""
}

// CountSharps counts the words of one letter and a #, such as C#, which deleting punctuation makes equal to C.
func CountSharps(text []byte) (count int) {
	for at := 0; ; at++ {
		skipped := bytes.IndexByte(text[at:], '#')
		if skipped < 0 {
			return count
		}
		at += skipped
		// As if a letter followed, only a word of one letter takes it.
		if takesSharp(text[:at], "#", 'a') {
			count++
		}
	}
}
