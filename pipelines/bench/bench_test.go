package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
)

func TestEachFigureHasItsOwnMedian(t *testing.T) {
	runs := []result{{wall: 9, megabytes: 1}, {wall: 1, megabytes: 2}, {wall: 2, megabytes: 30}}
	if odd, even := median(runs), median(runs[:2]); odd.wall != 2 || odd.megabytes != 2 || even.wall != 5 {
		t.Errorf("got %+v and %+v", odd, even)
	}
}

func TestThePeersLimitFollowsTheWorkloadsName(t *testing.T) {
	b := &bench{topN: "news=400,=1000"}
	for name, want := range map[string]string{"news-0.4": "--top_n=400", "other": "--top_n=1000"} {
		if got := strings.Join(b.peerFlags(workload{name: name}), " "); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestPeersCanBeLeftOut(t *testing.T) {
	b := &bench{noPeer: "docs,names:slow"}
	for run, want := range map[[2]string]bool{{"docs-0.9", "fast"}: true, {"names-0.8", "slow"}: true, {"names-0.8", "fast"}: false, {"news-1", "slow"}: false} {
		if got := b.leftOut(workload{name: run[0]}, run[1]); got != want {
			t.Errorf("%v: got %v", run, got)
		}
	}
}

func TestTwoListsShareOutTheRows(t *testing.T) {
	b := &bench{dir: t.TempDir(), scratch: t.TempDir()}
	if err := os.WriteFile(b.output(), []byte("id\n1\n2\n3\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	w, err := b.twoLists(workload{Flags: []string{"--input=" + b.output()}})
	left, _ := os.ReadFile(w.flag("input"))
	right, _ := os.ReadFile(w.flag("against"))
	if err != nil || string(left) != "id\n1\n3\n" || string(right) != "id\n2\n" {
		t.Errorf("got %q, %q, %v", left, right, err)
	}
}

func TestTheCheckOfALargeRunCanFail(t *testing.T) {
	b := &bench{dir: t.TempDir(), scratch: t.TempDir(), out: io.Discard}
	for _, data := range series {
		data.rows = 150
		w, err := b.sized(data, 1)
		var texts []string
		err = errors.Join(err, eachLine(w.flag("input"), func(line []byte) error {
			if _, text, _ := strings.Cut(string(line), ","); text != "name" {
				texts = append(texts, strings.TrimSuffix(strings.TrimPrefix(text, ` "text": "`), `"}`))
			}
			return nil
		}))
		if err != nil {
			t.Fatal(err)
		}
		n := map[string]int{"char": 3, "word": 1}[data.analyzer]
		pairs := plain.Join(plain.Analysis{Analyzer: data.analyzer, Weighting: "tfidf", MinN: n, MaxN: n, MaxDF: 1}.Vectors(texts), nil, plain.Query{Threshold: 0.8})
		for name, result := range map[string][]plain.Pair{"right": pairs, "short": pairs[len(pairs)/2:], "long": append(allWith(0, data.rows), pairs...)} {
			table := "left,right,score\n"
			for _, p := range result {
				table += fmt.Sprintf("%09d,%09d,%.6f\n", p.Left, p.Right, p.Score)
			}
			if err := errors.Join(os.WriteFile(b.output(), []byte(table), 0o666), b.checkGenerated(w, b.output())); (err == nil) != (name == "right") {
				t.Errorf("%s, a %s result: got %v", data.name, name, err)
			}
		}
	}
}

// allWith pairs a row with all later ones.
func allWith(left, rows int) (pairs []plain.Pair) {
	for right := left + 1; right < rows; right++ {
		pairs = append(pairs, plain.Pair{Left: left, Right: right, Score: 0.9})
	}
	return pairs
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

func TestGrading(t *testing.T) {
	truth := map[[2]string]bool{{"a", "1"}: true, {"b", "2"}: true, {"c", "3"}: true, {"d", "4"}: true}
	matched := [][]string{{"c", "3", "0.5"}, {"a", "1", "0.9"}, {"x", "7", "0.5"}, {"y", "8", "0.5"}, {"z", "9", "0.5"}, {"b", "2", "0.6"}}
	want := grading{first: 0.5, bestF1: 2.0 / 3, threshold: 0.6, defaultF1: 0.4}
	if got := gradeRows(matched[:3], matched, truth); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
