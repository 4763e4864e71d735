package text

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// asciiClean maps ASCII to lower case, and all its white space to a space.
var asciiClean = func() (table [utf8.RuneSelf]byte) {
	for c := range table {
		table[c] = byte(unicode.ToLower(rune(c)))
		if isSpace(rune(c)) {
			table[c] = ' '
		}
	}
	return table
}()

// clean returns text in NFC and lower case, trimmed, with single spaces. The
// result is valid until the next call.
func (t *Tokenizer) clean(text []byte) []byte {
	return t.cleanFrom(text, false)
}

// cleanFrom starts again on the composed text if it meets a character that NFC may change.
func (t *Tokenizer) cleanFrom(text []byte, composed bool) []byte {
	out := t.cleaned[:0]
	space := func() {
		if len(out) > 0 && out[len(out)-1] != ' ' {
			out = append(out, ' ')
		}
	}
	for i := 0; i < len(text); {
		if text[i] < utf8.RuneSelf {
			var n int
			out, n = appendASCII(out, text[i:])
			i += n
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		i += size
		switch c := lookUp(r); {
		case !c.stable && !composed:
			t.composed = norm.NFC.Append(t.composed[:0], text...)
			return t.cleanFrom(t.composed, true)
		case c.space:
			space()
		case c.bare || !t.StripAccents:
			out = utf8.AppendRune(out, c.lower)
		default:
			for _, part := range norm.NFKD.String(string(c.lower)) {
				if part == ' ' {
					space()
				} else if norm.NFD.PropertiesString(string(part)).CCC() == 0 {
					out = utf8.AppendRune(out, part)
				}
			}
		}
	}
	t.cleaned = out
	if len(out) > 0 && out[len(out)-1] == ' ' {
		return out[:len(out)-1]
	}
	return out
}

// appendASCII cleans the ASCII at the start of text and returns its length. A
// repeated space is written and then overwritten, which needs no branch.
func appendASCII(out, text []byte) ([]byte, int) {
	n, previous := len(out), byte(' ')
	if n > 0 {
		previous = out[n-1]
	}
	if cap(out) < n+len(text) {
		out = append(make([]byte, 0, n+len(text)+len(text)/4), out...)
	}
	out = out[:n+len(text)]
	for i, c := range text {
		if c >= utf8.RuneSelf {
			return out[:n], i
		}
		c = asciiClean[c]
		out[n] = c
		if (c^' ')|(previous^' ') != 0 {
			n++
		}
		previous = c
	}
	return out[:n], len(text)
}
