package input

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
)

// This file turns a row's values, as the file has them, into those that are compared: its text, its key
// for --within, and its value for --keep. Results go on showing the values as they were read.

// A TypedField is one whose value is compared as a whole.
type TypedField struct {
	// Name is as the user gave it.
	Name string
	Type fields.Type
}

// The kinds of stats.Finding that a Builder notes.
const (
	// FoundMarkup counts the texts that look like HTML.
	FoundMarkup = "markup"
	// FoundPlaceholder is followed by a placeholder, and counts the text fields that hold just that.
	FoundPlaceholder = "placeholder "
)

// FoundEmptyKey counts, for each collection, the rows that lack a value for --within.
var FoundEmptyKey = [2]string{"empty key", "empty key in against"}

func (b *Builder) isMissing(value []byte) bool {
	const longest = 1 << 10
	missing := b.Options.Missing
	if len(missing) == 0 || len(value) > longest {
		return false
	}
	text := string(bytes.TrimSpace(value))
	return slices.Contains(missing, text) || slices.Contains(missing, fields.WithoutZeroFraction(text))
}

// addComparedText adds a row's text to the records. Sizes has those of its fields, if it has several.
func (b *Builder) addComparedText(text []byte, sizes []uint32) {
	to := &b.Records.Texts
	rowStart := len(to.Data)
	hadText := len(bytes.TrimSpace(text)) > 0
	if len(sizes) == 0 {
		to.Data = b.appendCompared(to.Data, text)
	}
	for i, size := range sizes {
		if i > 0 {
			to.Data = append(to.Data, ' ')
			text = text[1:]
		}
		start := len(to.Data)
		to.Data = b.appendCompared(to.Data, text[:size])
		b.Records.FieldSizes = append(b.Records.FieldSizes, uint32(len(to.Data)-start))
		text = text[size:]
	}
	to.Ends = append(to.Ends, len(to.Data))
	if hadText && len(bytes.TrimSpace(to.Data[rowStart:])) == 0 {
		b.Records.Emptied++
	}
}

// appendCompared appends what counts of one text field.
func (b *Builder) appendCompared(out, text []byte) []byte {
	if b.Options.Raw || b.isMissing(text) { // A rewrite compares nothing.
		return out
	}
	b.notePlaceholder(text)
	if b.Options.StripMarkup {
		return fields.AppendWithoutMarkup(out, text)
	}
	if at := fields.FindMarkup(text); at >= 0 {
		b.Tally.Note(FoundMarkup, func() string {
			const context = 25
			return string(bytes.ToValidUTF8(text[max(0, at-context):min(len(text), at+context)], nil))
		})
	}
	return append(out, text...)
}

func (b *Builder) notePlaceholder(text []byte) {
	const spaces = 2
	if len(text) > fields.MaxPlaceholderBytes+spaces {
		return
	}
	text = bytes.TrimSpace(text)
	if fields.IsPlaceholder(string(text)) {
		b.Tally.Note(FoundPlaceholder+string(text), func() string { return "" })
	}
}

// comparedValues are those of one row, before it is known to be good.
type comparedValues struct {
	// key has the values of --within as packed.Values, and emptyKey says that one of them is missing.
	key      []byte
	emptyKey bool
	merit    string
}

// readValues fills b.compared, or returns why the row is a bad one.
func (b *Builder) readValues(value Values) error {
	row := &b.compared
	*row = comparedValues{key: row.key[:0]}
	dialect := &b.File.Dialect
	for i, column := range dialect.Within {
		field := b.Options.KeyField(b.File.Collection, i)
		part, err := b.keyPart(field, value(column))
		if err != nil {
			return err
		}
		row.key = packed.AppendValue(row.key, []byte(part))
		row.emptyKey = row.emptyKey || strings.TrimSpace(part) == ""
	}
	for _, column := range dialect.Merit {
		merit, err := b.canonical(TypedField{b.Options.MeritField, b.Options.MeritType}, value(column))
		if err != nil {
			return err
		}
		row.merit = merit
	}
	return nil
}

// IsWrittenKey reports whether a field is one of a key that must keep the spelling of index.FirstRules.
func (b *Builder) IsWrittenKey(field int) bool {
	return b.Options.KeysAsWritten && slices.Contains(b.File.Dialect.Within, field)
}

// keyPart returns one value of a key.
func (b *Builder) keyPart(field TypedField, value []byte) (string, error) {
	if b.Options.KeysAsWritten {
		return string(b.decodeLeniently(value)), nil
	}
	part, err := b.canonical(field, value)
	if field.Type == fields.Untyped {
		part = fields.WithoutZeroFraction(part)
	}
	return part, err
}

// canonical returns a value in the spelling of its type.
func (b *Builder) canonical(field TypedField, value []byte) (string, error) {
	value = b.decodeLeniently(value)
	if b.isMissing(value) {
		return "", nil
	}
	// Outside CSV, a number without a comma is likely one that the file stores as a number.
	decimalComma := b.Options.DecimalComma && (b.File.Dialect.Delimiter != 0 || bytes.ContainsRune(value, ','))
	if field.Type == fields.Untyped && decimalComma {
		return fields.PlainNumber(string(value), true), nil
	}
	spelled, err := field.Type.Canonical(string(value), decimalComma)
	if err != nil {
		return "", fmt.Errorf("the field %s has %s, which %w; correct it, list it in --missing, or change --field_types",
			words.Quote(field.Name), words.Quote(string(value)), err)
	}
	return spelled, nil
}

// addReadValues adds b.compared to the records. The row's id and text serve a warning as its example.
func (b *Builder) addReadValues(id, text []byte) {
	if b.Options.MeritField != "" && b.File.Collection == 0 {
		b.Records.Merits.Add([]byte(b.compared.merit))
		b.Records.MeritType = b.Options.MeritType
	}
	if b.Options.Within != "" {
		b.Records.Within.Add(b.compared.key)
	}
	if b.compared.emptyKey {
		b.Tally.Note(FoundEmptyKey[b.File.Collection], func() string {
			if b.File.Dialect.ID >= 0 {
				return "row " + words.Quote(string(id))
			}
			if len(text) == 0 {
				return "one in " + b.File.Name
			}
			return "one with the text " + words.Quote(string(text))
		})
	}
}
