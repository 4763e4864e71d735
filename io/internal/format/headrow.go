package format

import "strings"

// A headRow is one of the first rows of a table that is not blank.
type headRow struct {
	values []string
	// It starts in line, and ends before byte end.
	line, end int
}

func (r headRow) filled() (n int) {
	for _, value := range r.values {
		if strings.TrimSpace(value) != "" {
			n++
		}
	}
	return n
}

func (r headRow) width() int { return len(r.values) }

// headRows is how many rows a table's layout is judged by, and maxTitles how many may precede its header.
const headRows, maxTitles = 200, 30
