package format

import (
	"bytes"
	"strconv"

	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A text field may hold embeddings: a list of numbers in JSON or Parquet, or in a
// value as "[0.1, -0.2]". Cut into words they would give nonsense, so they are read
// as dense vectors. The first file decides for the whole job.

// holdsEmbeddings reports whether the first rows of a text are lists of numbers of one length, not all of them whole.
func holdsEmbeddings(f *input.File, o input.Options, head []byte) bool {
	kind, l := formats[f.Format], &f.Dialect
	if kind.parse == nil || len(l.Texts) != 1 || l.Body > len(head) {
		return false
	}
	o.SkipBad, o.Embeddings, head = true, false, head[l.Body:]
	if len(head)+l.Body == input.HeadBytes {
		head = head[:kind.cut(l, head)]
	}
	b := input.NewBuilder(f, o, records.Place{})
	_ = kind.parse(b, head, false) // Bad rows are set aside.
	length, fractions := 0, false
	for i := range b.Records.Texts.Len() {
		values := input.EmbeddingValues(b.Records.Texts.At(i))
		for _, value := range values {
			if _, err := strconv.ParseFloat(string(value), 64); err != nil {
				return false
			}
			fractions = fractions || bytes.Contains(value, []byte("."))
		}
		if len(values) > 0 && length > 0 && len(values) != length {
			return false
		}
		length = max(length, len(values))
	}
	// Two numbers in a value are more likely a place or an amount.
	return fractions && (length > 2 || length == 2 && l.Delimiter == 0)
}
