package vectorize

import (
	"bytes"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/transforms/internal/text"
)

// A keyHasher makes a row's key of its values for --within: a hash that is never 0. The values are spelled as
// texts are, so under --fold Zürich equals zurich. It is not safe for concurrent use.
type keyHasher struct {
	tokenizer *text.Tokenizer
	// keepsNumbers adds the punctuation that tells 36.5 from 365, which folding would lose.
	keepsNumbers bool

	values  [][]byte
	cleaned []byte
}

func newKeyHasher(s Settings) *keyHasher {
	s.Text.StopWords = nil
	return &keyHasher{tokenizer: text.New(s.Text), keepsNumbers: s.Text.Fold && !s.KeysAsWritten}
}

// rowKeys returns the key of each row, or nil if they have none.
func (h *keyHasher) rowKeys(r *records.Batch) []uint64 {
	if r.Within.Len() == 0 {
		return nil
	}
	keys := make([]uint64, r.Len())
	for i := range keys {
		if i > 0 && bytes.Equal(r.Within.At(i), r.Within.At(i-1)) {
			keys[i] = keys[i-1]
		} else {
			keys[i] = h.hash(r.Within.At(i))
		}
	}
	return keys
}

// hash takes one row's values, as packed.Values.
func (h *keyHasher) hash(within []byte) (key uint64) {
	h.values = packed.Values(h.values[:0], within)
	for _, value := range h.values {
		h.cleaned = h.tokenizer.Clean(h.cleaned[:0], value)
		if h.keepsNumbers {
			h.cleaned = appendMarks(h.cleaned, fields.NumberMarks(value))
		}
		key = xxh3.HashSeed(h.cleaned, key)
	}
	return max(1, key)
}

// appendMarks adds nothing if there are none, so that most keys are the same by all rules.
func appendMarks(cleaned []byte, marks string) []byte {
	if marks == "" {
		return cleaned
	}
	const separator = 0xff // No UTF-8 text has it.
	return append(append(cleaned, separator), marks...)
}
