// Package text cuts texts into terms as scikit-learn's analyzers do, except
// that combining marks count as word characters.
package text

import (
	"bytes"
	"unicode/utf8"
)

// The analyzers.
const (
	Word   = "word"    // runs of two or more letters, numbers, marks or _
	Char   = "char"    // characters
	CharWB = "char_wb" // characters within words, which are padded with a space
)

// Options says what a term is.
type Options struct {
	Analyzer     string
	MinN, MaxN   int // units in a term
	StripAccents bool
	StopWords    []string
}

// A Tokenizer cuts texts into terms. It is not safe for concurrent use.
type Tokenizer struct {
	Options
	stop map[string]bool

	composed, cleaned, joined []byte
	starts                    []int

	lowered []byte
	borders []uint32
	hashes  []uint64
	each    func([]uint64)
}

// New returns a Tokenizer.
func New(o Options) *Tokenizer {
	t := &Tokenizer{Options: o, stop: map[string]bool{}}
	for _, word := range o.StopWords {
		t.stop[string(t.clean([]byte(word)))] = true
	}
	return t
}

// Terms calls each for every term of a UTF-8 text, repeats included. A term is
// valid only during the call.
func (t *Tokenizer) Terms(text []byte, each func(term []byte)) {
	text = t.clean(text)
	switch {
	case t.Analyzer == Char:
		t.charGrams(text, false, each)
	case t.Analyzer == CharWB:
		for word := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' }) {
			t.joined = append(append(append(t.joined[:0], ' '), word...), ' ')
			t.charGrams(t.joined, true, each)
		}
	case t.MaxN == 1:
		t.words(text, each)
	default:
		t.wordGrams(text, each)
	}
}

var asciiWord = func() (table [256]bool) {
	for c := range utf8.RuneSelf {
		table[c] = isWord(rune(c))
	}
	return table
}()

func (t *Tokenizer) words(text []byte, each func([]byte)) {
	for i := 0; i < len(text); {
		start, extra := i, 0 // extra counts the bytes beyond one for each character
		size := 1            // of the character that ends the word
		for {
			for i < len(text) && asciiWord[text[i]] {
				i++
			}
			if i == len(text) || text[i] < utf8.RuneSelf {
				break
			}
			r, n := utf8.DecodeRune(text[i:])
			if !lookUp(r).word {
				size = n
				break
			}
			i, extra = i+n, extra+n-1
		}
		if word := text[start:i]; len(word)-extra >= 2 && (len(t.StopWords) == 0 || !t.stop[string(word)]) {
			each(word)
		}
		i += size
	}
}

func (t *Tokenizer) wordGrams(text []byte, each func([]byte)) {
	t.joined, t.starts = t.joined[:0], append(t.starts[:0], 0)
	t.words(text, func(word []byte) {
		t.joined = append(append(t.joined, word...), ' ')
		t.starts = append(t.starts, len(t.joined))
	})
	for n := t.MinN; n <= min(t.MaxN, len(t.starts)); n++ {
		for i := n; i < len(t.starts); i++ {
			each(t.joined[t.starts[i-n] : t.starts[i]-1])
		}
	}
}

// charGrams gives the runs of n characters. With whole, a text that is too short
// for a run counts once, as it is.
func (t *Tokenizer) charGrams(text []byte, whole bool, each func([]byte)) {
	if whole && utf8.RuneCount(text) < t.MinN {
		each(text)
		return
	}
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
