package records

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/wire"
)

func init() { wire.RegisterSide(&Labels{}) }

// Labels holds what the results say about the rows of one Batch. A
// split of a file does not know how many rows and lines precede it, so numbers
// here count from the batch's start, and [Resolve] completes them.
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
	wire.JSON(c, &l.Prefix)
	wire.Slice(c, &l.RowLines)
	l.Texts.Code(c)
	wire.JSON(c, &l.Bad)
}

func (l *Labels) String() string { return fmt.Sprintf("%d labels at %v", l.Rows, l.Place) }

// A Directory has the labels of all rows, by row number.
type Directory struct {
	IDs   packed.Strings
	Texts [][]byte // nil if none were kept
	Bad   []BadRow
}

// Resolve puts all the Labels of a job together.
func Resolve(batches []*Labels) *Directory {
	slices.SortStableFunc(batches, func(a, b *Labels) int { return a.Place.Compare(b.Place) })
	count, size := 0, 0
	for _, l := range batches {
		count, size = count+l.Rows, size+len(l.IDs.Data)
	}
	d := &Directory{IDs: packed.Strings{Data: make([]byte, 0, size), Ends: make([]int, 0, count)}}
	var id []byte
	rows, lines := 0, 0 // before the batch, in its file
	for b, l := range batches {
		if b > 0 && l.Place.File != batches[b-1].Place.File {
			rows, lines = 0, 0
		}
		for i := range l.Rows {
			id = append(id[:0], l.Prefix...)
			switch {
			case l.IDs.Len() > 0:
				d.IDs.Add(l.IDs.At(i))
			case len(l.RowLines) > 0:
				d.IDs.Add(strconv.AppendInt(id, int64(lines+l.RowLines[i]), 10))
			default:
				d.IDs.Add(strconv.AppendInt(id, int64(rows+i+1), 10))
			}
		}
		for i := range l.Texts.Len() {
			d.Texts = append(d.Texts, l.Texts.At(i))
		}
		for _, bad := range l.Bad {
			if bad.Line > 0 {
				bad.Line += lines
			}
			d.Bad = append(d.Bad, bad)
		}
		rows, lines = rows+l.Rows, lines+l.Lines
	}
	return d
}
