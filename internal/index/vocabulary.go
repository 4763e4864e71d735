package index

import (
	"slices"
)

// VocabularyBits is how many of the first bits of their hashes the terms of a frame share.
const VocabularyBits = 8

// A Vocabulary is some terms, in the order of their hashes, and their frozen frequencies.
type Vocabulary struct {
	Terms       []uint64
	Frequencies []uint32
}

// Encode returns its heading, as yet without its size and checksum, and its payload.
func (v Vocabulary) Encode() (Heading, Payload) {
	out := appendNumbers(make([]byte, 0, (hashBytes+2)*len(v.Terms)), v.Terms)
	out = appendFrequencies(out, v.Frequencies)
	return Heading{Kind: VocabularyFrame, Count: uint32(len(v.Terms))}, Payload{Head: out}
}

// DecodeVocabulary reads a frame of an index whose frequencies were counted in so many rows.
func DecodeVocabulary(data []byte, h Heading, frozenRows int) (Vocabulary, error) {
	c := &cursor{data: data}
	v := Vocabulary{Terms: numbers[uint64](c, nil, int(h.Count), hashBytes)}
	v.Frequencies = c.frequencies(nil, len(v.Terms), frozenRows)
	c.require(!c.bad && !slices.Contains(v.Frequencies, 0) && slices.IsSorted(v.Terms) && (v.Terms[0]^v.Terms[len(v.Terms)-1])>>(64-VocabularyBits) == 0)
	return v, c.end()
}
