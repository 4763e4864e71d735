package tables

import (
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	schema "github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// columnNames names each column by its path, without the levels that only make a list.
//
// Today's writers store a list "tags" in three levels, as tags.list.element, and older ones in two, as tags.array.
// Both are named "tags". If the options call a list of two levels by its whole path, all such lists keep theirs.
func columnNames(file *parquet.File, o input.Options) []string {
	var short, long []string
	for _, path := range file.Schema().Columns() {
		long = append(long, strings.Join(withoutThreeLevels(path), "."))
		short = append(short, strings.Join(withoutThreeLevels(withoutTwoLevels(file.Root(), path)), "."))
	}
	for _, list := range []string{o.IDField, o.TextField, o.VectorField, o.MeritField, o.Within, o.WithFields} {
		for _, name := range input.SplitNames(input.FilterPattern.ReplaceAllString(list, "")) {
			if input.FieldsNamed(short, name) == nil && input.FieldsNamed(long, name) != nil {
				return long
			}
		}
	}
	return short
}

// withoutThreeLevels drops each repeated group of a list of three levels, and its element, by their usual names.
func withoutThreeLevels(path []string) []string {
	for i := len(path) - 2; i > 0; i-- {
		if path[i] == "list" || path[i] == "bag" {
			path = slices.Delete(slices.Clone(path), i, i+2)
			i--
		}
	}
	return path
}

// withoutTwoLevels drops the repeated field of each list of two levels.
func withoutTwoLevels(root *parquet.Column, path []string) []string {
	var kept []string
	parent := root
	for _, name := range path {
		child := parent.Column(name)
		if child == nil { // Another field has the same name as the parent.
			return path
		}
		if !isOwnElement(parent, child) {
			kept = append(kept, name)
		}
		parent = child
	}
	return kept
}

// isOwnElement reports whether the repeated field of a list is itself the element, and not a group around that.
// These are the backward-compatibility rules for lists in Parquet's LogicalTypes.md.
func isOwnElement(list, repeated *parquet.Column) bool {
	logical := list.Type().LogicalType()
	if logical == nil || !repeated.Repeated() || len(list.Columns()) != 1 {
		return false
	}
	if _, isList := logical.Value.(*schema.ListType); !isList {
		return false
	}
	if fields := repeated.Columns(); len(fields) != 1 || fields[0].Repeated() {
		return true
	}
	return repeated.Name() == "array" || repeated.Name() == list.Name()+"_tuple"
}
