package text

import (
	"sync/atomic"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A character is what the tokeniser needs to know of a rune. The unicode and norm
// packages search their tables for each answer, which is several times slower.
type character struct {
	lower       rune
	word, space bool
	// stable says that NFC leaves it as it is, whatever precedes it.
	stable bool
	// bare says that stripping accents leaves its lower case as it is.
	bare bool
}

// pages has the characters of each range of 256 runes that has been met.
var pages [unicode.MaxRune>>8 + 1]atomic.Pointer[[256]character]

func lookUp(r rune) *character {
	page := pages[r>>8].Load()
	if page == nil {
		page = describePage(r >> 8)
	}
	return &page[r&255]
}

func describePage(number rune) *[256]character {
	page := new([256]character)
	for i := range page {
		r := number<<8 | rune(i)
		text, lower := string(r), string(unicode.ToLower(r))
		page[i] = character{
			lower: unicode.ToLower(r), word: isWord(r), space: isSpace(r),
			stable: norm.NFC.IsNormalString(text) && norm.NFC.PropertiesString(text).BoundaryBefore(),
			bare:   norm.NFKD.IsNormalString(lower) && norm.NFD.PropertiesString(lower).CCC() == 0,
		}
	}
	pages[number].Store(page)
	return page
}

func isWord(r rune) bool { return unicode.In(r, unicode.L, unicode.N, unicode.M) || r == '_' }

// isSpace follows Python, which counts the four ASCII separators too.
func isSpace(r rune) bool { return unicode.IsSpace(r) || 0x1c <= r && r <= 0x1f }
