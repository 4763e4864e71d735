package tables

import (
	"fmt"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A text field may take only some objects of a list: messages[role=user].content is the
// field messages.content, where messages.role of the same object is "user".

// A writtenFilter is an input.Filter by the names that the user gave.
type writtenFilter struct{ list, key, value string }

// parseFilters returns a name without its filters, and those.
func parseFilters(written string) (name string, filters []writtenFilter, err error) {
	rest := written
	for at := input.FilterPattern.FindStringSubmatchIndex(rest); at != nil; at = input.FilterPattern.FindStringSubmatchIndex(rest) {
		key, value := strings.TrimSpace(rest[at[2]:at[3]]), strings.TrimSpace(rest[at[4]:at[5]])
		if len(value) > 1 && value[0] == value[len(value)-1] && strings.Contains(`"'`, value[:1]) {
			value = value[1 : len(value)-1]
		}
		if name, rest = name+rest[:at[0]], rest[at[1]:]; name == "" || !strings.HasPrefix(rest, ".") {
			return "", nil, fmt.Errorf("%s needs a list before each [...] and a field after it, as in messages[role=user].content", words.Quote(written))
		}
		filters = append(filters, writtenFilter{name, name + "." + key, value})
	}
	return name + rest, filters, nil
}

// sharedDepth returns how many steps two paths have in common, the last of either aside.
func sharedDepth[T comparable](a, b []T) (depth int) {
	for depth < min(len(a), len(b))-1 && a[depth] == b[depth] {
		depth++
	}
	return depth
}
