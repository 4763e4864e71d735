package text

import (
	"sync/atomic"
	"unicode"

	"github.com/allpairs/allpairs/internal/base/scripts"
)

// A class is what a character is to a token.
type class uint8

const (
	blank    class = iota // white space or a control character
	letter                // or a number, or _
	mark                  // It belongs to the character before it.
	unspaced              // a letter of a script that puts no spaces between words
	symbol                // any other
)

// pages has the classes of each range of 256 runes that has been met. Package unicode
// searches its tables for each answer, which is many times slower.
var pages [unicode.MaxRune>>8 + 1]atomic.Pointer[[256]class]

func pageOf(number rune) *[256]class {
	if page := pages[number].Load(); page != nil {
		return page
	}
	page := new([256]class)
	for i := range page {
		page[i] = classify(number<<8 | rune(i))
	}
	pages[number].Store(page)
	return page
}

func classify(r rune) class {
	const longVowel, narrowLongVowel, narrowVoiced, narrowHalfVoiced = 'ー', 'ｰ', 'ﾞ', 'ﾟ' // Both kana share them, so Unicode gives them to neither.
	switch {
	case isSpace(r) || unicode.IsControl(r):
		return blank
	case unicode.IsMark(r):
		return mark
	case !unicode.In(r, unicode.L, unicode.N) && r != '_':
		return symbol
	case scripts.Unspaced(r), r == longVowel, r == narrowLongVowel, r == narrowVoiced, r == narrowHalfVoiced:
		return unspaced
	}
	return letter
}

// decodeShort returns the character of two or three bytes that four bytes start with, or else a size of 0.
// Unlike utf8.DecodeRune it needs no call. In ill-formed text the size may not be that of the character.
func decodeShort(x uint32) (r rune, size int) {
	switch {
	case x&0xc0e0 == 0x80c0:
		return rune(x&0x1f<<6 | x>>8&0x3f), 2
	case x&0xc0c0f0 == 0x8080e0:
		return rune(x&0xf<<12 | x>>2&0xfc0 | x>>16&0x3f), 3
	}
	return 0, 0
}
