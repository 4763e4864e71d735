// Package tables reads the formats whose rows have named fields: CSV and TSV, JSON,
// Parquet, Arrow and workbooks. It finds the header, and the fields of the id and the text.
package tables

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// namesFields reports whether a row holds the name of the id, of a text field or of a vector's, or several that fit a pattern such as dim_*.
func namesFields(o input.Options, row []string) bool {
	vector := input.ListedNames(o.VectorField, row)
	names := slices.Concat(input.ListedNames(o.TextField, row), vector, []string{cmp.Or(o.IDField, "id"), "text"})
	return slices.ContainsFunc(names, func(name string) bool { return input.FieldsNamed(row, name) != nil }) ||
		slices.ContainsFunc(vector, func(name string) bool {
			return input.TidyName(name) != "*" && isPattern(name) && len(matchingPattern(row, name)) > 1
		})
}

// chooseFields sets the dialect's fields, and which of them are the id, the text, the merit and so on.
// If they are positional, a number can stand for a name.
func chooseFields(l *input.Dialect, fields []string, o input.Options, positional bool) (err error) {
	find := func(flag, name string, required bool) int {
		choose, number := "--"+o.FlagPrefix+flag, "--"+o.FlagPrefix+flag+"="
		if flag == "keep" {
			choose, number = "the field of --keep", "--keep=max:"
		}
		found := input.FieldsNamed(fields, name)
		switch n, _ := strconv.Atoi(name); {
		case len(found) == 1:
			return found[0]
		case len(found) > 1:
			err = fmt.Errorf("%d fields are named %s; rename one, or give its position, as in %s%d", len(found), words.Quote(name), number, found[0]+1)
		case positional && 1 <= n && n <= len(fields):
			return n - 1
		case required:
			err = fmt.Errorf("there is no field %s; set %s to one of %s", words.Quote(name), choose, words.List(fields))
		}
		return -1
	}
	l.Fields, l.Texts, l.Vector, l.Filters = fields, nil, nil, map[int][]input.Filter{}
	l.ID = find("id_field", cmp.Or(o.IDField, "id"), o.IDField != "")
	if l.Merit = nil; o.MeritField != "" {
		l.Merit = []int{find("keep", o.MeritField, true)}
	}
	l.Within = nil
	for _, name := range input.ListedNames(o.Within, fields) {
		l.Within = append(l.Within, find("within", name, true))
	}
	if err := chooseShown(l, o, anyField); err != nil {
		return err
	}
	for i, name := range input.ListedNames(o.TextField, fields) {
		if input.FieldsNamed(fields, name) == nil {
			bare, filters, bad := parseFilters(name)
			if bad == nil && positional && len(filters) > 0 {
				bad = fmt.Errorf("%s picks from a list of objects, which only JSON, Parquet and Arrow have; name a column", words.Quote(name))
			}
			if name = bare; bad != nil {
				return bad
			}
			for _, f := range filters {
				l.Filters[i] = append(l.Filters[i], input.Filter{List: f.list, Key: find("text_field", f.key, true), Value: f.value})
			}
		}
		l.Texts = append(l.Texts, find("text_field", name, true))
	}
	if l.Texts == nil && (o.VectorField == "" || !strings.EqualFold(input.TidyName(o.VectorField), "text")) {
		if text := find("text_field", "text", false); text >= 0 || err != nil {
			l.Texts = []int{text}
		}
	}
	if o.VectorField != "" {
		unfit := chooseVector(l, o, func(name string) int { return find("vector_field", name, true) })
		return cmp.Or(err, unfit)
	}
	if l.Texts != nil {
		return err
	}
	for i, field := range fields {
		if i != l.ID && (input.TidyName(field) != "" || len(fields) == 1) {
			l.Texts = append(l.Texts, i)
		}
	}
	if len(l.Texts) > 1 {
		l.Texts = slices.DeleteFunc(l.Texts, func(i int) bool { return slices.Contains(l.Merit, i) || slices.Contains(l.Within, i) })
	}
	if len(l.Texts) != 1 {
		return fmt.Errorf("it is not clear which field holds the text (for numbers, use --%svector_field); set --%[1]stext_field to one or more of %s", o.FlagPrefix, words.List(fields))
	}
	return nil
}
