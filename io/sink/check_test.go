package sink

import (
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

// A job is the options of a program that uses the three packages. Its results' names are within one folder.
type job struct {
	source source.Options
	params transforms.Params
	goal   transforms.Goal
	sink   Options
}

// run returns the job's warnings, and the content of all that it left in the folder.
func (j job) run(t *testing.T) (warnings []string, files map[string]string, err error) {
	dir := t.TempDir()
	for _, name := range []*string{&j.sink.Pairs, &j.sink.Groups, &j.sink.Dedup, &j.sink.Report} {
		if *name != "" {
			*name = filepath.Join(dir, *name)
		}
	}
	if j.source.Inputs == nil {
		j.source.Inputs = []string{"../../testdata/companies.csv"}
	}
	input, err := source.Open(t.Context(), j.source)
	if err != nil {
		t.Fatal(err)
	}
	output, err := Prepare(t.Context(), j.sink, nil)
	if err != nil {
		t.Fatal(err)
	}
	pipeline, s := beam.NewPipelineWithRoot()
	read := input.Read(s)
	j.params.Direct = true
	found, err := transforms.Search(s, j.params, j.goal, read.Records)
	if err == nil {
		output.Write(s, read, Results(found))
		_, err = beam.Run(t.Context(), "direct", pipeline)
	}
	if err == nil {
		warnings, _, err = output.Finish(t.Context(), nil)
	}
	if err := output.Close(); err != nil {
		t.Fatal(err)
	}
	return warnings, readFolder(t, dir), transforms.Cause(err)
}

func TestOptionsThatDisagreeFailTheJob(t *testing.T) {
	type goal = transforms.Goal
	two := source.Options{Against: []string{"../../testdata/companies.csv"}}
	for want, jobs := range map[string][]job{
		"a multiple of the first": {
			{goal: goal{Shards: 3}, sink: Options{Pairs: "p.csv", Shards: 2}},
			{goal: goal{Shards: 1}, sink: Options{Pairs: "p.csv", Shards: 2}},
			{goal: goal{Shards: 3}, sink: Options{Pairs: "p.parquet", Shards: 2}},
		},
		"shards -1 is negative": {{goal: goal{Shards: -1}, sink: Options{Pairs: "p.csv"}}},
		"set Goal.Shards to 2":  {{sink: Options{Pairs: "p.csv", Shards: 2}}},
		"set Goal.Grouping":     {{sink: Options{Groups: "g.csv"}}, {sink: Options{Dedup: "d.csv"}}},
		"set Goal.Report":       {{sink: Options{Report: "r.html"}}},
		"set source.Options.KeepTexts": {
			{goal: goal{Shards: 1}, sink: Options{Pairs: "p.csv", WithText: true}},
			{source: source.Options{KeepExcerpts: true}, goal: goal{Shards: 1}, sink: Options{Pairs: "p.csv", WithText: true}},
		},
		"change its extension":        {{goal: goal{Grouping: "leader"}, sink: Options{Dedup: "d.parquet"}}},
		"set Goal.Against":            {{source: two, goal: goal{Shards: 1}, sink: Options{Pairs: "p.csv"}}},
		"set both or neither":         {{goal: goal{Shards: 1, Against: true}, sink: Options{Pairs: "p.csv"}}},
		"groups needs one collection": {{source: two, goal: goal{Against: true, Grouping: "leader"}, sink: Options{Groups: "g.csv"}}},
		"need all matches of a row":   {{params: transforms.Params{TopK: 1}, goal: goal{Grouping: "leader"}, sink: Options{Dedup: "d.csv"}}},
	} {
		for _, j := range jobs {
			if _, files, err := j.run(t); !errors.Is(err, transforms.ErrUsage) || !strings.Contains(err.Error(), want) || len(files) > 0 {
				t.Errorf("%+v: got %v and the files %v, want bad usage with %q", j, err, files, want)
			}
		}
	}
}

func TestASearchMayGiveMoreThanIsWritten(t *testing.T) {
	everything := transforms.Goal{Shards: 4, Grouping: "connected", Report: true}
	for _, p := range []transforms.Params{{Threshold: 0.5}, {TopK: 2}} {
		_, want, err := job{params: p, goal: transforms.Goal{Shards: 1}, sink: Options{Pairs: "p.jsonl"}}.run(t)
		if err != nil || strings.Count(want["p.jsonl"], "\n") < 500 {
			t.Fatalf("%+v: got %.100q, %v", p, want, err)
		}
		for _, shards := range []int{0, 1, 2, 4} {
			_, files, err := job{params: p, goal: everything, sink: Options{Pairs: "p.jsonl", Shards: shards}}.run(t)
			got := ""
			for _, name := range slices.Sorted(maps.Keys(files)) {
				got += files[name]
			}
			if err != nil || len(files) != max(1, shards) || got != want["p.jsonl"] {
				t.Errorf("%+v in %d shards: got %.100q, %v", p, shards, files, err)
			}
		}
	}
}

func TestAReportNeedsNoTitleOrMeasure(t *testing.T) {
	_, files, err := job{goal: transforms.Goal{Report: true}, sink: Options{Report: "r.html"}}.run(t)
	if page := files["r.html"]; err != nil || !strings.Contains(page, "<h1>Similar pairs</h1>") || !strings.Contains(page, ">Found with threshold 0.8.<") {
		t.Errorf("got %.3000s, %v", page, err)
	}
}

func TestSkippedRowsThatGoNowhereAreStillCounted(t *testing.T) {
	untidy := source.Options{Inputs: []string{"../../testdata/released/untidy.csv"}, SkipBadRows: true}
	warnings, _, err := job{source: untidy, goal: transforms.Goal{Shards: 1}, sink: Options{Pairs: "p.csv"}}.run(t)
	if want := "skipped 1 unreadable row; to keep such rows, set sink.Options.BadRows"; err != nil || !strings.Contains(strings.Join(warnings, "\n"), want) {
		t.Errorf("got %q, %v", warnings, err)
	}
}
