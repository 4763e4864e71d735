// Package report writes the HTML page by which a person judges a job and
// chooses a threshold. The page has no scripts and makes no requests, and its
// size does not grow with the number of pairs.
package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/labels"
	"github.com/allpairs/allpairs/internal/stats"
)

//go:embed page.html
var pageText string

// A Job is all that the page shows.
type Job struct {
	Title, Measure, Condition string
	Warnings                  []string
	// Seconds has the times of reading, joining and writing.
	Seconds [3]float64

	Layout *edges.Layout
	Tally  *stats.Tally
	// Leaders is that of groups.Batch for all left rows, or empty.
	Leaders  []uint32
	Examples *examples.Set
	// Labels has the rows of [Job.EachRow], with TextBytes of their texts.
	Labels *labels.Directory
}

// TextBytes is how much of a group member's text the page needs: one byte more than it shows.
const TextBytes = 111

// EachRow passes on the rows that the page shows. It needs only Layout, Leaders and Examples.
func (j *Job) EachRow(each func(row uint32)) {
	for row := range j.Examples.Rows() {
		each(row)
	}
	for _, g := range j.findLargestGroups() {
		for _, row := range g.rows {
			each(row)
		}
	}
}

// Write writes the page.
func Write(w io.Writer, j *Job) error {
	page, err := template.New("page").Funcs(template.FuncMap{"number": words.Number[int64]}).Parse(pageText)
	if err != nil {
		return err
	}
	return page.Execute(w, map[string]any{
		"Job": j, "Figures": j.figures(), "Chart": j.chart(), "Thresholds": j.thresholds(), "Bands": j.bands(), "Groups": j.largestGroups(), "Phases": j.phases(),
	})
}

type figure struct{ Value, Name string }

func (j *Job) figures() []figure {
	l, t := j.Layout, j.Tally
	figures := []figure{{words.Number(l.LeftRows), "rows"}}
	if l.Against {
		figures = append(figures, figure{words.Number(l.Rows - l.LeftRows), "rows to match against"})
	}
	figures = append(figures, figure{words.Number(t.Pairs), "pairs"})
	removed := int64(l.LeftRows) - t.KeptRows
	loss := figure{words.Number(removed), "rows that a dedup removes (" + percent(removed, int64(l.LeftRows)) + ")"}
	switch {
	case len(j.Leaders) == 0:
	case l.Against:
		figures = append(figures, loss, figure{words.Number(t.KeptRows), "rows without a match"})
	default:
		figures = append(figures, figure{words.Number(t.Groups), "groups"}, loss, figure{words.Number(t.KeptRows), "rows without the duplicates"})
	}
	return append(figures, figure{fmt.Sprintf("%.2f s", j.Seconds[0]+j.Seconds[1]+j.Seconds[2]), "in all"})
}

type phase struct {
	Name             string
	Seconds, Percent float64
}

func (j *Job) phases() (phases []phase) {
	for i, name := range []string{"Reading and tokenising", "Weighting and joining", "Grouping and writing"} {
		phases = append(phases, phase{name, j.Seconds[i], 100 * j.Seconds[i] / max(1e-9, slices.Max(j.Seconds[:]))})
	}
	return phases
}

type group struct {
	Size, More int64
	Members    []member
	rows       []uint32 // of the members
}

type member struct{ ID, Text string }

func (j *Job) id(row uint32) string { return words.Clip(string(j.Labels.ID(row, new([]byte))), 120) }

func (j *Job) largestGroups() []group {
	largest := j.findLargestGroups()
	for i, g := range largest {
		for _, row := range g.rows {
			largest[i].Members = append(largest[i].Members, member{j.id(row), words.Clip(string(j.Labels.Text(row, new([]byte))), TextBytes-1)})
		}
	}
	return largest
}

func (j *Job) findLargestGroups() []group {
	const shown, members = 10, 4
	if j.Layout.Against {
		return nil
	}
	sizes := make([]int32, len(j.Leaders))
	var leaders []uint32
	for _, leader := range j.Leaders {
		if sizes[leader]++; sizes[leader] == 2 {
			leaders = append(leaders, leader)
		}
	}
	slices.SortFunc(leaders, func(a, b uint32) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b)) })
	leaders = leaders[:min(shown, len(leaders))]
	largest := make([]group, len(leaders))
	for i, leader := range leaders {
		largest[i] = group{Size: 1, rows: []uint32{leader}}
	}
	for row, leader := range j.Leaders {
		at := slices.Index(leaders, leader)
		if at < 0 || leader == uint32(row) {
			continue
		}
		g := &largest[at]
		if g.Size++; g.Size > members {
			g.More++
		} else {
			g.rows = append(g.rows, uint32(row))
		}
	}
	return largest
}
