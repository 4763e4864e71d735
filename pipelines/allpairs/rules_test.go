package main

import (
	"os"
	"strings"
	"testing"
)

// firstRulesDesk has the indexes with keys that a release with only the first rules has saved, and their rows.
func firstRulesDesk(t *testing.T, files ...string) *desk {
	d := newDesk(t, files...)
	for _, name := range []string{"amounts.index", "payments.csv", "cities.index", "places.csv"} {
		content, err := os.ReadFile(inRepository("testdata/indexes/1/" + name))
		d.must(err)
		d.write(name, string(content))
	}
	return d
}

func (d *desk) hasRules(name, rules string) {
	d.Helper()
	if !strings.Contains(d.read(name), `{"rules":`+rules+",") {
		d.Errorf("%s does not have the rules of version %s", name, rules)
	}
}

func TestAnIndexNamesTheOldestRulesThatFitIt(t *testing.T) {
	d := dailyDesk(t)
	for flags, rules := range map[string]string{
		"":                            "1",
		"--fold --punctuation=delete": "1",
		"--fold --punctuation=split":  "2",
		"--within=city":               "2",
		"--missing=NA":                "2",
		"--strip_markup":              "2",
	} {
		d.run("mon.csv --save_index=mon.index " + flags)
		d.hasRules("mon.index", rules)
	}
}

func TestAHistoryKeepsItsRules(t *testing.T) {
	t.Parallel()
	const day = "id,memo,amount\ne,Alder Bakery rent,3.65\nf,Birch Garage refund,80.0\n"
	d := firstRulesDesk(t, "day.csv", day)
	d.write("seen/2", d.read("amounts.index"))
	const job = "day.csv --history=seen/* --output=- --save_index=seen/3"
	d.prints(job, copies("a,e", "b,e", "d,f"))
	d.warns(job, `2 rows had a value for --within whose punctuation counts, such as "3.65"`)
	d.hasRules("seen/3", "1")
	d.fails(2, job+" --field_types=amount=number", "seen/2 was saved without --field_types")
	d.fails(2, job+" --punctuation=split", "seen/2 was saved without --punctuation=split")

	const firstDay = "payments.csv --preset=names --text_field=memo --within=amount --history=seen/* --save_index=seen/1"
	d.fails(2, firstDay+" --missing=NA", "start the history again in an empty folder")
	d.run(firstDay)
	d.hasRules("seen/1", "1")

	d.run("payments.csv --preset=names --text_field=memo --within=amount --save_index=new.index")
	d.prints("day.csv --history=new.index", copies("c,f", "d,f"))
}

func TestIndexesOfBothRulesGoTogetherWithAWarning(t *testing.T) {
	t.Parallel()
	d := firstRulesDesk(t, "zurich.csv", "id,city,x,y\nz,Zürich,1,2\n")
	d.run("zurich.csv --vector_field=x,y --within=city --fold --save_index=new.index")
	const job = "zurich.csv --against=cities.index --against=new.index --threshold=1"
	d.prints(job, copies("z,p", "z,z"))
	d.warns(job, "cities.index and new.index were saved by releases that differ")
}

func TestAnIndexOfVectorsRecordsHowItsKeysAreSpelled(t *testing.T) {
	t.Parallel()
	d := firstRulesDesk(t)
	d.run("places.csv --vector_field=x,y --within=city --fold --save_index=new.index")
	d.prints("places.csv --against=new.index --threshold=1", copies("p,p", "q,q", "r,r"))
	d.fails(2, "places.csv --against=new.index --fold=false", "was saved with another --fold")
	d.warns("places.csv --against=cities.index", `that --fold would change, such as "Zürich"`)
	d.warns("places.csv --against=cities.index --fold")
}

func TestAnIndexPassesOnHowValuesAreRead(t *testing.T) {
	t.Parallel()
	d := newDesk(t,
		"mon.csv", "id,text,born\na,<b>Ames-Holt</b>,28/11/1984\nb,Wren,1/2/1984\nc,NA,1/2/1984\n",
		"tue.csv", "id,text,born\nd,Ames Holt,1984-11-28\ne,<i>Wren</i>,1/2/1984\nf,NA,1/2/1984\n")
	d.run("mon.csv --preset=names --within=born --save_index=mon.index " +
		"--field_types=born=date --missing=NA --strip_markup --punctuation=split")
	const job = "tue.csv --history=mon.index"
	d.prints(job, copies("a,d", "b,e"))
	d.says(job, "--punctuation=split")
	d.prints(job+" --field_types=born=date --missing=NA --strip_markup --punctuation=split", copies("a,d", "b,e"))
	d.fails(1, "tue.csv --against=mon.index", "date:dmy or date:mdy")
	d.prints("tue.csv --against=mon.index --field_types=born=date:mdy", copies("d,a"))

	d.fails(2, job+" --missing=NULL", "saved with --missing=NA, not --missing=NULL")
	d.fails(2, job+" --field_types=born=text", "saved with --field_types=born=date, not --field_types=born=text")
	d.fails(2, job+" --punctuation=delete", "saved with --punctuation=split")
	d.fails(2, job+" --strip_markup=false", "another --strip_markup")
	d.run("tue.csv --preset=names --within=born --punctuation=split --save_index=tue.index")
	d.fails(1, "mon.csv --against=mon.index --against=tue.index", "since it was saved without --missing=NA")
}

func TestAnIndexPassesOnADecimalComma(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in.tsv", keyed("36,5", "1.500"))
	d.run("in.tsv --preset=names --within=key --decimal_comma --save_index=comma.index")
	d.prints("in.tsv --against=comma.index", copies("1,1", "2,2"))
	d.fails(2, "in.tsv --against=comma.index --decimal_comma=false", "another --decimal_comma")
	d.run("in.tsv --preset=names --within=key --save_index=point.index")
	d.says("in.tsv --against=point.index --decimal_comma", "point.index was saved without --decimal_comma")
}
