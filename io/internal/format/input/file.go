// Package input is what all readers share: a file and its dialect, the options, its
// text in chunks of whole rows, errors that name their place, and the [Builder] to which they add rows.
package input

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/records"
)

// The formats that other packages treat specially.
const (
	Files = "files"
	Lines = "txt"
	Edges = "edges"
	NPY   = "npy"
)

// A File is one input, and what inspecting it found.
type File struct {
	// Path is where workers find the file, and Name what the user calls it.
	Path, Name string
	Size       int64
	// Version is that of storage.Entry when the file was listed, or 0 for the job's own copy of a stream.
	Version int64
	// Collection and Number are those of its batches' Places.
	Collection, Number int
	// Several says that it is not the only file of its collection.
	Several bool
	Format  string

	// TempDir is a local folder in which it may be unpacked, or empty for the system's.
	TempDir string

	Inspected bool
	Dialect   Dialect

	meter *atomic.Int64
}

// A Dialect is how a file's bytes are arranged.
type Dialect struct {
	// Binary says that the format is not text, and Numeric that it holds sparse vectors.
	Binary, Numeric bool

	Compression string
	// Encoding is empty for UTF-8, which is read as it is and may hide Windows-1252.
	Encoding string
	// BOM is the length of the byte-order mark, which precedes the text.
	BOM int
	// CR says that lines end in a carriage return alone.
	CR bool
	// The rows start so many bytes and lines into the text.
	Body, BodyLines int

	Delimiter    byte
	DecimalComma bool
	// Array says that JSON values are the items of one array.
	Array bool
	// Fields names the columns or keys. ID, unless negative, and Texts are indexes into it.
	Fields []string
	ID     int
	Texts  []int
	// Filters has those of each of Texts that has any, by its index there.
	Filters map[int][]Filter
	// Merit has the index of Options.MeritField, or is empty. Within has those of Options.Within.
	Merit, Within []int
	Shown         []Shown

	// Vector has the fields of a dense vector. Texts, if any, are then only shown.
	Vector []int
	// StoresVectors says that the type of the text field, or the format, is one that only vectors have.
	StoresVectors bool
	// Range, unless nil, is the last of the Fields.
	Range *RangeIndex
	// Indexed says that each line of an edge list starts with its number.
	Indexed bool
	// Weighted says that an edge list has a column of weights.
	Weighted bool

	// Warning is something that the user should know about how the file was understood.
	Warning string
}

// A Filter keeps those objects of the list at a path whose field Key, an index into Dialect.Fields, has a value.
type Filter struct {
	List  string
	Key   int
	Value string
}

// TextAt returns where a row's values have its text field i: at the field's index, or if that is filtered, after all fields.
func (l *Dialect) TextAt(i int) int {
	if len(l.Filters[i]) > 0 {
		return len(l.Fields) + i
	}
	return l.Texts[i]
}

// Plain returns the fields of which a row needs the whole value as text. One may come twice.
func (l *Dialect) Plain() []int {
	fields := slices.Concat(l.Merit, l.Within)
	for _, s := range l.Shown {
		fields = append(fields, s.Field)
	}
	for i := range l.Texts {
		fields = append(fields, l.TextAt(i))
	}
	return slices.DeleteFunc(append(fields, l.ID), func(i int) bool { return i < 0 || i >= len(l.Fields) })
}

// EOL returns the last byte of a line.
func (l *Dialect) EOL() byte {
	if l.CR {
		return '\r'
	}
	return '\n'
}

// A RangeIndex is a named pandas index of evenly spaced numbers, which pandas stores in a Parquet file's metadata and not as a column.
type RangeIndex struct {
	Name              string
	Start, Stop, Step int64
}

// A Split is a part of a file that can be read by itself.
type Split struct {
	File *File
	// Start and End are offsets at the edges of rows, or for Parquet a range of
	// row groups and for NumPy one of rows. If both are 0, the split is the whole file.
	Start, End int64
	// More holds further files of a row each, which share the split's batches.
	More []*File
	// Bytes is the split's share of the input's size.
	Bytes int64
}

// Place returns the place of the split's first batch.
func (s Split) Place() records.Place {
	return records.Place{Collection: s.File.Collection, File: s.File.Number, Split: s.Start}
}

// First reports whether the split starts with the file's first row.
func (s Split) First() bool { return s.Start <= s.File.BodyOffset() }

// BodyOffset returns where the first row starts in a file that is neither compressed nor converted.
func (f *File) BodyOffset() int64 { return int64(f.Dialect.BOM + f.Dialect.Body) }

func init() { wire.RegisterSide(&Manifest{}) }

// A Manifest lists input files, in order, and says how to read them.
type Manifest struct {
	Files   []*File
	Options Options
	// ReadsIndex says that there are saved rows too, and AgainstIndex that those are the second collection.
	ReadsIndex, AgainstIndex bool
}

// Code implements wire.Element.
func (m *Manifest) Code(c *wire.Codec) { wire.Gob(c, m) }

func (m *Manifest) String() string { return fmt.Sprintf("%d files", len(m.Files)) }

// Against reports whether the files are two collections.
func (m *Manifest) Against() bool { return m.Files[len(m.Files)-1].Collection == 1 }
