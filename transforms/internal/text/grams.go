package text

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"
)

// joinTokens fills joined and starts, so that every n-gram is a stretch of joined.
func (t *Tokenizer) joinTokens(text []byte) {
	t.joined, t.starts = t.joined[:0], append(t.starts[:0], 0)
	t.eachWindow(text, func() {
		w, before := &t.window, len(t.starts)
		t.joined = slices.Grow(t.joined, len(w.text)+len(w.starts)+padding)
		t.starts = slices.Grow(t.starts, len(w.starts))[:before+len(w.starts)]
		t.joined = appendTokens(t.joined, t.starts[before:], w)
	})
	t.notes.Short = 1 < len(t.starts) && len(t.starts) <= t.MinN
}

// appendTokens appends a window's tokens with a space after each, and notes where each next one starts.
func appendTokens(joined []byte, nextStarts []int, w *window) []byte {
	// Copying a fixed size needs no call. The next token overwrites what is too much.
	type most = [32]byte
	at, text, starts, ends := len(joined), w.text[:cap(w.text)], w.starts[:len(nextStarts)], w.ends[:len(nextStarts)]
	joined = joined[:cap(joined)]
	for i := range nextStarts {
		start, size := int(starts[i]), int(ends[i]-starts[i])
		if size <= len(most{}) {
			token := *(*most)(text[start : start+len(most{})])
			*(*most)(joined[at : at+len(most{})]) = token
		} else {
			copy(joined[at:], text[start:][:size])
		}
		joined[at+size] = ' '
		at += size + 1
		nextStarts[i] = at
	}
	return joined[:at]
}

// gramSizes returns the least and the most tokens in a term of the joined text.
func (t *Tokenizer) gramSizes() (least, most int) {
	tokens := len(t.starts) - 1
	if t.notes.Short && t.Analyzer == Token {
		return tokens, tokens
	}
	return t.MinN, min(t.MaxN, tokens)
}

// runs gives a word's runs of digits and of other characters, each padded with spaces. So "lx350" and "lx 350" share both.
func (t *Tokenizer) runs(word []byte, each func([]byte)) {
	for len(word) > 0 {
		first, _ := utf8.DecodeRune(word)
		end := bytes.IndexFunc(word, func(r rune) bool { return unicode.IsDigit(r) != unicode.IsDigit(first) })
		if end < 0 {
			end = len(word)
		}
		t.padded, word = append(append(append(t.padded[:0], ' '), word[:end]...), ' '), word[end:]
		each(t.padded)
	}
}

// charGrams gives the runs of n characters.
func (t *Tokenizer) charGrams(text []byte, each func([]byte)) {
	after := func(i int) int {
		for i++; i < len(text) && !utf8.RuneStart(text[i]); {
			i++
		}
		return i
	}
	for n := t.MinN; n <= t.MaxN; n++ {
		hi := 0
		for range n - 1 {
			hi = after(hi)
		}
		if hi >= len(text) {
			return
		}
		for lo := 0; hi < len(text); lo = after(lo) {
			hi = after(hi)
			each(text[lo:hi])
		}
	}
}
