// Package format turns the bytes of input files into blocks of records, and
// writes the rows that a dedup keeps back in their own format.
//
// A file is inspected once, to learn its encoding, delimiter and fields. It is
// then planned into splits, which any worker can read. Reading a split yields
// jobs, each of which parses about two megabytes and may run on any goroutine.
package format

import (
	"cmp"
	"context"
	"maps"
	"path"
	"slices"
	"strings"
)

// Options says how to read. The zero value detects everything.
type Options struct {
	IDField, TextField  string
	Encoding, Delimiter string
	// HeaderRow is the header's line from 1, 0 to detect it, or NoHeader.
	HeaderRow    int
	Sheet        string
	DecimalComma bool
	// These, unless empty, replace the above for the right collection.
	AgainstIDField, AgainstTextField, AgainstSheet string

	// FormatGiven says that the user named the format.
	FormatGiven bool
	// Embeddings says that the texts are lists of numbers, to be read as vectors.
	Embeddings bool
	// SkipBad collects unreadable rows. Otherwise the first is an error.
	SkipBad bool
	// LabelBytes is how much of each text goes into the labels, for results to show.
	LabelBytes int
	// Names keeps the names of features.
	Names bool
	// SplitBytes is the size of a split; by default 64 MiB.
	SplitBytes int64

	raw  bool   // keep each row's bytes
	flag string // how the flags that name this side's fields start, after the hyphens
}

// of returns the options for one file.
func (o Options) of(f *File) Options {
	if f.Collection == 1 {
		o.IDField, o.TextField, o.Sheet = cmp.Or(o.AgainstIDField, o.IDField), cmp.Or(o.AgainstTextField, o.TextField), cmp.Or(o.AgainstSheet, o.Sheet)
		o.flag = "against_"
	}
	return o
}

// WholeTexts is the LabelBytes that cuts no text short.
const WholeTexts = 1 << 30

// NoHeader is the HeaderRow of a table without one.
const NoHeader = -1

// A File is one input, and what inspecting it found.
type File struct {
	// Path is where workers find the file, and Name what the user calls it.
	Path, Name string
	Size       int64
	// Collection and Number are those of its blocks' Places.
	Collection, Number int
	// Several says that it is not the only file of its collection.
	Several bool
	Format  string

	Inspected bool
	Dialect   Dialect
}

// A Dialect is how a file's bytes are arranged.
type Dialect struct {
	// Binary says that the format is not text, and Numeric that it holds vectors.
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

	// Embeddings says that the texts look like lists of numbers.
	Embeddings bool
	// Range, unless nil, is the last of the Fields.
	Range *RangeIndex
	// Indexed says that each line of an edge list starts with its number.
	Indexed bool

	// Warning is something that the user should know about how the file was understood.
	Warning string
}

func (l *Dialect) eol() byte {
	if l.CR {
		return '\r'
	}
	return '\n'
}

// The formats that other packages treat specially.
const (
	Files = "files"
	Lines = "txt"
	Edges = "edges"
)

// A format is one kind of file. It either has parse, and is read as chunks of
// text, or has read.
type format struct {
	extensions []string
	numeric    bool
	binary     bool

	// inspect completes the layout. Head is the start of a text.
	inspect func(ctx context.Context, f *File, o Options, head []byte) error
	// cut returns the end of the last whole row in data, or 0.
	cut func(l *Dialect, data []byte) int
	// parse reads whole rows. Last says that they end the file.
	parse func(b *builder, data []byte, last bool) error

	read func(ctx context.Context, s Split, o Options, send func(Parser) error) error
}

var formats map[string]format

func init() {
	formats = map[string]format{
		"jsonl":   {extensions: []string{".jsonl", ".ndjson"}, inspect: inspectJSON, cut: cutLines, parse: parseJSON},
		"json":    {extensions: []string{".json"}, inspect: inspectJSON, cut: cutJSON, parse: parseJSON},
		"csv":     {extensions: []string{".csv"}, inspect: inspectCSV, cut: cutCSV, parse: parseCSV},
		"tsv":     {extensions: []string{".tsv", ".tab"}, inspect: inspectCSV, cut: cutCSV, parse: parseCSV},
		Lines:     {extensions: []string{".txt"}, inspect: inspectLines, cut: cutLines, parse: parseLines},
		"svm":     {extensions: []string{".svm", ".svmlight", ".libsvm"}, numeric: true, inspect: inspectSVM, cut: cutLines, parse: parseSVM},
		Edges:     {extensions: []string{".edges", ".edgelist"}, numeric: true, inspect: inspectEdges, cut: cutLines, parse: parseEdges},
		"mtx":     {extensions: []string{".mtx"}, numeric: true, read: readMatrix},
		"cluto":   {extensions: []string{".mat", ".cluto"}, numeric: true, read: readMatrix},
		"parquet": {extensions: []string{".parquet", ".pq"}, binary: true, inspect: inspectParquet, read: readParquet},
		"xlsx":    {extensions: []string{".xlsx", ".xlsm"}, binary: true, read: readWorkbook},
		Files:     {read: readFiles},
	}
}

// Names lists the formats.
func Names() []string { return slices.Sorted(maps.Keys(formats)) }

// Numeric reports whether a format holds vectors rather than texts.
func Numeric(name string) bool { return formats[name].numeric }

// HasFields reports whether the rows of a format have named fields.
func HasFields(name string) bool { return !Numeric(name) && name != Lines && name != Files }

// Extension returns a name's extension in lower case, apart from that of its
// compression, and then that: ".csv" and ".gz" for "A.CSV.GZ".
func Extension(name string) (format, compression string) {
	name = strings.ToLower(name)
	if ext := path.Ext(name); slices.Contains([]string{".gz", ".gzip", ".zst", ".zstd", ".bz2"}, ext) {
		name, compression = strings.TrimSuffix(name, ext), ext
	}
	return path.Ext(name), compression
}

// ByExtension returns the format that a file's name stands for, or "".
func ByExtension(name string) string {
	ext, _ := Extension(name)
	for name, f := range formats {
		if slices.Contains(f.extensions, ext) {
			return name
		}
	}
	return ""
}
