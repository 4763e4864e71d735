package sink

import (
	"cmp"
	"fmt"
	"maps"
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
	// LargestGroup is null too if no group has two rows.
	LargestGroup *group `json:"largest_group"`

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

// A group goes by its leader's id, and the start of its text.
type group struct {
	Rows   int64  `json:"rows"`
	Leader string `json:"leader"`
	Text   string `json:"text"`
}

func largestGroup(t *stats.Tally) *group {
	g := t.LargestGroup
	if g.Size == 0 {
		return nil
	}
	leader := t.Quotes[g.Leader]
	return &group{Rows: g.Size, Leader: leader.ID, Text: cmp.Or(leader.Text, t.Quotes[g.Member].Text)}
}

// warnings lists those of the tally that concern the job's results.
func (d *delivery) warnings(t *stats.Tally) []string {
	own := *t
	if d.result(dedupFlag) == nil && d.result(groupsFlag) == nil {
		own.RowWarnings = maps.Clone(t.RowWarnings)
		delete(own.RowWarnings, stats.AutoThreshold)
	}
	return own.Warnings()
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
		Warnings:    append(append([]string{}, d.Warnings...), d.warnings(t)...),
	}
	maps.Copy(s.Shuffled, t.Shuffled) // So that neither is null.
	maps.Copy(s.Spilled, t.Spilled)
	if t.KeptRows > 0 || d.result(dedupFlag) != nil || d.result(groupsFlag) != nil {
		s.Groups, s.KeptRows = &t.Groups, &t.KeptRows
		s.LargestGroup = largestGroup(t)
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
