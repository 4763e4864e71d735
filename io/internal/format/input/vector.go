package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
)

// A dense vector is one field that holds a list of numbers, or several that hold one number each. A reader
// passes on the numbers that its file stores as such, with NaN for a null. All others come as text.

// ExpectVectors prepares an inspected file for a job on dense vectors. Its text field becomes its vector unless it
// has one, and it drops the texts if no result shows them. Several fields must be those of the collection's other files.
func (f *File) ExpectVectors(o Options) error {
	l, shown := &f.Dialect, o.LabelBytes > 0
	if l.Vector == nil {
		l.Vector, shown = l.Texts, o.LabelBytes == WholeTexts
	}
	if !shown {
		l.Texts, l.Filters = nil, nil
	}
	if names, want := l.vectorFields(), o.VectorFields[f.Collection]; names != nil && want != nil && !slices.EqualFunc(names, want, strings.EqualFold) {
		return fmt.Errorf("its vector has the fields %s, and that of an earlier file %s; give them the same names", words.List(names), words.List(want))
	}
	return nil
}

// vectorFields returns the names of the vector's fields, if it has several.
func (l *Dialect) vectorFields() (names []string) {
	for i := 0; i < len(l.Vector) && len(l.Vector) > 1; i++ {
		names = append(names, strings.TrimSpace(l.Fields[l.Vector[i]]))
	}
	return names
}

// Half returns the number that the bits of a float16 stand for.
func Half(bits uint16) float32 {
	const sign, exponent, rebias = 0x8000, 0x7c00, 0x1p112
	wide := uint32(bits&sign)<<16 | uint32(bits&^sign)<<13
	if bits&exponent == exponent {
		return math.Float32frombits(wide | 0xff<<23)
	}
	return math.Float32frombits(wide) * rebias
}

// AddVector adds a row of a format that has nothing but vectors.
func (b *Builder) AddVector(line int, values packed.Numbers) error {
	if g := b.Options.Glimpse; g != nil {
		return g.add(b, values, nil, nil)
	}
	if err := b.addValues(values); err != nil {
		return b.Reject(line, nil, err)
	}
	if b.Options.LabelBytes > 0 {
		b.Labels.Texts.Add(nil)
	}
	b.Labels.RowLines = append(b.Labels.RowLines, line) // So no bad row shifts the others' ids.
	b.endRow(nil, nil)
	return nil
}

// readVector returns a row's vector, and the text of its list if it was written as one. Value is nil in a format without fields.
func (b *Builder) readVector(text []byte, value Values) (_ packed.Numbers, written []byte, err error) {
	l := &b.File.Dialect
	if b.vector.Reset(); value == nil {
		err = b.parseList(text)
		return b.vector, text, err
	}
	for i, field := range l.Vector {
		var stored *packed.Numbers
		if b.Stored != nil {
			stored = b.Stored[i]
		}
		switch {
		case len(l.Vector) == 1 && stored != nil:
			return *stored, nil, nil
		case len(l.Vector) == 1:
			return b.readVector(value(field), nil)
		case stored != nil:
			b.vector.AddAll(*stored)
		default:
			err = b.parseNumber(bytes.TrimSpace(value(field)))
		}
		if err != nil || b.vector.Len() != i+1 {
			return b.vector, nil, fmt.Errorf("the field %s %w", words.Quote(l.Fields[field]), cmp.Or(err, errNotOneNumber))
		}
	}
	return b.vector, nil, nil
}

var errNotOneNumber = errors.New("is one of the vector's, and does not hold one number; correct it, or change --vector_field")

func (b *Builder) parseNumber(text []byte) error {
	if len(text) == 0 {
		return errNotOneNumber
	}
	number, err := b.File.Dialect.Weight(text)
	if err != nil {
		return fmt.Errorf("is one of the vector's, and %w", err)
	}
	b.vector.Add(number)
	return nil
}

// orAsText names the other remedy for a field that the user did not call a vector.
func (b *Builder) orAsText() string {
	if b.Options.Of(b.File).VectorField != "" || b.File.Format == NPY {
		return ""
	}
	return ", or to compare the field as text, use --analyzer=word"
}

// addValues adds a vector to the records, if it can be compared with the others.
func (b *Builder) addValues(values packed.Numbers) error {
	r, length := b.Records, b.Options.VectorLength
	switch at := values.FirstNotFinite(); {
	case at >= 0:
		return fmt.Errorf("value %d of the vector is null, NaN or infinite; correct it", at+1)
	case values.Len() == 0 && b.Options.Of(b.File).VectorField != "":
		return errors.New("the vector is null, missing or empty; fill it in")
	case values.Len() == 0: // As a text it would be a row without features, and so it is here.
		values.Narrow = make([]float32, length)
	case values.Len() != length:
		return fmt.Errorf("the vector has %s where the others have %s; give all one length%s", words.Count(values.Len(), "value"), words.Number(length), b.orAsText())
	}
	r.Length = length
	r.Values.AddAll(values)
	return nil
}
