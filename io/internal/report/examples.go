package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// A band is a range of scores, with a few of its pairs.
type band struct {
	Range       string
	Below, Open bool
	Examples    []example
}

type example struct {
	Score float64
	Rows  [2]excerpt
	Terms []term
	// Same says that the texts have no difference to show, and Clipped that only their starts were compared.
	Same, Clipped bool
}

type excerpt struct {
	ID string
	// Fate says what a dedup does with the row, or is empty.
	Fate string
	comparison
}

// A term is shared by both rows, and gives so many percent of their dot product.
type term struct {
	Text    string
	Percent float64
}

// bands lists the examples from the highest scores down. Those around the threshold are open.
func (j *Job) bands() (bands []band) {
	passages := map[uint32]*examples.Passage{}
	for _, p := range j.Examples.Passages {
		passages[p.Row] = p
	}
	for i := stats.Bins/examples.BandBins - 1; i >= 0; i-- {
		for _, drawn := range []*examples.Bands{&j.Examples.Found, &j.Examples.Below} {
			below := drawn == &j.Examples.Below
			if len(drawn[i]) == 0 {
				continue
			}
			lo, hi := max(j.edge(i*examples.BandBins), j.Layout.Threshold), j.edge((i+1)*examples.BandBins)
			if below {
				lo, hi = j.edge(i*examples.BandBins), min(hi, j.Layout.Threshold)
			}
			b := band{Range: fmt.Sprintf("%s to %s", short(lo), short(max(lo, hi))), Below: below}
			for _, p := range slices.SortedFunc(slices.Values(drawn[i]), func(a, b kernels.Pair) int { return cmp.Compare(b.Score, a.Score) }) {
				b.Examples = append(b.Examples, j.example(p, passages[p.Left], passages[p.Right]))
			}
			bands = append(bands, b)
		}
	}
	border := slices.IndexFunc(bands, func(b band) bool { return b.Below })
	if border < 0 {
		border = len(bands)
	}
	for i := max(0, border-1); i < min(len(bands), border+1); i++ {
		bands[i].Open = true
	}
	return bands
}

func (j *Job) example(p kernels.Pair, left, right *examples.Passage) example {
	const shown = 10
	e, total := example{Score: p.Score}, 0.0
	for text, weight := range left.Terms {
		if product := weight * right.Terms[text]; product > 0 {
			e.Terms = append(e.Terms, term{text, product})
		}
	}
	slices.SortFunc(e.Terms, func(a, b term) int { return cmp.Or(cmp.Compare(b.Percent, a.Percent), cmp.Compare(a.Text, b.Text)) })
	for _, t := range e.Terms {
		total += t.Percent
	}
	e.Terms = e.Terms[:min(len(e.Terms), shown)]
	for i, t := range e.Terms {
		e.Terms[i].Percent = 100 * t.Percent / total
	}
	both := compare(left.Text, right.Text)
	for i, row := range []uint32{left.Row, right.Row} {
		e.Rows[i] = excerpt{j.id(row), j.fate(row), both[i]}
	}
	e.Same, e.Clipped = both[0].Own+both[1].Own == 0 && both[0].Tokens > 0, left.Clipped || right.Clipped
	return e
}

func (j *Job) fate(row uint32) string {
	switch {
	case int(row) >= len(j.Leaders):
		return ""
	case j.Leaders[row] == row:
		return "kept"
	}
	return "removed"
}
