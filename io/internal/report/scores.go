package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/examples"
	"github.com/allpairs/allpairs/internal/stats"
)

// edge returns the score at which a bin starts.
func (j *Job) edge(bin int) float64 { return j.Layout.Top * float64(bin) / stats.Bins }

func short(score float64) string { return fmt.Sprintf("%.4g", score) }

// rounded keeps two digits of an estimate. It rounds up, so that none falls below an exact count that it includes.
func rounded(estimate float64) int64 {
	unit := math.Pow10(max(0, int(math.Log10(max(1, estimate)))-1))
	return int64(math.Ceil(math.Round(estimate)/unit) * unit)
}

// lowestBin returns the first bin of the lowest band about which anything is known.
func (j *Job) lowestBin() int {
	floor := j.Layout.Threshold
	if e := j.Tally.Estimated; e.Top > 0 {
		floor = min(floor, e.Floor)
	}
	return stats.Bin(floor, j.Layout.Top) / examples.BandBins * examples.BandBins
}

// A threshold is a line of the table. Removed and Share are empty if they are not known.
type threshold struct {
	Value, Pairs, Removed, Share string
	Used, Estimated              bool
}

// thresholds lists what each round threshold gives, highest first, with the one that was used.
func (j *Job) thresholds() (list []threshold) {
	t, used, rows := j.Tally, j.Layout.Threshold, int64(j.Layout.LeftRows)
	add := func(line threshold, pairs, removed int64, known bool) {
		if line.Pairs = words.Number(pairs); known && len(j.Leaders) > 0 {
			line.Removed, line.Share = words.Number(removed), percent(removed, rows)
		}
		list = append(list, line)
	}
	if removed, known := t.Removed[stats.Bins]; j.Layout.Top == 1 && used < 1 {
		add(threshold{Value: "1"}, int64(t.Found.AtTop), removed, known)
	}
	pairs, more, most := 0.0, 0.0, 0.0 // The last two are rows that lower thresholds would remove.
	for bin := stats.Bins - 1; bin >= max(1, j.lowestBin()); bin-- {
		pairs, more = pairs+t.Found.At(bin)+t.Estimated.At(bin), more+t.MoreRemoved.At(bin)
		most = max(most, more)
		below := j.edge(bin) < used-1e-9
		if used > 0 && j.edge(bin) <= used+1e-9 && !slices.ContainsFunc(list, func(t threshold) bool { return t.Used }) {
			if add(threshold{Value: fmt.Sprint(used), Used: true}, t.Pairs, rows-t.KeptRows, true); !below {
				continue
			}
		}
		switch removed, known := t.Removed[bin]; {
		case bin%examples.BandBins != 0:
		case !below:
			add(threshold{Value: short(j.edge(bin))}, int64(math.Round(pairs)), removed, known)
		case t.Estimated.Top > 0 && j.edge(bin) >= t.Estimated.Floor-1e-9:
			add(threshold{Value: short(j.edge(bin)), Estimated: true}, rounded(pairs), min(rows, rounded(float64(rows-t.KeptRows)+most)), true)
		}
	}
	return list
}

// percent keeps two digits, and never calls some none or all.
func percent(some, all int64) string {
	switch share := 100 * float64(some) / float64(max(1, all)); {
	case some == all:
		return "100%"
	case share > 99:
		return "over 99%"
	case some > 0 && share < 0.01:
		return "under 0.01%"
	default:
		return fmt.Sprintf("%.2g%%", share)
	}
}
