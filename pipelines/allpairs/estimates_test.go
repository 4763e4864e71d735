package main

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func TestAReportGivesARangeForRarePairs(t *testing.T) {
	t.Parallel()
	const rows, couples = 40_000, 60
	var lines strings.Builder
	for i := range rows {
		shared := i
		if i < 2*couples { // A couple shares three words of five, and so scores 0.6.
			shared = i / 2
		}
		fmt.Fprintf(&lines, "a%d b%[1]d c%[1]d d%d\n", shared, i)
	}
	d := newDesk(t, "a.txt", lines.String())
	d.run("a.txt --measure=jaccard --report=r.html")
	line := regexp.MustCompile(`<td>0.5</td><td class="count">(\d+) to (\d+)</td><td class="count">too few to tell<`)
	bounds := line.FindStringSubmatch(d.read("r.html"))
	if bounds == nil {
		t.Fatal("the line for 0.5 has no range")
	}
	low, _ := strconv.Atoi(bounds[1])
	high, _ := strconv.Atoi(bounds[2])
	if low > couples || high < couples {
		t.Errorf("got %d to %d, and there are %d", low, high, couples)
	}
}
