// Package format knows which formats there are, and reads a file of any of them into
// batches of records.
//
// [Inspect] looks at a file once, to learn its dialect: encoding, delimiter and
// fields. [Splits] cuts it into splits, which any worker can read. [Read] turns a split
// into parsers, each of which makes one batch and may run on any goroutine.
//
// The readers themselves are in packages tables, texts, matrices and npy, which know
// nothing of each other. A new format needs a reader there, and a line in the list here.
package format

import (
	"cmp"
	"context"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/delimited"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/matrices"
	"github.com/allpairs/allpairs/io/internal/format/npy"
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
		input.Edges: {extensions: []string{".edges", ".edgelist"}, numeric: true, inspect: matrices.InspectEdges, cut: matrices.CutEdges, parse: matrices.ParseEdges},
		"mtx":       {extensions: []string{".mtx"}, numeric: true, read: matrices.Read},
		"cluto":     {extensions: []string{".mat", ".cluto"}, numeric: true, read: matrices.Read},
		"parquet":   {extensions: []string{".parquet", ".pq"}, binary: true, inspect: tables.InspectParquet, read: tables.ReadParquet},
		"arrow":     {extensions: []string{".arrow", ".feather", ".ipc"}, binary: true, inspect: tables.InspectArrow, read: tables.ReadArrow},
		"xlsx":      {inspect: tables.InspectWorkbook, extensions: []string{".xlsx", ".xlsm"}, binary: true, read: tables.ReadWorkbook},
		input.NPY:   {extensions: []string{".npy"}, binary: true, inspect: npy.Inspect, read: npy.Read},
		input.Files: {read: texts.ReadFiles},
	}
}

// Names lists the formats.
func Names() []string { return slices.Sorted(maps.Keys(formats)) }

// Numeric reports whether a format holds sparse vectors.
func Numeric(name string) bool { return formats[name].numeric }

// Binary reports whether a format is not text.
func Binary(name string) bool { return formats[name].binary }

// HasFields reports whether the rows of a format have named fields.
func HasFields(name string) bool {
	return !Numeric(name) && name != input.Lines && name != input.Files && name != input.NPY
}

// Extension returns a name's extension in lower case, apart from that of its
// compression, and then that: ".csv" and ".gz" for "A.CSV.GZ".
func Extension(name string) (format, compression string) {
	name = strings.ToLower(name)
	if ext := path.Ext(name); slices.Contains(compress.Extensions, ext) {
		name, compression = strings.TrimSuffix(name, ext), ext
	}
	return path.Ext(name), compression
}

// ByName returns the format that a file's name stands for, or that of the file within it if it is a zip archive, or "".
func ByName(ctx context.Context, f *input.File) string {
	if ext, compression := Extension(f.Name); compression == ".zip" {
		member, _ := f.ZipMember(ctx) // Reading it will tell what is wrong.
		return cmp.Or(ByExtension(member), ByExtension(ext))
	}
	return ByExtension(f.Name)
}

var description = regexp.MustCompile(
	`\A((?i:README|LICEN[CS]E)(\.(md|txt|rst))?|(dataset_(infos?|dict)|state)\.json|.*\.lock)\z`)

// Describes reports whether a file is of those that stand beside a data set, as on Hugging Face, and hold none of its rows.
func Describes(f *input.File) bool { return description.MatchString(filepath.Base(f.Name)) }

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
