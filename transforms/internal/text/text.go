// Package text cuts texts into terms. It takes a text a few kilobytes at a time, a window, and
//
//  1. cleans it: puts it in one spelling, such as lower case,
//  2. splits it into tokens, unless the terms are made of characters,
//  3. drops the stop words, and
//  4. takes the n-grams of what is left.
//
// Word, Char and CharWB are scikit-learn's analyzers, except that combining marks count as word characters.
package text

import (
	"bytes"
	"slices"
	"unicode"
	"unicode/utf8"
)

// The analyzers.
const (
	Word   = "word"    // runs of two or more letters, numbers, marks or _
	Token  = "token"   // such runs of any length, and each other character by itself
	Char   = "char"    // characters
	CharWB = "char_wb" // characters within words, which are padded with a space
	Name   = "name"    // those of CharWB, and within each word each run of digits or of other characters, whole
)

// Unicode is the version of the tables by which texts are cleaned and split.
const Unicode = unicode.Version

// Options says what a term is.
type Options struct {
	Analyzer           string
	MinN, MaxN         int // tokens or characters in a term
	Fold, StripAccents bool
	// Punctuation says what Fold does with it: SplitPunctuation, or by default DeletePunctuation.
	Punctuation string
	StopWords   []string
	// NoteIgnored asks for Notes.Ignored.
	NoteIgnored bool
}

// ByTokens reports whether terms are made of tokens, of which words are one kind, rather than of characters.
func (o Options) ByTokens() bool { return o.Analyzer == Word || o.Analyzer == Token }

// RareTerms reports whether most terms occur only once, as those of three or more tokens do.
func (o Options) RareTerms() bool {
	const rareN = 3
	return o.ByTokens() && o.MinN >= rareN
}

// Notes say how well the options suited a text.
type Notes struct {
	// Short says that it has some tokens or characters, but too few for an n-gram.
	Short bool
	// UnspacedBytes counts those in scripts that put no spaces between words.
	UnspacedBytes int
	// HadStopWords says that some were left out.
	HadStopWords bool

	symbols, singleLetters uint64
}

// Ignored returns a hash of what Word ignores and Token does not: of the single letters in their order, and of the rest in any.
func (n Notes) Ignored() uint64 { return n.symbols + n.singleLetters }

// A Tokenizer cuts texts into terms. It is not safe for concurrent use.
type Tokenizer struct {
	Options
	// withPunctuation keeps what cleaner may delete.
	cleaner, withPunctuation cleaner
	stop                     stopList
	window                   window
	notes                    Notes
	// Under SplitPunctuation, these have the whole text once it is folded, and once its punctuation is split.
	folded, split []byte

	// joined has the whole text: its tokens with a space after each, which start at starts, or else its characters.
	joined, padded []byte
	starts         []int

	hashes []uint64
	each   func([]uint64)
}

// New returns a Tokenizer.
func New(o Options) *Tokenizer {
	t := &Tokenizer{Options: o}
	t.cleaner.spelling = spelling{fold: o.Fold, stripAccents: o.StripAccents, dropPunctuation: o.Fold}
	t.withPunctuation.spelling = spelling{fold: o.Fold, stripAccents: o.StripAccents}
	for _, word := range o.StopWords {
		t.stop.add(t.Clean(nil, []byte(word)))
	}
	return t
}

// windowBytes keeps a window, and all that is made of it, in a core's first cache.
const windowBytes = 1 << 12

// eachCleaned cleans the text into the window, and calls each for every part.
func (t *Tokenizer) eachCleaned(text []byte, each func()) {
	var blank bool
	if t.Fold && t.Punctuation == SplitPunctuation {
		// What becomes of a mark depends on its neighbours, so the text is cleaned whole.
		t.folded = t.withPunctuation.clean(t.folded, text)
		t.split = appendSplit(t.split[:0], t.folded)
		blank = t.eachPart(t.split, copyPadded, each)
	} else {
		blank = t.eachPart(text, t.cleaner.clean, each)
	}
	if blank && t.Fold { // It has nothing but punctuation, which then stays.
		t.eachPart(text, t.withPunctuation.clean, each)
	}
}

// eachPart cleans each part of a text into the window, calls each, and reports whether all were blank. It
// cuts only before white space, which no token and no combined character spans.
func (t *Tokenizer) eachPart(text []byte, clean func(room, part []byte) []byte, each func()) (blank bool) {
	blank = true
	for lo, hi := 0, 0; lo < len(text); lo = hi {
		for hi = min(len(text), lo+windowBytes); hi < len(text) && !asciiSpace[text[hi]]; {
			hi++
		}
		t.window.text = clean(t.window.text, text[lo:hi])
		blank = blank && len(bytes.TrimLeftFunc(t.window.text, isSpace)) == 0
		if !blank {
			each()
		}
	}
	return blank
}

// copyPadded stands in for cleaning where a part is clean already.
func copyPadded(room, part []byte) []byte {
	return append(slices.Grow(room[:0], len(part)+padding), part...)
}

// eachWindow calls each for every window of a text, once that has its tokens and has lost its stop words.
func (t *Tokenizer) eachWindow(text []byte, each func()) {
	t.notes = Notes{}
	t.eachCleaned(text, func() {
		if t.ByTokens() || t.stop.longest > 0 {
			t.window.split(t.Analyzer == Word, t.NoteIgnored, &t.notes)
			tokens := len(t.window.starts)
			t.stop.drop(&t.window)
			t.notes.HadStopWords = t.notes.HadStopWords || len(t.window.starts) < tokens
		}
		each()
	})
}

// Terms calls each for every term of a UTF-8 text, repeats included. A term is
// valid only during the call.
func (t *Tokenizer) Terms(text []byte, each func(term []byte)) {
	if t.ByTokens() {
		t.joinTokens(text)
		for n, last := t.gramSizes(); n <= last; n++ {
			for i := n; i < len(t.starts); i++ {
				each(t.joined[t.starts[i-n] : t.starts[i]-1])
			}
		}
		return
	}
	t.joined = t.joined[:0]
	t.eachWindow(text, func() { t.joined = appendSqueezed(t.joined, t.window.text) })
	text = bytes.TrimSuffix(t.joined, []byte(" "))
	if t.Analyzer == Char {
		t.notes.Short = 0 < len(text) && len(text) < t.MinN*utf8.UTFMax && utf8.RuneCount(text) < t.MinN
		t.charGrams(text, each)
		return
	}
	for word := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' }) {
		if t.padded = append(append(append(t.padded[:0], ' '), word...), ' '); utf8.RuneCount(t.padded) < t.MinN {
			each(t.padded)
		} else {
			t.charGrams(t.padded, each)
		}
		if t.Analyzer == Name {
			t.runs(word, each)
		}
	}
}

// Clean appends a text in the tokenizer's spelling, with single spaces. Stop words stay.
func (t *Tokenizer) Clean(out, text []byte) []byte {
	t.joined = t.joined[:0]
	t.eachCleaned(text, func() { t.joined = appendSqueezed(t.joined, t.window.text) })
	return append(out, bytes.TrimSuffix(t.joined, []byte(" "))...)
}
