package input

import (
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
)

// Shown fields are those that Options.WithFields adds to the pairs. The first file of
// each collection decides which there are, and the other files' fields go by their names.

// In Options.WithFields, EveryField stands for all fields, and FileField for the name of a row's file.
const EveryField, FileField = "*", "_file"

// A Shown is a field that a file has for Options.WithFields.
type Shown struct {
	// Name is unique within the file. Item is the index of what asked for it in the list.
	Name string
	Item int
	// Field is an index into Dialect.Fields, or negative for the file's name.
	Field int
}

// A Column is one that the pairs gain.
type Column struct {
	// Right says which row of a pair it shows, and Index which of the values in that row's labels.
	Right bool
	Index int
	Name  string
	// IsText says that the field is the row's whole text.
	IsText bool
}

// ShownFields returns those of an inspected file.
func (f *File) ShownFields(o Options) []Shown {
	// A format without fields has only its name. An edge list has not even that, since one row may be in several files.
	if item := slices.Index(SplitNames(strings.ReplaceAll(o.WithFields, " ", "")), FileField); f.Dialect.Shown == nil && item >= 0 && f.Format != Edges {
		return []Shown{{FileField, item, -1}}
	}
	return f.Dialect.Shown
}

// missing stands for a shown field that a file lacks.
const missing = 1 << 30

// findShown finds the fields of the collection's first file in this one, and warns of any difference.
func (b *Builder) findShown() {
	own := map[string]Shown{}
	for _, s := range b.File.ShownFields(b.Options) {
		own[strings.ToLower(s.Name)] = s
	}
	for _, name := range b.Options.Shown[b.File.Collection] {
		s, found := own[strings.ToLower(name)]
		if delete(own, strings.ToLower(name)); !found {
			s.Field = missing
		}
		if !found && b.File.Size > 0 {
			b.Tally.Warn("unshown", fmt.Sprintf("%s has no field %s, so its rows leave that empty in the pairs", b.File.Name, words.Quote(name)))
		}
		b.shown = append(b.shown, s.Field)
	}
	for _, s := range b.File.ShownFields(b.Options) {
		if _, extra := own[strings.ToLower(s.Name)]; extra {
			b.Tally.Warn("extra", fmt.Sprintf("the pairs lack the field %s of %s, since the first file has none; to show it, name this file first", words.Quote(s.Name), b.File.Name))
		}
	}
}

// addShown adds a row's shown values to its labels.
func (b *Builder) addShown(value Values) {
	to := &b.Labels.Fields
	for _, field := range b.shown {
		var shown []byte
		if field < 0 {
			shown = []byte(b.File.Name)
		} else if field != missing {
			shown = value(field)
		}
		to.Data = packed.AppendValue(to.Data, b.decodeLeniently(shown))
	}
	to.Ends = append(to.Ends, len(to.Data))
}
