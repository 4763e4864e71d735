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
	pairs := estimate{chance: j.Examples.PairChance}
	var more, most float64 // rows that lower thresholds would remove
	for bin := stats.Bins - 1; bin >= max(1, j.lowestBin()); bin-- {
		pairs.counted += t.Found.At(bin)
		pairs.inferred += t.Estimated.At(bin)
		pairs.seen += t.Seen.At(bin)
		more += t.MoreRemoved.At(bin)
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
			add(threshold{Value: short(j.edge(bin))}, int64(math.Round(pairs.counted+pairs.inferred)), removed, known)
		case t.Estimated.Top > 0 && j.edge(bin) >= t.Estimated.Floor-1e-9:
			list = append(list, j.estimatedThreshold(bin, pairs, most))
		}
	}
	return list
}

// estimatedThreshold returns the line of a threshold below the job's, at which a dedup would remove so many more rows.
func (j *Job) estimatedThreshold(bin int, pairs estimate, moreRemoved float64) threshold {
	line := threshold{Value: short(j.edge(bin)), Pairs: pairs.String(), Removed: "too few to tell", Estimated: true}
	if pairs.isClose() {
		rows := int64(j.Layout.LeftRows)
		removed := min(rows, rounded(float64(rows-j.Tally.KeptRows)+moreRemoved))
		line.Removed, line.Share = "roughly "+words.Number(removed), percent(removed, rows)
	}
	return line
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
