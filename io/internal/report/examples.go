package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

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
}

type excerpt struct {
	ID    string
	Spans []span
}

type span struct {
	Text   string
	Marked bool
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
	marked := 200 // N-grams overlap, and show the shared stretches only if nearly all are marked.
	if j.WholeWords {
		marked = shown
	}
	for i, passage := range []*examples.Passage{left, right} {
		e.Rows[i] = excerpt{j.id(passage.Row), highlight(passage.Text, e.Terms[:min(len(e.Terms), marked)], j.WholeWords)}
	}
	e.Terms = e.Terms[:min(len(e.Terms), shown)]
	for i, t := range e.Terms {
		if e.Terms[i].Percent = 100 * t.Percent / total; !j.WholeWords {
			e.Terms[i].Text = strings.ReplaceAll(t.Text, " ", "·")
		}
	}
	return e
}

// highlight cuts a text into spans, and marks those that the terms cover.
func highlight(text string, terms []term, wholeWords bool) (spans []span) {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	lower, marked := []rune(" "+strings.Map(unicode.ToLower, string(runes))+" "), make([]bool, len(runes)+2)
	inWord := func(i int) bool {
		return wholeWords && (i < 0 || i >= len(lower) || unicode.In(lower[i], unicode.L, unicode.N, unicode.M) || lower[i] == '_')
	}
	for _, t := range terms {
		want := []rune(t.Text)
		for i := 0; i+len(want) <= len(lower); i++ {
			if slices.Equal(lower[i:i+len(want)], want) && !inWord(i-1) && !inWord(i+len(want)) {
				for k := range want {
					marked[i+k] = true
				}
			}
		}
	}
	for lo, hi := 0, 0; lo < len(runes); lo = hi {
		for hi < len(runes) && marked[hi+1] == marked[lo+1] {
			hi++
		}
		spans = append(spans, span{string(runes[lo:hi]), marked[lo+1]})
	}
	return spans
}
