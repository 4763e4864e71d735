package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/edges"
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
	if got := strings.Join(tips, "; "); got != "0.2 to 0.25: about 17,000 pairs; 0.25 to 0.83: about 5,400 pairs" || width < 99.99 || width > 100.01 {
		t.Errorf("got %s, %v wide", got, width)
	}
}
