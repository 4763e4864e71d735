package main

import (
	"fmt"
	"strings"
	"testing"
)

// warns checks that a run gives one warning for each of the wanted parts, and no others.
func (d *desk) warns(args string, want ...string) {
	d.Helper()
	_, said := d.run(args)
	right := strings.Count(said, "warning: ") == len(want)
	for _, part := range want {
		right = right && strings.Contains(said, part)
	}
	if !right {
		d.Errorf("allpairs %s said %q, want just the warnings %q", args, said, want)
	}
}

func TestNumbersThatFoldingMakesEqual(t *testing.T) {
	t.Parallel()
	const parts = "id,name,shop\na,Brass rod 2.5 m,x\nb,Brass rod 25 m,x\nc,F# Tutor,x\nd,F Tutor,x\n"
	const sums = "What is 9 - 3 on this page?\nWhat is 9 * 3 on this page?\n"
	d := newDesk(t, "parts.csv", parts, "sums.txt", sums, "one.csv", "id,name\nr,Brass rod 25 m\n",
		"same.csv", "name\nBrass rod 2.5 m\n\"brass rod, 2.5 M.\"\n\"1,000 Nails\"\n1000 nails\n")
	const names = " --preset=names --text_field=name --dedup=-"
	const example = `as row "b" ("Brass rod 25 m") did for row "a" ("Brass rod 2.5 m"); --punctuation=split`
	d.warns("parts.csv"+names, "2 rows passed for a copy of a text with other numbers or signs")
	d.warns("parts.csv --runner=prism"+names, example)
	d.warns("parts.csv --against=one.csv"+names, `as row "a" ("Brass rod 2.5 m") did for row "r"`)
	d.warns("parts.csv --text_field=shop --field_weights=1,3"+names, "--punctuation=split")
	d.warns("sums.txt --preset=corpus --dedup=-", "--punctuation=split")

	d.prints("parts.csv --punctuation=split --threshold=1"+names, parts)
	d.prints("sums.txt --preset=corpus --punctuation=split --dedup=-", sums)
	d.warns("parts.csv --punctuation=delete" + names)
	d.warns("same.csv" + names)
	d.fails(2, "parts.csv --text_field=name --punctuation=split", "add --fold")
	d.fails(2, "parts.csv --text_field=name --punctuation=keep", "use one of delete, split")
}

func TestSplitPunctuationSeparatesWords(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in.txt", "Ames-Holt\nAmes Holt\nJ.R.B. O'Dea\nJRB ODea\n")
	d.prints("in.txt --preset=names --punctuation=split --threshold=1", copies("1,2", "3,4"))
	d.prints("in.txt --preset=names --threshold=1", copies("3,4"))
}

func TestPlaceholders(t *testing.T) {
	t.Parallel()
	const people = "name,city\nNA,Oslo\nNA,Bern\nNULL,Rome\nNULL,Graz\nNa Li,NA\nNa Li,\n"
	d := newDesk(t, "in.csv", people)
	const job = "in.csv --preset=names --text_field=name --dedup=-"
	d.warns(job, `4 texts were only a placeholder ("NA", "NULL")`)
	d.says(job, "--missing=NA,NULL")
	d.warns(job+" --missing=NA,NULL", "4 of 6 rows had no text left under --missing")
	d.prints(job+" --missing=NA --missing=NULL", strings.TrimSuffix(people, "Na Li,\n"))
	d.prints("in.csv --preset=names --text_field=name,city --missing=NA,NULL --threshold=1 --with_text",
		"left,right,score,left_text,right_text\n5,6,1.000000,Na Li NA,Na Li \n")
}

func TestMarkup(t *testing.T) {
	t.Parallel()
	const page = `<div class="a"><style>p {margin: 0}</style><p>Salt &amp; pepper <b>keep</b> well in a dry jar</p></div>`
	d := newDesk(t, "in.txt", "Salt & pepper keep well in a dry jar\n"+page+"\n", "sums.txt", "if a<b and b>c then\nx <y> z\n")
	d.warns("in.txt --preset=corpus", "--strip_markup")
	d.prints("in.txt --preset=corpus", header)
	d.prints("in.txt --preset=corpus --strip_markup", copies("1,2"))
	d.prints("in.txt --preset=corpus --strip_markup --keep=last --dedup=-", page+"\n")
	d.warns("sums.txt --preset=corpus")
	d.fails(2, inRepository("testdata/posts.npy")+" --strip_markup", "drop --strip_markup")
}

func TestRowsOfOnlyStopWords(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in.csv", "name,city\nThe Shop,the\nshop,shop\nWren Shop,Oslo\n", "stop.txt", "the shop")
	for _, fields := range []string{"name", "name,city --field_weights=2,1"} {
		d.warns("in.csv --preset=names --stop_words=stop.txt --text_field="+fields,
			`2 of 3 rows had nothing but stop words, such as "The Shop`)
	}
}

func TestAStubThatLeadsLongerTexts(t *testing.T) {
	t.Parallel()
	const stub = "we use cookies on this site"
	lines := []string{stub}
	for page := range 3 {
		words := []string{stub}
		for word := range 30 + page {
			words = append(words, fmt.Sprint("w", page, "x", word))
		}
		lines = append(lines, strings.Join(words, " "))
	}
	d := newDesk(t, "in.txt", strings.Join(lines, "\n")+"\n")
	const job = "in.txt --preset=corpus --measure=containment --dedup=-"
	d.warns(job, "3 rows joined the group of a much shorter text")
	d.warns(job+" --runner=prism", `joined row "1" ("we use cookies on this site") with 27; --keep=longest`)
	d.warns(job + " --keep=longest")
	d.warns(job + " --keep=last")
	d.write("in.txt", stub+"\n"+lines[1]+"\n")
	d.warns(job)
	d.write("in.txt", stub+"\n"+lines[1]+" "+lines[2]+"\n")
	d.warns(job, "1 row joined")
}

func TestAChosenThresholdIsNoTestForDuplicates(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	job := inRepository("testdata/companies.csv") + " --preset=names --threshold=auto"
	d.warns(job+" --dedup=out.csv", "the threshold was chosen to give a number of pairs")
	d.warns(job+" --groups=out.csv --runner=prism", `") matched row "`)
	d.warns(job + " --report=out.html")
	d.warns(job)
}

func TestTheThresholdOfAHistory(t *testing.T) {
	d := dailyDesk(t)
	d.run("mon.csv --preset=names --threshold=0.5 --grouping=leader --save_index=mon.index")
	d.warns("tue.csv --history=mon.index", "the default, 0.8, though mon.index was saved at 0.5")
	d.warns("tue.csv --history=mon.index --threshold=0.8")
	d.warns("tue.csv --history=mon.index --groups=-")
}

func TestSoundInputsGetNoWarnings(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	for _, job := range []string{
		"posts.jsonl --preset=corpus --keep=max:day",
		"posts.jsonl --preset=corpus --measure=containment",
		"posts.npy",
		"companies.csv --preset=names",
		"companies.xlsx --preset=names --text_field=name",
		"invoices.csv --preset=names --text_field=payee",
	} {
		d.warns(inRepository("testdata") + "/" + job + " --groups=-")
	}
}

func TestReferencesOnStandardInputAreReadAsLines(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.stdin = "TY  - JOUR\nTI  - Red foxes\nTI  - Red foxes\n"
	d.prints("-", copies("2,3"))
	d.says("-", "looks like a list of references in RIS")
}
