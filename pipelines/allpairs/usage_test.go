package main

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestTheFirstExampleOfTheReadme(t *testing.T) {
	t.Parallel()
	sample, _ := filepath.Abs("../../testdata/posts.jsonl")
	d := newDesk(t)
	d.dir = filepath.Dir(sample)
	d.prints("posts.jsonl --threshold=0.8", header+"ferry-1,ferry-2,0.961779\nlibrary-1,library-2,0.849939\nmarket-1,market-2,0.809679\nbridge-1,bridge-2,1.000000\n")
}

func TestWaysToWriteFlags(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy)
	for _, args := range []string{
		"--input=a.csv", "--threshold 0.9 a.csv --text-field=text", "-quiet a.csv -mesh=auto", "--raw_csv=false -- a.csv",
		// As Airflow calls it.
		`--runner=DirectRunner --input=a.csv --labels={"airflow-version":"v3"} --worker_binary=allpairs --job_name=j --project=p --region=r --service_account=s`,
	} {
		d.prints(args, copyPair)
	}
}

func TestTextFieldsAddUp(t *testing.T) {
	t.Parallel()
	newDesk(t, "a.csv", "name,town\nAcme,Leeds\nBeta,Leeds\n").prints("a.csv --text_field=name --text_field=town --measure=dice --threshold=0.1", header+"1,2,0.500000\n")
}

func TestWhatGoesToStandardError(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy)
	for _, runner := range []string{"direct", "prism"} {
		if stdout, stderr := d.run("a.csv --quiet --runner=" + runner); stdout != copyPair || stderr != "" || d.list() != "a.csv" {
			t.Errorf("%s: got %q, %q and the files %s", runner, stdout, stderr, d.list())
		}
	}
	d.says("a.csv", "3 rows, 1 pair (threshold 0.8)\n")
	d.says("a.csv --output=p.csv", "wrote p.csv\n")
	d.says("a.csv --v=1", "Executing pipeline with the direct runner")
}

func TestHelpAndVersion(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	help, _ := d.run("--help")
	all, _ := d.run("--help_all")
	version, _ := d.run("--version")
	if strings.Count(help, "\n") > 40 || strings.Contains(help, "--mesh") || !strings.Contains(all, "--mesh") || !strings.Contains(all, "-endpoint") || !strings.HasPrefix(version, "allpairs ") {
		t.Errorf("got\n%s\n%s\n%s", help, all, version)
	}
}

func TestWrongUsage(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", oneCopy, "a.svm", "0 1:1\n", "sub/b.csv", oneCopy)
	d.fails(2, "", "there is no input")
	d.fails(2, "a.svm --with_text", "holds vectors")
	for args, want := range map[string]string{
		"--treshold=0.5":                  "did you mean --threshold?",
		"--threshold":                     "--threshold needs a value",
		"--threshold=0":                   "use a number above 0",
		"--threshold=nan":                 "use a number above 0",
		"--threshold=80":                  "threshold 80 is out of range",
		"--threshold=.5 --target_pairs=9": "drop one of the two",
		"--top_k=0":                       "1 or more",
		"--ngram=3-2":                     "out of range",
		"--mesh=2":                        "use auto or QxR",
		"--mesh=1x3 --pruning=recursive":  "power of two",
		"--mesh=1x2 --top_k=3":            "needs a threshold",
		"--kernel=fast":                   "all-pairs-0-array",
		"--simd=mmx":                      "not available",
		"--format=doc":                    `format "doc" is unknown`,
		"--grouping=chain":                `grouping "chain" is unknown`,
		"--runner=spark":                  `runner "spark" is unknown`,
		"--runner=flink":                  "--endpoint",
		"--async":                         "outlive this process",
		"--memory=8":                      "with its unit",
		"--quiet=loud":                    "true or false",
		"--groups=g.csv --top_k=1":        "drop --top_k",
		"--groups=g.csv --against=a.csv":  "drop --against",
		"--output=./sub/../a.csv":         "is also an input",
		"--output=p.csv --groups=p.csv":   "both write p.csv",
		"--output=sub":                    "is a folder",
		"--output=p.arrow":                "which is not written",
		"--cpu_profile=a.csv":             "ends in .prof",
		"--mesh=1000x64":                  "out of range",
		"--shards=2":                      "give --output",
		"--dedup=clean.parquet":           "the input's own format",
	} {
		d.fails(2, "a.csv "+args, want)
	}
}
