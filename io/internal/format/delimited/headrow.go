package delimited

import "strings"

// A HeadRow is one of the first rows of a table that is not blank.
type HeadRow struct {
	Values []string
	// It starts in line, and ends before byte end.
	Line, End int
}

// Filled returns the number of values that are not blank.
func (r HeadRow) Filled() (n int) {
	for _, value := range r.Values {
		if strings.TrimSpace(value) != "" {
			n++
		}
	}
	return n
}

// Width returns the number of values.
func (r HeadRow) Width() int { return len(r.Values) }

// HeadRows is how many rows a table's dialect is judged by, and MaxTitles how many may precede its header.
const HeadRows, MaxTitles = 200, 30
