package input

import "regexp"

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
