package input

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/allpairs/allpairs/io/internal/format/charset"
)

// TidyName returns a field's name without what its reader would not see.
func TidyName(name string) string {
	return norm.NFC.String(strings.TrimSpace(strings.TrimPrefix(name, charset.UTF8BOM)))
}

// FieldsNamed returns the fields of a name: those spelled exactly so, or else those
// that differ only in letter case and surrounding space.
func FieldsNamed(fields []string, name string) (found []int) {
	for _, same := range []func(string) bool{
		func(field string) bool { return field == name },
		func(field string) bool { return strings.EqualFold(TidyName(field), TidyName(name)) },
	} {
		for i, field := range fields {
			if same(field) {
				found = append(found, i)
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// ListedNames splits a list of names, unless one field has just that name.
func ListedNames(list string, fields []string) []string {
	if list == "" {
		return nil
	}
	if FieldsNamed(fields, list) != nil {
		return []string{list}
	}
	return SplitNames(list)
}

// SplitNames cuts a list of names at its commas, but for those within a filter.
func SplitNames(list string) (names []string) {
	start, filters := 0, FilterPattern.FindAllStringIndex(list, -1)
	for i := range len(list) {
		if len(filters) > 0 && i >= filters[0][1] {
			filters = filters[1:]
		}
		if list[i] == ',' && (len(filters) == 0 || i < filters[0][0]) {
			names, start = append(names, list[start:i]), i+1
		}
	}
	return append(names, list[start:])
}

// FilterPattern matches a filter such as [role=user], with its key and its value as groups.
var FilterPattern = regexp.MustCompile(`\[([^\[\]=]+)=+([^\]]*)\]`)
