package delimited

import "strings"

// A HeadRow is one of the first rows of a table that is not blank.
type HeadRow struct {
	Values []string
	// It starts in line, and ends before byte end.
	Line, End int
}

func (r HeadRow) Filled() (n int) {
	for _, value := range r.Values {
		if strings.TrimSpace(value) != "" {
			n++
		}
	}
	return n
}

func (r HeadRow) Width() int { return len(r.Values) }

// HeadRows is how many rows a table's layout is judged by, and MaxTitles how many may precede its header.
const HeadRows, MaxTitles = 200, 30
