package sink

import (
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/stats"
)

// condition says which pairs were wanted.
func (s *statistics) condition() string {
	var parts []string
	if s.TopK > 0 {
		parts = append(parts, fmt.Sprintf("the best %s for each row", words.Number(s.TopK)))
	}
	if s.Threshold > 0 {
		parts = append(parts, fmt.Sprint("threshold ", s.Threshold))
	}
	return strings.Join(parts, ", ")
}

func (s *statistics) summary(d *delivery) string {
	var b strings.Builder
	b.WriteString(words.Count(s.Rows-s.AgainstRows, "row"))
	if s.AgainstRows > 0 {
		b.WriteString(" against " + words.Number(s.AgainstRows))
	}
	if s.HistoryRows > 0 {
		b.WriteString(" after " + words.Number(s.HistoryRows))
	}
	if !d.Options.onlySaves() || s.Groups != nil {
		fmt.Fprintf(&b, ", %s (%s)", words.Count(s.Pairs, "pair"), s.condition())
	}
	b.WriteString("\n")
	if s.Groups != nil && s.AgainstRows > 0 {
		fmt.Fprintf(&b, "%s matched nothing\n", words.Count(*s.KeptRows, "row"))
	} else if s.Groups != nil {
		fmt.Fprintf(&b, "%s of two or more rows; %s without the duplicates\n",
			words.Count(*s.Groups, "group"), words.Count(*s.KeptRows, "row"))
	}
	if s.Groups != nil {
		b.WriteString(s.dedupLine())
	}
	fmt.Fprintf(&b, "%.2f s: read %.2f, join %.2f, write %.2f\n",
		s.Seconds.Total, s.Seconds.Read, s.Seconds.Join, s.Seconds.Write)
	if s.BytesSpilled > 0 {
		fmt.Fprintf(&b, "spilled %s to %s\n", words.Bytes(s.BytesSpilled), s.SpillDir)
	}
	var names []string
	for _, res := range d.Results {
		names = append(names, res.title())
	}
	if names = slices.DeleteFunc(names, func(name string) bool { return name == "standard output" }); len(names) > 0 {
		fmt.Fprintf(&b, "wrote %s\n", strings.Join(names, ", "))
	}
	return b.String()
}

// dedupLine says what a dedup does. A placeholder, a template or a low threshold shows in its largest group.
func (s *statistics) dedupLine() string {
	rows := s.Rows - s.AgainstRows
	line := fmt.Sprintf("a dedup removes %s of the rows", percentage(rows-*s.KeptRows, rows))
	g := s.LargestGroup
	if g == nil {
		return line + "\n"
	}
	leader := stats.Quote{ID: g.Leader, Text: g.Text}
	return fmt.Sprintf("%s; the largest group has %s, led by %s\n", line, words.Count(g.Rows, "row"), leader)
}

// percentage never rounds to 0% or to 100%, which say none and all.
func percentage(part, whole int64) string {
	share := 100 * float64(part) / float64(max(1, whole))
	switch {
	case part > 0 && share < 0.1:
		return "under 0.1%"
	case part < whole && share > 99.9:
		return "over 99.9%"
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", share), ".0") + "%"
}
