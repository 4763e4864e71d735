package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/stats"
)

// counts returns a bin's pairs: those that were found, and those that a sample suggests below the threshold.
func (j *Job) counts(bin int) (found, estimated float64) {
	if c := j.Tally.Found.Counts; c != nil {
		found = c[bin]
	}
	if c := j.Tally.Estimated.Counts; c != nil {
		estimated = c[bin]
	}
	return found, estimated
}

// edge returns the score at which a bin starts.
func (j *Job) edge(bin int) float64 { return j.Layout.Top * float64(bin) / stats.Bins }

func short(score float64) string { return fmt.Sprintf("%.4g", score) }

// lowestBin returns the first bin of the lowest band about which anything is known.
func (j *Job) lowestBin() int {
	floor := j.Layout.Threshold
	if e := j.Tally.Estimated; e.Top > 0 {
		floor = min(floor, e.Floor)
	}
	return stats.Bin(floor, j.Layout.Top) / examples.BandBins * examples.BandBins
}

// A chart is a histogram on a logarithmic scale. Positions are percentages.
type chart struct {
	Bars         []bar
	Levels, Axis []mark
	Threshold    mark
	Estimates    bool
}

type bar struct {
	Height float64
	Found  bool
	Tip    string
}

type mark struct {
	At    float64
	Label string
}

func (j *Job) chart() chart {
	var c chart
	lo, most := j.lowestBin(), 10.0
	for bin := lo; bin < stats.Bins; bin++ {
		found, estimated := j.counts(bin)
		most = max(most, found+estimated)
	}
	// One pair stands half a step high, so that it shows.
	steps := math.Ceil(math.Log10(most))
	height := func(pairs float64) float64 { return max(0, 100*(math.Log10(pairs)+0.5)/(steps+0.5)) }
	for step := 0; step <= int(steps); step++ {
		c.Levels = append(c.Levels, mark{height(math.Pow10(step)), []string{"1", "10", "100"}[step%3] + []string{"", "k", "M", "G", "T", "P", "E"}[step/3]})
	}
	at := func(score float64) float64 { return 100 * (score - j.edge(lo)) / (j.Layout.Top - j.edge(lo)) }
	for bin := lo; bin < stats.Bins; bin++ {
		found, estimated := j.counts(bin)
		count := words.Count(int64(found+estimated), "pair")
		if estimated > 0 {
			count, c.Estimates = "about "+count, true
		}
		c.Bars = append(c.Bars, bar{height(found + estimated), estimated == 0, fmt.Sprintf("%s to %s: %s", short(j.edge(bin)), short(j.edge(bin+1)), count)})
	}
	for bin := stats.Bins; bin >= lo; bin -= examples.BandBins * (1 + min(1, (stats.Bins-lo)/40)) {
		c.Axis = append(c.Axis, mark{at(j.edge(bin)), short(j.edge(bin))})
	}
	if t := j.Layout.Threshold; t > 0 && t <= j.Layout.Top {
		c.Threshold = mark{at(t), short(t)}
	}
	return c
}

type threshold struct {
	Value           string
	Pairs           int64
	Used, Estimated bool
}

// thresholds lists how many pairs each round threshold gives, highest first, with the one that was used.
func (j *Job) thresholds() (list []threshold) {
	used, pairs := j.Layout.Threshold, 0.0
	for bin := stats.Bins - 1; bin >= max(1, j.lowestBin()); bin-- {
		found, estimated := j.counts(bin)
		below := j.edge(bin) < used-1e-9
		if pairs += found + estimated; used > 0 && j.edge(bin) <= used+1e-9 && !slices.ContainsFunc(list, func(t threshold) bool { return t.Used }) {
			list = append(list, threshold{Value: fmt.Sprint(used), Pairs: j.Tally.Pairs, Used: true})
			if !below {
				continue
			}
		}
		if known := !below || j.Tally.Estimated.Top > 0 && j.edge(bin) >= j.Tally.Estimated.Floor-1e-9; bin%examples.BandBins == 0 && known {
			list = append(list, threshold{Value: short(j.edge(bin)), Pairs: int64(math.Round(pairs)), Estimated: below})
		}
	}
	return list
}
