package records

import (
	"fmt"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
)

// Labels holds what the results say about the rows of one Batch. A
// split of a file does not know how many rows and lines precede it, so numbers
// here count from the batch's start, and an [Offset] completes them.
type Labels struct {
	Place Place
	Rows  int
	// IDs is empty if the rows go by their numbers, after Prefix.
	IDs    packed.Strings
	Prefix string
	// RowLines, unless empty, has each row's line, which then serves as its number.
	RowLines []int
	// Lines is how many lines of the file the batch covers.
	Lines int
	// Texts is empty unless a result shows texts.
	Texts packed.Strings
	// Fields, unless empty, has each row's values in the fields that the pairs show, as packed.Values.
	Fields packed.Strings
	// SavedNumbers, for rows from an index, has each one's number among all saved rows, from 1.
	SavedNumbers []int64
	// Bad lists the unreadable rows, which are not among Rows.
	Bad []BadRow
}

// A BadRow is a row that could not be read.
type BadRow struct {
	File   string
	Line   int // from 1, or 0 for a whole file
	Reason string
	Raw    []byte
}

// Code implements wire.Element.
func (l *Labels) Code(c *wire.Codec) {
	wire.Value(c, &l.Place)
	wire.Value(c, &l.Rows, &l.Lines)
	l.IDs.Code(c)
	wire.String(c, &l.Prefix)
	wire.Slice(c, &l.RowLines)
	l.Texts.Code(c)
	l.Fields.Code(c)
	wire.Slice(c, &l.SavedNumbers)
	count := len(l.Bad)
	if wire.Value(c, &count); c.Reading() {
		l.Bad = make([]BadRow, count)
	}
	for i := range l.Bad {
		bad := &l.Bad[i]
		wire.String(c, &bad.File, &bad.Reason)
		wire.Value(c, &bad.Line)
		wire.Slice(c, &bad.Raw)
	}
}

func (l *Labels) String() string { return fmt.Sprintf("%d labels at %v", l.Rows, l.Place) }

// Bytes returns about the size of the rows' labels.
func (l *Labels) Bytes() int64 {
	const rowBytes = 16
	return int64(len(l.IDs.Data) + len(l.Texts.Data) + len(l.Fields.Data) + (rowBytes+len(l.Prefix))*l.Rows)
}

// An Offset is how many rows and lines of its file precede a batch.
type Offset struct{ Rows, Lines int }

// AppendID appends the id of row i.
func (l *Labels) AppendID(out []byte, i int, before Offset) []byte {
	switch {
	case l.IDs.Len() > 0:
		return append(out, l.IDs.At(i)...)
	case len(l.RowLines) > 0:
		return strconv.AppendInt(append(out, l.Prefix...), int64(before.Lines+l.RowLines[i]), 10)
	}
	return strconv.AppendInt(append(out, l.Prefix...), int64(before.Rows+i+1), 10)
}

// Text returns as much of row i's text as was kept.
func (l *Labels) Text(i int) []byte {
	if l.Texts.Len() == 0 {
		return nil
	}
	return l.Texts.At(i)
}

// After returns the row with its line counted from the start of its file.
func (b BadRow) After(before Offset) BadRow {
	if b.Line > 0 {
		b.Line += before.Lines
	}
	return b
}
