package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestTheSummaryShowsWhatADedupDoes(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("échantillon ", 10)
	rows := slices.Concat([]string{"red fox", "red fox"}, slices.Repeat([]string{long}, 3), []string{"blue whale"})
	d := newDesk(t, "in.txt", strings.Join(rows, "\n")+"\n", "fox.txt", "red fox\n",
		"vectors.csv", "id,x,y\np,1,0\nq,0,1\nr,0,2\n", "none.txt", "")
	const start = "échantillon échantillon échantillon échantillon échanti…"
	for _, flags := range []string{"--dedup=o.txt", "--report=o.html", "--groups=o.csv --with_text --output=p.csv", "--groups=- --runner=prism"} {
		d.says("in.txt "+flags, `a dedup removes 50% of the rows; the largest group has 3 rows, led by row "3" ("`+start+"\")\n")
	}
	d.says("in.txt --keep=last --groups=- --stats=s.json", `led by row "5"`)
	if got := fmt.Sprint(d.stats()["largest_group"]); got != "map[leader:5 rows:3 text:"+start+"]" {
		t.Error(got)
	}
	d.says("in.txt --against=fox.txt --dedup=-", "a dedup removes 33.3% of the rows\n")
	d.says("fox.txt --dedup=-", "a dedup removes 0% of the rows\n")
	d.says("none.txt --dedup=-", "a dedup removes 0% of the rows\n")
	d.says("vectors.csv --vector_field=x,y --dedup=-", "has 2 rows, led by row \"q\"\n")

	// The index has no texts, so a row of the input shows what the group is like.
	d.run("fox.txt --grouping=leader --save_index=fox.index")
	d.says("in.txt --history=fox.index --dedup=-", `removes 66.7% of the rows; the largest group has 3 rows, led by row "fox.txt:1" ("red fox")`)
}

func TestTheTextBesideAVectorDoesNotDecideWhichRowsStay(t *testing.T) {
	t.Parallel()
	rows := []string{
		`{"text": "red fox", "v": [1, 0]}`, `{"v": [0, 1]}`, `{"text": {"a": [1]}, "v": [1, 1]}`,
		"{\"text\": \"\x81\", \"v\": [-1, 1]}", `{"text": null, "v": [2, 0]}`,
	}
	d := newDesk(t, "in.jsonl", strings.Join(rows, "\n")+"\n")
	d.prints("in.jsonl --vector_field=v --dedup=-", strings.Join(rows[:4], "\n")+"\n")
}
