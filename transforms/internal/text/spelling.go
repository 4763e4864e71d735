package text

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A spelling says how a text is cleaned. This file defines that, slowly. A cleaner remembers the outcomes.
type spelling struct{ fold, stripAccents, dropPunctuation bool }

// respell cleans a cluster: a character and any that may combine with it.
func (s spelling) respell(cluster string) string {
	if s.fold {
		cluster = fold(cluster)
	} else {
		cluster = strings.Map(unicode.ToLower, norm.NFC.String(cluster))
	}
	if s.dropPunctuation {
		cluster = withoutPunctuation(cluster)
	}
	if s.stripAccents {
		cluster = withoutAccents(cluster)
	}
	return strings.Map(func(r rune) rune {
		if isSpace(r) {
			return ' '
		}
		return r
	}, cluster)
}

// opens reports whether a character starts a cluster, so that nothing before it can change what becomes of it.
func (s spelling) opens(r rune) bool {
	if s.fold {
		return !isInvisible(r) && norm.NFC.PropertiesString(norm.NFKD.String(string(r))).BoundaryBefore()
	}
	return norm.NFC.PropertiesString(norm.NFD.String(string(r))).BoundaryBefore()
}

// plainLetters has the lower-case Latin letters whose stroke, hook or second half Unicode does not count as an accent.
var plainLetters = strings.NewReplacer(
	"æ", "ae", "œ", "oe", "þ", "th", "ð", "d", "ı", "i", "ȷ", "j", "ĸ", "k", "ŋ", "n",
	"ⱥ", "a", "ƀ", "b", "ȼ", "c", "đ", "d", "ɇ", "e", "ǥ", "g", "ħ", "h", "ɨ", "i", "ɉ", "j", "ł", "l", "ƚ", "l", "ø", "o", "ɍ", "r", "ŧ", "t", "ʉ", "u", "ɏ", "y", "ƶ", "z",
	"ɓ", "b", "ƈ", "c", "ɗ", "d", "ɖ", "d", "ƒ", "f", "ɠ", "g", "ƙ", "k", "ɲ", "n", "ƥ", "p", "ƭ", "t", "ʋ", "v", "ƴ", "y", "ȥ", "z",
)

// fold makes the spellings of a word equal.
func fold(text string) string {
	text = strings.Map(func(r rune) rune {
		if isInvisible(r) {
			return -1
		}
		return r
	}, text)
	bare := false // whether the last base character loses its marks
	text = strings.Map(func(r rune) rune {
		switch {
		case isInvisible(r): // Package norm puts one into a very long run of marks.
			return -1
		case !combines(r):
			bare = unicode.In(r, unicode.Latin, unicode.Greek) || isSpace(r) // An accent by itself, such as ´, is one on a space.
		case bare:
			return -1
		}
		if unicode.Is(unicode.Cherokee, r) { // Package cases swaps its two cases.
			return unicode.ToUpper(r)
		}
		return r
	}, norm.NFKD.String(cases.Fold().String(norm.NFKD.String(text))))
	return norm.NFC.String(plainLetters.Replace(text))
}

// withoutPunctuation also deletes the marks on it.
func withoutPunctuation(text string) string {
	deleting := false
	return strings.Map(func(r rune) rune {
		if deleting = unicode.IsPunct(r) || deleting && combines(r); deleting {
			return -1
		}
		return r
	}, text)
}

// withoutAccents also takes compatibility forms apart.
func withoutAccents(text string) string {
	var out []byte
	for _, r := range text {
		if r == 'й' { // It is no more и than j is i.
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, part := range norm.NFKD.String(string(r)) {
			if !isAccent(part) {
				out = utf8.AppendRune(out, part)
			}
		}
	}
	return string(out)
}

// isAccent reports whether a mark is one. The voicing marks of Japanese, and the tones and vowels of Thai and its like, tell words apart.
func isAccent(r rune) bool {
	const voiced, halfVoiced = '\u3099', '\u309a'
	return combines(r) && r != voiced && r != halfVoiced && !unicode.In(r, unicode.Thai, unicode.Lao, unicode.Myanmar, unicode.Tai_Tham, unicode.Tai_Viet)
}

func combines(r rune) bool { return norm.NFD.PropertiesString(string(r)).CCC() != 0 }

func isInvisible(r rune) bool {
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) && !unicode.Is(unicode.Prepended_Concatenation_Mark, r)
}

// isSpace follows Python, which counts the four ASCII separators too.
func isSpace(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f }
