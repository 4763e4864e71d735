// Package format knows which formats there are, and reads a file of any of them into
// batches of records.
//
// [Inspect] looks at a file once, to learn its dialect: encoding, delimiter and
// fields. [Splits] cuts it into splits, which any worker can read. [Read] turns a split
// into parsers, each of which makes one batch and may run on any goroutine.
//
// The readers themselves are in packages tables, texts and matrices, which know
// nothing of each other. A new format needs a reader there, and a line in the list here.
package format

import (
	"context"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
	"github.com/allpairs/allpairs/io/internal/format/tables"
	"github.com/allpairs/allpairs/io/internal/format/texts"
)

// A format is one kind of file. It either has parse, and is read as chunks of
// text, or has read.
type format struct {
	extensions []string
	numeric    bool
	binary     bool

	// inspect completes the dialect. Head is the start of a text.
	inspect func(ctx context.Context, f *input.File, o input.Options, head []byte) error
	// cut returns the end of the last whole row in data, or 0.
	cut func(l *input.Dialect, data []byte) int
	// parse reads whole rows. Last says that they end the file.
	parse func(b *input.Builder, data []byte, last bool) error

	read func(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error
}

var formats map[string]format

func init() {
	formats = map[string]format{
		"jsonl":     {extensions: []string{".jsonl", ".ndjson"}, inspect: tables.InspectJSON, cut: input.CutLines, parse: tables.ParseJSON},
		"json":      {extensions: []string{".json"}, inspect: tables.InspectJSON, cut: tables.CutJSON, parse: tables.ParseJSON},
		"csv":       {extensions: []string{".csv"}, inspect: tables.InspectCSV, cut: delimited.Cut, parse: tables.ParseCSV},
		"tsv":       {extensions: []string{".tsv", ".tab"}, inspect: tables.InspectCSV, cut: delimited.Cut, parse: tables.ParseCSV},
		input.Lines: {extensions: []string{".txt"}, inspect: inspectLines, cut: input.CutLines, parse: texts.ParseLines},
		"svm":       {extensions: []string{".svm", ".svmlight", ".libsvm"}, numeric: true, inspect: matrices.InspectSVM, cut: input.CutLines, parse: matrices.ParseSVM},
		input.Edges: {extensions: []string{".edges", ".edgelist"}, numeric: true, inspect: matrices.InspectEdges, cut: input.CutLines, parse: matrices.ParseEdges},
		"mtx":       {extensions: []string{".mtx"}, numeric: true, read: matrices.Read},
		"cluto":     {extensions: []string{".mat", ".cluto"}, numeric: true, read: matrices.Read},
		"parquet":   {extensions: []string{".parquet", ".pq"}, binary: true, inspect: tables.InspectParquet, read: tables.ReadParquet},
		"xlsx":      {extensions: []string{".xlsx", ".xlsm"}, binary: true, read: tables.ReadWorkbook},
		input.Files: {read: texts.ReadFiles},
	}
}

// Names lists the formats.
func Names() []string { return slices.Sorted(maps.Keys(formats)) }

// Numeric reports whether a format holds vectors rather than texts.
func Numeric(name string) bool { return formats[name].numeric }

// HasFields reports whether the rows of a format have named fields.
func HasFields(name string) bool { return !Numeric(name) && name != input.Lines && name != input.Files }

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
