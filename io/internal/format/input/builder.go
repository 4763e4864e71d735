package input

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format/charset"
)

// A Parsed is one batch of rows, as read.
type Parsed struct {
	Records *records.Batch
	Labels  *records.Labels
	Tally   stats.Tally

	// For a rewrite: each row's bytes, and for each bad row how many of the batch's others precede it.
	Raw      packed.Strings
	BadAfter []int
}

// A Builder collects the rows of a batch.
type Builder struct {
	Parsed
	File    *File
	Options Options
	// LineOffset turns a parser's line numbers into those of the labels.
	LineOffset             int
	IDScratch, TextScratch []byte // converted to UTF-8
	// Stored, unless nil, has for each of Dialect.Vector the row's numbers, or nil if the file has them as text.
	Stored []*packed.Numbers
	// Listed says that the row's vector is a list in the file's own syntax, though its text has no brackets.
	Listed bool

	vector packed.Numbers // the row's
	joined []byte
	sizes  []uint32 // of the fields in joined
	shown  []int    // the fields that the labels get

	compared comparedValues // the row's
}

// NewBuilder starts the batch at a place in a file.
func NewBuilder(f *File, o Options, place records.Place) *Builder {
	b := &Builder{File: f, Options: o, Parsed: Parsed{Records: &records.Batch{Place: place}, Labels: &records.Labels{Place: place}}}
	if f.Several || o.HasHistory {
		b.Labels.Prefix = f.Name + ":"
	}
	if f.Dialect.Warning != "" {
		b.Tally.Warn("dialect", f.Dialect.Warning)
	}
	if o.WithFields != "" {
		b.findShown()
	}
	return b
}

// Reserve makes room for the rows of so many bytes of the file.
func (b *Builder) Reserve(bytes int) {
	switch r := b.Records; {
	case b.File.Dialect.Numeric:
		r.Keys, r.Weights = make([]uint64, 0, bytes/8), make([]float64, 0, bytes/8)
	case b.Options.Dense && b.File.Dialect.Binary:
		r.Values.Narrow = make([]float32, 0, bytes/4)
	case b.Options.Dense: // A number takes some eight bytes as text.
		r.Values.Narrow = make([]float32, 0, bytes/8)
	default:
		r.Texts.Data = make([]byte, 0, bytes)
	}
}

// Full reports whether the batch is large enough to be sent.
func (b *Builder) Full() bool {
	return b.Records.Bytes()+len(b.Labels.Fields.Data)+16*b.Labels.Rows >= ChunkBytes
}

// Flush sends the batch of a reader that does its own parsing, and starts the next.
func (b *Builder) Flush(send func(Parser) error) error {
	batch, place, stored := b.Parsed, b.Labels.Place, b.Stored
	place.Seq++
	*b = *NewBuilder(b.File, b.Options, place)
	b.Stored = stored
	return send(func() (*Parsed, error) { return &batch, nil })
}

// Decode returns a field in UTF-8, using scratch if it has to convert it.
func (b *Builder) Decode(field []byte, scratch *[]byte) (_ []byte, err error) {
	if utf8.Valid(field) {
		return field, nil
	}
	if b.Options.Encoding != "" && !b.File.Dialect.Binary {
		return nil, charset.ErrNotUTF8
	}
	// A text file has been converted as a whole, and a binary one can be only value by value.
	if b.Options.Encoding != "" {
		if e, _ := charset.LookUp(b.Options.Encoding); e != nil {
			return e.NewDecoder().Bytes(field)
		}
	}
	if *scratch, err = charset.FromWindows1252((*scratch)[:0], field); err == nil || b.File.Format == Files {
		b.Tally.Warn("encoding", charset.GuessWarning(b.File.Name, ""))
		err = nil
	}
	return *scratch, err
}

// decodeLeniently is Decode for a value that is not compared as a text, and so is no reason to reject a row.
func (b *Builder) decodeLeniently(value []byte) []byte {
	var scratch []byte
	if decoded, err := b.Decode(value, &scratch); err == nil {
		return decoded
	}
	return []byte(charset.ToUTF8(value))
}

// Values gives a row's value in a field, or at a place of [Dialect.TextAt].
type Values func(field int) []byte

// AddText adds a row of text. Its id counts only if the file has an id field.
func (b *Builder) AddText(line int, id, text, raw []byte) error {
	if len(text) > MaxRecordBytes {
		return lineError{line, ErrTooLong}
	}
	text, err := b.Decode(text, &b.TextScratch)
	return b.add(line, id, text, nil, raw, err)
}

// AddRow adds a row of a table. Its text is the values of its text fields, with spaces between.
func (b *Builder) AddRow(line int, value Values, raw []byte) (err error) {
	l := &b.File.Dialect
	if b.Options.Within != "" && len(l.Within) == 0 {
		return lineError{line, errors.New("the rows have no fields for --within; save them as objects, or drop that flag")}
	}
	var text []byte
	b.joined, b.sizes = b.joined[:0], b.sizes[:0]
	for i := 0; i < len(l.Texts) && err == nil; i++ {
		if text = value(l.TextAt(i)); len(b.joined)+len(text) > MaxRecordBytes {
			return lineError{line, ErrTooLong}
		}
		if text, err = b.Decode(text, &b.TextScratch); len(l.Texts) > 1 {
			b.joined, b.sizes = append(append(b.joined, text...), ' '), append(b.sizes, uint32(len(text)))
			text = b.joined[:len(b.joined)-1]
		}
	}
	return b.add(line, value(l.ID), text, value, raw, err)
}

// add takes a text in UTF-8, or the reason why it has none. Value is nil in a format without fields.
func (b *Builder) add(line int, id, text []byte, value Values, raw []byte, err error) error {
	if err == nil {
		id, err = b.Decode(id, &b.IDScratch)
	}
	if err == nil && b.Options.Glimpse == nil {
		err = b.readValues(value)
	}
	if err == nil && b.Options.Dense {
		values, written, unreadable := b.readVector(text, value)
		if g := b.Options.Glimpse; g != nil {
			return g.add(b, values, written, unreadable)
		}
		if err = unreadable; err == nil {
			err = b.addValues(values)
		}
		if err == nil && b.Options.Names && b.Options.Of(b.File).VectorField != "" {
			b.Records.Captions.Add(text)
		}
	} else if err == nil {
		b.addComparedText(text, b.sizes)
	}
	if err != nil {
		return b.Reject(line, raw, err)
	}
	b.addReadValues(id, text)
	if n := b.Options.LabelBytes; n > 0 {
		if len(text) > n {
			text = []byte(words.Clip(string(text[:n+1]), n))
		}
		b.Labels.Texts.Add(text)
	}
	switch {
	case b.File.Format == Lines:
		b.Labels.RowLines = append(b.Labels.RowLines, b.LineOffset+line)
	case b.File.Format == Files || b.File.Dialect.ID >= 0:
		b.Labels.IDs.Add(id)
	}
	b.endRow(value, raw)
	return nil
}

// AddFeature adds to the vector that the next endVector closes.
func (b *Builder) AddFeature(key uint64, weight float64) {
	b.Records.Keys, b.Records.Weights = append(b.Records.Keys, key), append(b.Records.Weights, weight)
}

// EndVector adds a row of the features since the last one. Raw is its bytes in the file.
func (b *Builder) EndVector(raw []byte) {
	b.Records.Ends = append(b.Records.Ends, len(b.Records.Keys))
	b.endRow(nil, raw)
}

func (b *Builder) endRow(value Values, raw []byte) {
	if len(b.shown) > 0 {
		b.addShown(value)
	}
	if b.Labels.Rows++; b.Options.Raw {
		b.Raw.Add(raw)
	}
}

// Reject sets an unreadable row aside, or returns its error if that is not allowed.
func (b *Builder) Reject(line int, raw []byte, reason error) error {
	if g := b.Options.Glimpse; g != nil {
		return g.add(b, packed.Numbers{}, nil, reason)
	}
	if !b.Options.SkipBad {
		return lineError{line, fmt.Errorf("%w; to set such rows aside, use --bad_rows=FILE", reason)}
	}
	if line > 0 {
		line += b.LineOffset
	}
	b.Tally.BadRows++
	b.BadAfter = append(b.BadAfter, b.Labels.Rows)
	b.Labels.Bad = append(b.Labels.Bad, records.BadRow{
		File: b.File.Name, Line: line, Reason: reason.Error(), Raw: slices.Clone(bytes.TrimRight(raw, "\r\n")),
	})
	return nil
}

// A Parser parses a batch of rows.
type Parser func() (*Parsed, error)
