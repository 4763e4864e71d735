package main

import (
	"bufio"
	"strings"
	"testing"
)

func TestEachFigureHasItsOwnMedian(t *testing.T) {
	runs := []result{{wall: 9, megabytes: 1}, {wall: 1, megabytes: 2}, {wall: 2, megabytes: 30}}
	if odd, even := median(runs), median(runs[:2]); odd.wall != 2 || odd.megabytes != 2 || even.wall != 5 {
		t.Errorf("got %+v and %+v", odd, even)
	}
}

func TestThePeersLimitFollowsTheWorkloadsName(t *testing.T) {
	b := &bench{topN: "news=400,=1000", noPeer: "names"}
	for name, want := range map[string]string{"news-0.4": "--top_n=400", "other": "--top_n=1000", "names-0.8": ""} {
		if got := strings.Join(b.peerFlags(workload{name: name}), " "); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestGeneratedNamesAreSeededAndHaveCopies(t *testing.T) {
	generate := func() string {
		var out strings.Builder
		w := bufio.NewWriter(&out)
		newGenerator().names(w, 3000)
		_ = w.Flush()
		return out.String()
	}
	distinct := map[string]bool{}
	for line := range strings.Lines(generate()) {
		_, name, _ := strings.Cut(line, ",")
		distinct[name] = true
	}
	if first, second := generate(), generate(); first != second || len(distinct) < 2500 || len(distinct) > 2900 {
		t.Errorf("%d of 3,000 names are distinct, and a rerun is the same: %v", len(distinct), first == second)
	}
}
