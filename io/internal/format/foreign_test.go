package format_test

import (
	"strings"
	"testing"

	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

const (
	warcText   = "WARC/1.0\r\nWARC-Type: conversion\r\nContent-Length: 7\r\n\r\nred fox\r\n\r\n"
	risText    = "TY  - JOUR\r\nTI  - Foxes\r\nER  - \r\n"
	bibtexText = "% Encoding: UTF-8\n\n@Article{fox:2020,\n  title = {Foxes},\n}\n"
	vecText    = "2 4\nfox 0.1 -0.2 1.5e-05 0.4\nowl 0.5 0.6 0.7 0.8\n"
)

func TestForeignRecordFormatsAreNamed(t *testing.T) {
	const header = `{"x":{"dtype":"U8","shape":[1,2],"data_offsets":[0,2]}}`
	tensors := string(rune(len(header))) + "\x00\x00\x00\x00\x00\x00\x00" + header + "ab"
	fvecs := strings.Repeat("\x02\x00\x00\x00\xcd\xcc\xcc\x3d\xcd\xcc\x4c\xbe", 3)
	none := input.Options{}
	checkErrors(t, map[string]sample{
		"WET":                 {"a.wet.gz", compressed(t, ".gz", warcText), none, "a.wet.gz: it is a web archive"},
		"WARC by content":     {"a", warcText, none, "which cannot be read; save its pages as JSON Lines"},
		"RIS":                 {"a.ris", charset.UTF8BOM + risText, none, "RIS, which cannot be read; save it as CSV"},
		"RIS after a notice":  {"A.RIS", "Provider: a library\n\n" + risText, none, "by its name it is a list of"},
		"BibTeX":              {"a.bib", bibtexText, none, "BibTeX, which cannot be read; save it as CSV"},
		"BibTeX with a field": {"a", bibtexText, input.Options{TextField: "title"}, "BibTeX"},
		"word vectors":        {"a.vec", vecText, none, "fastText write it, which cannot be read; save the vectors"},
		"safetensors":         {"a.bin", tensors, none, "safetensors file, which cannot be read; save its matrix"},
		"fvecs":               {"a.fvecs", fvecs, none, ".bvecs), which cannot be read; save it as .npy"},
		"ivecs with a field":  {"a.ivecs", fvecs, input.Options{VectorField: "v"}, "TEXMEX"},
		"a dense matrix":      {"a", "1 5\n0.1 0.2 0.3 0.4 0.5\n", none, "unknown format"},
	})
}

func TestAForeignNameDoesNotHideAReadableFile(t *testing.T) {
	checkRows(t, map[string]sample{
		"CSV": {"a.bib", "id,text\n1,fox\n", input.Options{}, "1=fox"},
		"svm": {"a.vec", "1 3:0.5\n", input.Options{}, "1=3:0.5"},
		"word vectors as a table": {
			"a.vec", vecText, input.Options{Delimiter: "space", HeaderRow: 2, TextField: "fox"}, "1=owl",
		},
	})
}

func TestForeignRecordsAsLinesOrWholeFilesGetAWarning(t *testing.T) {
	warnings := func(content, format string, o input.Options) string {
		f := save(t, "a.txt", content)
		f.Format = format
		got, err := read(f, o)
		if err != nil || len(got.rows) == 0 {
			t.Errorf("%q as %s: got %d rows, %v", content, format, len(got.rows), err)
		}
		return strings.Join(got.warnings, "\n")
	}
	for _, format := range []string{input.Lines, input.Files} {
		for content, name := range map[string]string{warcText: "WARC", risText: "RIS", bibtexText: "BibTeX"} {
			if got := warnings(content, format, input.Options{}); !strings.Contains(got, name) {
				t.Errorf("%s as %s: got %q", name, format, got)
			}
			if got := warnings(content, format, input.Options{FormatGiven: true}); got != "" {
				t.Errorf("%s with --format=%s: got %q", name, format, got)
			}
		}
		if got := warnings("@fox {x}", format, input.Options{}); got != "" {
			t.Errorf("a plain text as %s: got %q", format, got)
		}
	}
}
