package tables

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// chooseShown sets the fields that the pairs are to show. A name that this file lacks may be
// the other collection's, so it is no error here. Listed says whether * takes a field in.
func chooseShown(l *input.Dialect, o input.Options, listed func(field string) bool) error {
	l.Shown = nil
	names, taken := map[string]bool{}, map[int]bool{}
	add := func(name string, item, field int) {
		if taken[field] {
			return
		}
		unique := name
		for n := 2; names[strings.ToLower(unique)]; n++ {
			unique = name + "_" + strconv.Itoa(n)
		}
		l.Shown, names[strings.ToLower(unique)], taken[field] = append(l.Shown, input.Shown{Name: unique, Item: item, Field: field}), true, true
	}
	for item, name := range input.ListedNames(o.WithFields, l.Fields) {
		switch found := input.FieldsNamed(l.Fields, name); {
		case len(found) > 1:
			return fmt.Errorf("%d fields are named %s; rename one, or show all fields with --with_fields='*'", len(found), words.Quote(name))
		case len(found) == 1:
			add(input.TidyName(name), item, found[0])
		case input.TidyName(name) == input.FileField:
			add(input.FileField, item, -1)
		case input.TidyName(name) == input.EveryField:
			for i, field := range l.Fields {
				if name := input.TidyName(field); name == "" && listed(field) {
					add(strconv.Itoa(i+1), item, i)
				} else if listed(field) {
					add(name, item, i)
				}
			}
		}
	}
	return nil
}

func anyField(string) bool { return true }

// showsEvery reports whether the pairs are to show every field.
func showsEvery(o input.Options) bool {
	return input.FieldsNamed(input.SplitNames(o.WithFields), input.EveryField) != nil
}

// warnOfUnshown returns a jsonScanner's seen, which warns of the first key that the file's first rows did not have.
func warnOfUnshown(b *input.Builder) func(path string, top bool) {
	known := map[string]bool{}
	for _, field := range b.File.Dialect.Fields {
		known[field] = true
	}
	return func(path string, _ bool) {
		if !known[path] && b.Tally.WarningsByKind["late field"] == "" {
			b.Tally.Warn("late field", fmt.Sprintf("%s: only later rows have the field %s, so the pairs lack it; name it after the * of --with_fields", b.File.Name, words.Quote(path)))
		}
	}
}
