// Package format turns the bytes of input files into blocks of records, and
// writes the rows that a dedup keeps back in their own format.
//
// A file is inspected once, to learn its encoding, delimiter and fields. It is
// then planned into splits, which any worker can read. Reading a split yields
// jobs, each of which parses about two megabytes and may run on any goroutine.
package format

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"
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
