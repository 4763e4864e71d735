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
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
)

//go:embed page.html
var pageText string

// A Job is all that the page shows.
type Job struct {
	Title, Measure, Condition string
	// WholeWords says that a term never starts or ends inside a word.
	WholeWords bool
	Warnings   []string
	// Seconds has the times of reading, joining and writing.
	Seconds [3]float64

	Layout   *edges.Layout
	Tally    *stats.Tally
	Rows     *records.Directory
	Groups   *groups.Batch
	Examples *examples.Set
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
	if grouped := len(j.Groups.Leaders) > 0; grouped && l.Against {
		figures = append(figures, figure{words.Number(t.KeptRows), "rows without a match"})
	} else if grouped {
		figures = append(figures, figure{words.Number(t.Groups), "groups"}, figure{words.Number(t.KeptRows), "rows without the duplicates"})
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
}

type member struct{ ID, Text string }

func (j *Job) id(row uint32) string { return words.Clip(string(j.Rows.IDs.At(int(row))), 120) }

func (j *Job) largestGroups() []group {
	const shown, members = 10, 4
	if j.Layout.Against {
		return nil
	}
	sizes := make([]int32, len(j.Groups.Leaders))
	var leaders []uint32
	for _, leader := range j.Groups.Leaders {
		if sizes[leader]++; sizes[leader] == 2 {
			leaders = append(leaders, leader)
		}
	}
	slices.SortFunc(leaders, func(a, b uint32) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b)) })
	leaders = leaders[:min(shown, len(leaders))]
	largest := make([]group, len(leaders))
	for row, leader := range j.Groups.Leaders {
		at := slices.Index(leaders, leader)
		if at < 0 {
			continue
		}
		g := &largest[at]
		if g.Size++; g.Size > members {
			g.More++
			continue
		}
		m := member{ID: j.id(uint32(row))}
		if j.Rows.Texts != nil {
			text := j.Rows.Texts[row]
			m.Text = words.Clip(string(text[:min(len(text), 111)]), 110)
		}
		g.Members = append(g.Members, m)
	}
	return largest
}
