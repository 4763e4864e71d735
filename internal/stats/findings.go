package stats

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/words"
)

// Some warnings cannot be written by the step that sees their cause. One may depend on the count over
// all rows, which a Finding adds up. Another may quote rows that the step knows only by their
// numbers, which a RowWarning leaves to the sink.

// A Finding counts the rows that have some flaw.
type Finding struct {
	Rows    int64
	Example string
}

// Note counts one row in the finding of a kind. It calls example only for the first.
func (t *Tally) Note(kind string, example func() string) {
	found, known := t.Findings[kind]
	if !known {
		found.Example = example()
	}
	t.addFinding(kind, Finding{1, found.Example})
}

// addFinding keeps the lesser example, so that reruns agree.
func (t *Tally) addFinding(kind string, more Finding) {
	if t.Findings == nil {
		t.Findings = map[string]Finding{}
	}
	if old, known := t.Findings[kind]; known {
		more = Finding{old.Rows + more.Rows, min(old.Example, more.Example)}
	}
	t.Findings[kind] = more
}

// A Row is a row's number, from 0 for the input's first. Rows of the history are negative.
type Row int64

// A RowWarning is a warning that quotes some rows.
type RowWarning struct {
	// Format has a %s for each of the Rows, and no text of the user's.
	Format string
	Rows   []Row
	// Rank chooses among the warnings of one kind. The lowest is given.
	Rank float64
}

// AutoThreshold is the kind of the RowWarning that holds only if the groups are among the job's results.
const AutoThreshold = "automatic threshold"

// WarnOfRows records a warning that quotes rows.
func (t *Tally) WarnOfRows(kind string, w RowWarning) {
	if t.RowWarnings == nil {
		t.RowWarnings = map[string]RowWarning{}
	}
	old, known := t.RowWarnings[kind]
	if !known || cmp.Or(cmp.Compare(w.Rank, old.Rank), slices.Compare(w.Rows, old.Rows)) < 0 {
		t.RowWarnings[kind] = w
	}
}

// A Group describes one group of rows.
type Group struct {
	// Size counts its leader, even one from the history, and its rows of the input.
	Size int64
	// Member is its first row of the input. That stands in for a leader whose text was not saved.
	Leader, Member Row
}

// RowsToQuote lists the rows that the warnings and the summary show.
func (t *Tally) RowsToQuote() []Row {
	var rows []Row
	for _, w := range t.RowWarnings {
		rows = append(rows, w.Rows...)
	}
	if t.LargestGroup.Size > 0 {
		rows = append(rows, t.LargestGroup.Leader, t.LargestGroup.Member)
	}
	return rows
}

// A Quote is how a message shows a row: by its id, and the start of its text if it has one.
type Quote struct{ ID, Text string }

func (q Quote) String() string {
	const idBytes = 200 // Paths and addresses often differ only at their ends.
	row := "row " + strconv.Quote(words.Clip(q.ID, idBytes))
	if q.Text == "" {
		return row
	}
	return row + " (" + words.Quote(q.Text) + ")"
}

// Warnings lists the warnings in a fixed order. The tally must have the Quotes of its RowsToQuote.
func (t *Tally) Warnings() []string {
	all := slices.Collect(maps.Values(t.WarningsByKind))
	for _, w := range t.RowWarnings {
		var quotes []any
		for _, row := range w.Rows {
			quotes = append(quotes, t.Quotes[row])
		}
		all = append(all, fmt.Sprintf(w.Format, quotes...))
	}
	slices.Sort(all)
	return all
}

// addFindings is the part of Add for what this file defines.
func (t *Tally) addFindings(o *Tally) {
	for kind, found := range o.Findings {
		t.addFinding(kind, found)
	}
	for kind, w := range o.RowWarnings {
		t.WarnOfRows(kind, w)
	}
	if t.Quotes == nil && len(o.Quotes) > 0 {
		t.Quotes = map[Row]Quote{}
	}
	maps.Copy(t.Quotes, o.Quotes)
	t.LargestGroup = cmp.Or(t.LargestGroup, o.LargestGroup)
}
