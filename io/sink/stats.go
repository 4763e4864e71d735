package sink

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/stats"
)

// statistics is the JSON of a job's statistics.
type statistics struct {
	Rows         int64 `json:"rows"`
	AgainstRows  int64 `json:"against_rows"`
	HistoryRows  int64 `json:"history_rows"`
	DistinctRows int64 `json:"distinct_rows"`
	EmptyRows    int64 `json:"empty_rows"`
	BadRows      int64 `json:"bad_rows"`
	BinaryFiles  int64 `json:"binary_files"`
	Dimensions   int64 `json:"dimensions"`
	Nonzeros     int64 `json:"nonzeros"`

	Threshold float64 `json:"threshold"`
	TopK      int     `json:"top_k"`
	Pairs     int64   `json:"pairs"`
	// Groups and KeptRows are null unless the rows were grouped.
	Groups   *int64 `json:"groups"`
	KeptRows *int64 `json:"kept_rows"`

	Mesh        string `json:"mesh"`
	Prefixes    bool   `json:"prefixes"`
	Kernel      string `json:"kernel"`
	SIMD        string `json:"simd"`
	SketchBytes int    `json:"sketch_bytes"`
	SketchDims  int    `json:"sketch_dims"`

	Candidates          int64     `json:"candidates"`
	ColumnCandidates    spread    `json:"column_candidates"`
	ScoresShuffled      int64     `json:"scores_shuffled"`
	BytesShuffled       int64     `json:"bytes_shuffled"`
	VectorBytesShuffled int64     `json:"vector_bytes_shuffled"`
	BytesSpilled        int64     `json:"bytes_spilled"`
	ColumnLoad          []float64 `json:"column_load"`
	Cells               int64     `json:"cells"`
	CellSeconds         spread    `json:"cell_seconds"`

	Shuffled stats.Bytes `json:"shuffled"`
	Spilled  stats.Bytes `json:"spilled"`
	SpillDir string      `json:"spill_folder"`

	Seconds struct {
		Read  float64 `json:"read"`
		Join  float64 `json:"join"`
		Write float64 `json:"write"`
		Total float64 `json:"total"`
	} `json:"seconds"`
	Warnings []string `json:"warnings"`
}

type spread struct {
	Mean float64 `json:"mean"`
	Max  float64 `json:"max"`
}

func seconds(nanoseconds int64) float64 { return float64(nanoseconds/1e3) / 1e6 }

func newStatistics(d *delivery, l *edges.Layout, t *stats.Tally) *statistics {
	s := &statistics{
		Rows: int64(l.InputRows()) + l.AgainstRows(), AgainstRows: l.AgainstRows(), HistoryRows: l.HistoryRows(), DistinctRows: t.DistinctRows, EmptyRows: t.EmptyRows,
		BadRows: t.BadRows, BinaryFiles: t.BinaryFiles, Dimensions: t.Dimensions, Nonzeros: t.Nonzeros,
		Threshold: t.Threshold, TopK: l.TopK, Pairs: t.Pairs,
		Mesh: t.Mesh, Kernel: cmp.Or(t.Kernel.Kernel, "none"), SIMD: cmp.Or(t.Kernel.SIMD, "none"), SketchBytes: t.Kernel.SketchBytes, SketchDims: t.Kernel.SketchDims,
		Candidates: t.Candidates, ScoresShuffled: t.ScoresShuffled, BytesShuffled: t.Shuffled.AmongCells(), VectorBytesShuffled: t.Shuffled[stats.ToCells],
		BytesSpilled: t.Spilled.Total(), ColumnLoad: t.ColumnLoad, Cells: t.Cells,
		Prefixes: t.Prefixes, Shuffled: stats.Bytes{}, Spilled: stats.Bytes{}, SpillDir: t.SpillDir,
		CellSeconds: spread{seconds(t.CellNanos / max(1, t.Cells)), seconds(t.MaxCellNanos)},
		Warnings:    append(append([]string{}, d.Warnings...), t.Warnings()...),
	}
	maps.Copy(s.Shuffled, t.Shuffled) // So that neither is null.
	maps.Copy(s.Spilled, t.Spilled)
	if t.KeptRows > 0 || d.result(dedupFlag) != nil || d.result(groupsFlag) != nil {
		s.Groups, s.KeptRows = &t.Groups, &t.KeptRows
	}
	for _, n := range t.ColumnCandidates {
		s.ColumnCandidates.Mean += float64(n) / float64(len(t.ColumnLoad))
		s.ColumnCandidates.Max = max(s.ColumnCandidates.Max, float64(n))
	}
	if t.BinaryFiles > 0 {
		s.Warnings = append(s.Warnings, "skipped "+words.Count(t.BinaryFiles, "binary file"))
	}
	if t.BadRows > 0 && d.Options.BadRows == "" {
		s.Warnings = append(s.Warnings, fmt.Sprintf("skipped %s; to keep such rows, set sink.Options.BadRows", words.Count(t.BadRows, "unreadable row")))
	} else if t.BadRows > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s went to %s", words.Count(t.BadRows, "unreadable row"), d.Options.BadRows))
	}
	// The clocks of several machines may disagree a little.
	read := max(d.Start, t.ReadEnd)
	join := max(read, t.JoinEnd)
	end := max(join, time.Now().UnixNano())
	s.Seconds.Read, s.Seconds.Join, s.Seconds.Write, s.Seconds.Total = seconds(read-d.Start), seconds(join-read), seconds(end-join), seconds(end-d.Start)
	return s
}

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
		fmt.Fprintf(&b, "%s of two or more rows; %s without the duplicates\n", words.Count(*s.Groups, "group"), words.Count(*s.KeptRows, "row"))
	}
	fmt.Fprintf(&b, "%.2f s: read %.2f, join %.2f, write %.2f\n", s.Seconds.Total, s.Seconds.Read, s.Seconds.Join, s.Seconds.Write)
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
