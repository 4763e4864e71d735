package format

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

// A Parsed is a block of rows, as read.
type Parsed struct {
	Records *records.Batch
	Labels  *records.Labels
	Tally   stats.Tally

	raw packed.Strings // each row's bytes, for Rewrite
}

// A builder collects the rows of a batch.
type builder struct {
	Parsed
	file    *File
	options Options
	// lineOffset turns a parser's line numbers into those of the labels.
	lineOffset int
	id, text   []byte // converted to UTF-8
	joined     []byte
}

func newBuilder(f *File, o Options, place records.Place) *builder {
	b := &builder{file: f, options: o, Parsed: Parsed{Records: &records.Batch{Place: place}, Labels: &records.Labels{Place: place}}}
	if f.Several {
		b.Labels.Prefix = f.Name + ":"
	}
	if f.Dialect.Warning != "" {
		b.Tally.Warn("dialect", f.Dialect.Warning)
	}
	return b
}

func (b *builder) reserve(bytes int) {
	if r := b.Records; b.file.Dialect.Numeric || b.options.Embeddings {
		r.Keys, r.Weights = make([]uint64, 0, bytes/8), make([]float64, 0, bytes/8)
	} else {
		r.Texts.Data = make([]byte, 0, bytes)
	}
}

// full reports whether the batch is as large as a block should be.
func (b *builder) full() bool {
	return b.Records.Bytes()+16*b.Labels.Rows >= chunkBytes
}

// flush sends the batch of a reader that does its own parsing, and starts the next.
func (b *builder) flush(send func(Parser) error) error {
	batch, place := b.Parsed, b.Labels.Place
	place.Seq++
	*b = *newBuilder(b.file, b.options, place)
	return send(func() (*Parsed, error) { return &batch, nil })
}

// decode returns a field in UTF-8, using scratch if it has to convert it.
func (b *builder) decode(field []byte, scratch *[]byte) (_ []byte, err error) {
	if utf8.Valid(field) {
		return field, nil
	}
	if b.options.Encoding != "" && !b.file.Dialect.Binary {
		return nil, errNotUTF8
	}
	if *scratch, err = fromWindows1252((*scratch)[:0], field); err == nil || b.file.Format == Files {
		b.Tally.Warn("encoding", guessWarning(b.file.Name, ""))
		err = nil
	}
	return *scratch, err
}

// addText adds a row of text. Its id counts only if the file has an id field.
func (b *builder) addText(line int, id, text, raw []byte) error {
	if len(text) > maxRecordBytes {
		return lineError{line, errTooLong}
	}
	id, err := b.decode(id, &b.id)
	if err == nil {
		text, err = b.decode(text, &b.text)
	}
	if err == nil && b.options.Embeddings {
		err = b.addEmbedding(text)
	} else if err == nil {
		b.Records.Texts.Add(text)
	}
	if err != nil {
		return b.reject(line, raw, err)
	}
	if n := b.options.LabelBytes; n > 0 {
		if len(text) > n {
			text = []byte(words.Clip(string(text[:n+1]), n))
		}
		b.Labels.Texts.Add(text)
	}
	switch {
	case b.file.Format == Lines:
		b.Labels.RowLines = append(b.Labels.RowLines, b.lineOffset+line)
	case b.file.Format == Files || b.file.Dialect.ID >= 0:
		b.Labels.IDs.Add(id)
	}
	b.endRow(raw)
	return nil
}

// addFeature adds to the vector that the next endVector closes.
func (b *builder) addFeature(key uint64, weight float64) {
	b.Records.Keys, b.Records.Weights = append(b.Records.Keys, key), append(b.Records.Weights, weight)
}

func (b *builder) endVector(raw []byte) {
	b.Records.Ends = append(b.Records.Ends, len(b.Records.Keys))
	b.endRow(raw)
}

func (b *builder) endRow(raw []byte) {
	if b.Labels.Rows++; b.options.raw {
		b.raw.Add(raw)
	}
}

// reject sets an unreadable row aside, or returns its error if that is not allowed.
func (b *builder) reject(line int, raw []byte, reason error) error {
	if !b.options.SkipBad {
		return lineError{line, fmt.Errorf("%w; to set such rows aside, use --bad_rows=FILE", reason)}
	}
	if line > 0 {
		line += b.lineOffset
	}
	b.Tally.BadRows++
	b.Labels.Bad = append(b.Labels.Bad, records.BadRow{
		File: b.file.Name, Line: line, Reason: reason.Error(), Raw: slices.Clone(bytes.TrimRight(raw, "\r\n")),
	})
	return nil
}

// joinTexts returns a row's text: the values of its text fields, with spaces
// between. It is valid until the next call.
func (b *builder) joinTexts(value func(textField int) []byte) []byte {
	fields := len(b.file.Dialect.Texts)
	if fields == 1 {
		return value(0)
	}
	b.joined = b.joined[:0]
	for i := range fields {
		if i > 0 {
			b.joined = append(b.joined, ' ')
		}
		b.joined = append(b.joined, value(i)...)
	}
	return b.joined
}

// A Parser parses a block of rows.
type Parser func() (*Parsed, error)

func embeddingValues(text []byte) [][]byte {
	return bytes.FieldsFunc(text, func(r rune) bool { return r == ',' || r == '[' || r == ']' || r <= ' ' })
}

// addEmbedding adds a text as a vector.
func (b *builder) addEmbedding(text []byte) error {
	r := b.Records
	start := len(r.Keys)
	for i, value := range embeddingValues(text) {
		weight, err := b.file.Dialect.weight(value)
		if err != nil {
			r.Keys, r.Weights = r.Keys[:start], r.Weights[:start]
			return fmt.Errorf("%w, or to compare the field as text, use --analyzer=word", err)
		}
		b.addFeature(uint64(i), weight)
	}
	r.Ends = append(r.Ends, len(r.Keys))
	return nil
}
