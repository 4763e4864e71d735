package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/stats"
)

func TestAPairShowsWhatDiffers(t *testing.T) {
	numbers := func(from, to int) (text string) {
		for i := from; i < to; i++ {
			text += fmt.Sprint(" n", i)
		}
		return text
	}
	for name, c := range map[string]struct{ left, right, want string }{
		"names":             {"Acme  Freight, Inc.", "inc ACME Frieght", "Acme [Freight,] Inc[.] | inc ACME [Frieght]"},
		"no spaces":         {"下周一开始", "下周二开始", "下周[一]开始 | 下周[二]开始"},
		"far into a text":   {numbers(0, 500) + " n7" + numbers(500, 900), numbers(0, 900), " … n494 n495 n496 n497 n498 n499 [n7] n500 n501 n502 n503 n504 n505 … | n0" + numbers(1, 30) + " …" + numbers(894, 900)},
		"a passage moved":   {numbers(0, 15) + numbers(15, 30), numbers(15, 30) + numbers(0, 15), "n0" + numbers(1, 30) + " | n15" + numbers(16, 30) + numbers(0, 15)},
		"nothing, or marks": {"", "\u0301", " | [\u0301]"},
	} {
		var shown []string
		for _, side := range compare(c.left, c.right) {
			text := ""
			for _, s := range side.Spans {
				if s.Marked {
					s.Text = "[" + s.Text + "]"
				}
				text += s.Text
			}
			shown = append(shown, text)
		}
		if got := strings.Join(shown, " | "); got != c.want {
			t.Errorf("%s:\ngot  %q\nwant %q", name, got, c.want)
		}
	}
}

func TestASparseSampleLeavesNoGapInTheChart(t *testing.T) {
	empty := stats.Histogram{Top: 1, Floor: 0.2}
	j := &Job{Layout: &edges.Layout{Top: 1, Threshold: 0.83}, Tally: &stats.Tally{Estimated: empty, Seen: empty}}
	j.Examples = &examples.Set{PairChance: 1 / 412.3}
	for score, seen := range map[float64]float64{0.21: 40, 0.33: 6, 0.47: 6, 0.7: 1} {
		j.Tally.Estimated.Add(score, 412.3*seen)
		j.Tally.Seen.Add(score, seen)
	}
	var tips []string
	width := 0.0
	for _, b := range j.chart().Bars {
		if width += b.Width; !b.Found && b.Height > 0 {
			tips = append(tips, b.Tip)
		}
	}
	const want = "0.2 to 0.25: 11,000 to 23,000 pairs; 0.25 to 0.83: 2,800 to 9,300 pairs"
	if got := strings.Join(tips, "; "); got != want || width < 99.99 || width > 100.01 {
		t.Errorf("got %s, %v wide", got, width)
	}
}

func TestAnEstimateIsARangeUnlessTheSampleSettlesIt(t *testing.T) {
	for want, e := range map[string]estimate{
		"151 to 1,800": {counted: 151, chance: 1.0 / 400},
		"50 to 2,400":  {counted: 49, inferred: 400, seen: 1, chance: 1.0 / 400},
		"about 41,000": {counted: 49, inferred: 40_000, seen: 100, chance: 1.0 / 400},
		"about 90,000": {counted: 90_000, chance: 1.0 / 400},
		"about 49":     {counted: 49, chance: 1},
		"about 0":      {chance: 1},
	} {
		if got := e.String(); got != want {
			t.Errorf("%+v: got %q, want %q", e, got, want)
		}
	}
}
