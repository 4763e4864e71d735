package source

import (
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An index has only the fields that --with_fields named when it was saved.

func indexOfField(names []string, name string) int {
	if found := input.FieldsNamed(names, name); found != nil {
		return found[0]
	}
	return -1
}

// checkSavedFields refuses a list that names a field which an index's rows had, and which was not saved with them.
func checkSavedFields(list string, saved *index.Opened) error {
	for _, name := range input.ListedNames(list, saved.Saved) {
		name = input.TidyName(name)
		outer, _, _ := strings.Cut(name, ".")
		lost := indexOfField(saved.Saved, name) < 0 && (name == input.FileField || indexOfField(saved.Fields, name) >= 0 || indexOfField(saved.Fields, outer) >= 0)
		if name == input.EveryField {
			lost = !slices.Contains(fieldNames(saved.WithFields), name)
		}
		if saved.Rows() > 0 && (lost || saved.WithFields == "") {
			return fault.Usage(fmt.Errorf("%s was saved without --with_fields=%s; leave that out, or save the index again with it", saved.Name, name))
		}
	}
	return nil
}

// savedSide is the right side of a job against indexes. The first that has rows decides which fields there are.
func (in *Input) savedSide(list string) side {
	saved := in.use.Read[max(0, slices.IndexFunc(in.use.Read, func(o *index.Opened) bool { return o.Rows() > 0 }))]
	s, taken := side{collection: 1, fields: saved.Fields, empty: saved.Rows() == 0}, map[string]bool{}
	for item, name := range input.ListedNames(list, saved.Saved) {
		name = input.TidyName(name)
		at := indexOfField(saved.Saved, name)
		for i, field := range saved.Saved {
			if (i == at || name == input.EveryField && field != input.FileField) && !taken[field] {
				shown := input.Shown{Name: field, Item: item}
				if i == at { // A column is spelled as the list has it.
					shown.Name = name
				}
				s.shown, s.isText, taken[field] = append(s.shown, shown), append(s.isText, strings.EqualFold(field, saved.WholeText)), true
			}
		}
	}
	return s
}

// findSavedFields tells each index which of its fields the pairs show.
func (in *Input) findSavedFields(names []string) {
	warned := false
	for _, saved := range in.use.Read {
		for _, name := range names {
			at := indexOfField(saved.Saved, name)
			if saved.Shown = append(saved.Shown, at); at < 0 && saved.Rows() > 0 && !warned {
				in.warnings, warned = append(in.warnings, fmt.Sprintf("%s has no field %s, so its rows leave that empty in the pairs", saved.Name, words.Quote(name))), true
			}
		}
	}
}
