package main

import (
	"strings"
	"testing"
)

func TestNoOtherSeparatorStartsAFormula(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.jsonl", `{"id": "a;=1+1", "text": "red fox"}
{"id": "b,@c", "text": "red fox"}
{"id": "d\t-e", "text": "blue whale"}
{"id": "f;g", "text": "blue whale"}
`, "bad.svm", "0 1:1\n0 x;=1+1\n")
	d.run("a.jsonl --output=p.csv")
	d.has("p.csv", header+"\"a;=1+1\",\"b,@c\",1.000000\n\"d\t-e\",f;g,1.000000\n")
	d.run("a.jsonl --output=p.tsv")
	d.has("p.tsv", "left\tright\tscore\n\"a;=1+1\"\t\"b,@c\"\t1.000000\n\"d\t-e\"\tf;g\t1.000000\n")
	d.prints("a.jsonl --raw_csv", header+"a;=1+1,\"b,@c\",1.000000\nd\t-e,f;g,1.000000\n")
	d.run("bad.svm --bad_rows=bad.csv")
	if got := d.read("bad.csv"); !strings.HasSuffix(got, ",\"0 x;=1+1\"\n") {
		t.Errorf("the bad rows are %q", got)
	}
}
