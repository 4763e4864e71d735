package main

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/plain"
)

// keyed returns a table of rows that have the same text, with the given keys. Their ids are their numbers from 1.
func keyed(keys ...string) string {
	table := "text\tkey\n"
	for _, key := range keys {
		table += "Wren Joinery\t" + key + "\n"
	}
	return table
}

// copies returns the output for pairs that score 1, given as "1,2".
func copies(pairs ...string) string {
	table := header
	for _, pair := range pairs {
		table += pair + ",1.000000\n"
	}
	return table
}

func TestFoldingKeepsNumbersAndDatesApartInAKey(t *testing.T) {
	t.Parallel()
	d := newDesk(t,
		"apart.tsv", keyed("94.43", "944.3", "9443", "-9443", "1/12/1984", "11/2/1984", "1-3", "13", "1.5", "15"),
		"alike.tsv", keyed("(555) 010-0142", "555 010-0142", "Zürich", "ZURICH.", "10451.0", "10451", "1,250.5", "1250.5"))
	for _, flags := range []string{"", " --punctuation=split", " --runner=prism"} {
		d.prints("apart.tsv --preset=names --within=key"+flags, header)
	}
	d.prints("alike.tsv --preset=names --within=key", copies("1,2", "3,4", "5,6", "7,8"))
}

func TestKeysOfEachType(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind        string
		keys, pairs []string
	}{
		{"number", []string{"02134", "2134.0", "2.134e3", "213.4", "NA", ""}, []string{"1,2", "1,3", "2,3", "5,6"}},
		{"text", []string{"7.0", "7", "7"}, []string{"2,3"}},
		{"code", []string{"AB1 2CD", "ab1-2cd", "AB1 2CE"}, []string{"1,2"}},
		{"code", []string{"250.00", "25000", "25000.0", "250"}, []string{"1,2", "1,3", "2,3"}},
		{"phone", []string{"(555) 010-0142", "555.010.0142", "555-010-0143"}, []string{"1,2"}},
		{"date", []string{"1/2/2024", "2024-02-01", "Jan 2, 2024", "28/11/2023"}, []string{"1,2"}},
		{"date:mdy", []string{"1/2/2024", "2024-02-01", "Jan 2, 2024"}, []string{"1,3"}},
	} {
		d := newDesk(t, "in.tsv", keyed(c.keys...))
		d.prints("in.tsv --within=key --field_types=key="+c.kind, copies(c.pairs...))
	}
}

func TestNumbersInAKeyAreEqualAsExactFractionsAre(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		rng := rand.New(rand.NewPCG(seed, 0))
		keys := make([]string, 60)
		for i := range keys {
			keys[i] = plain.Pick(rng, "", "-") + plain.Pick(rng, "3", "36", "036", "365", "9007199254740993") +
				plain.Pick(rng, "", ".0", ".5", ".50", ".65") + plain.Pick(rng, "", "", "e1")
		}
		var want []string
		for i := range keys {
			for j := i + 1; j < len(keys); j++ {
				a, _ := new(big.Rat).SetString(keys[i])
				b, _ := new(big.Rat).SetString(keys[j])
				if a.Cmp(b) == 0 {
					want = append(want, fmt.Sprint(i+1, ",", j+1))
				}
			}
		}
		d := newDesk(t, "in.tsv", keyed(keys...))
		d.prints("in.tsv --preset=names --within=key --field_types=key=number", copies(want...))
	}
}

func TestAValueThatDoesNotFitItsTypeIsABadRow(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in.tsv", keyed("7", "seven", "7.0", "8"))
	const job = "in.tsv --within=key --field_types=key=number"
	d.fails(1, job, `line 3: the field "key" has "seven", which is not a number`)
	d.prints(job+" --bad_rows=bad.csv --dedup=-", keyed("7", "8"))
	if bad := d.read("bad.csv"); !strings.Contains(bad, "in.tsv,3,") {
		t.Error(bad)
	}
	d.prints(job+" --missing=seven --dedup=-", keyed("7", "seven", "8"))
}

func TestAnOrderOfDayAndMonthIsNeverGuessed(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "open.tsv", keyed("1/2/2024", "2/1/2024"),
		"europe.tsv", keyed("1/2/2024", "28/11/2023"), "america.tsv", keyed("1/2/2024", "2/1/2024", "11/28/2023"))
	const flags = " --within=key --field_types=key=date"
	d.fails(1, "open.tsv"+flags, "date:dmy or date:mdy")
	d.prints("europe.tsv --against=america.tsv"+flags, copies("1,2", "2,3"))
	d.fails(1, "europe.tsv america.tsv"+flags, `"11/28/2023", which has the month first`)
}

func TestWrongFieldTypes(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "in.tsv", keyed("1", "2"), "in.txt", "red fox\n")
	d.fails(2, "in.tsv --within=key --field_types=key=integer", `the unknown type "integer"`)
	d.fails(2, "in.tsv --within=key --field_types=key", "FIELD=TYPE")
	d.fails(2, "in.tsv --within=key --field_types=kee=number", `there is no field "kee"`)
	d.fails(2, "in.txt --field_types=key=number", "has no fields")
	d.says("in.tsv --field_types=key=number", `--field_types had no effect on "key"`)
}

func TestADateCellIsItsDateInAnyFormat(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "iso.tsv", keyed("1984-12-01", "1984-01-12"))
	for name, format := range map[string]string{"short.xlsx": "d/m/yy", "long.xlsx": "mmmm d, yyyy"} {
		book := excelize.NewFile()
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		d.must(err)
		d.must(book.SetSheetRow("Sheet1", "A1", &[]any{"text", "key"}))
		d.must(book.SetSheetRow("Sheet1", "A2", &[]any{"Wren Joinery", time.Date(1984, 12, 1, 0, 0, 0, 0, time.UTC)}))
		d.must(book.SetSheetRow("Sheet1", "A3", &[]any{"Wren Joinery", time.Date(2084, 12, 1, len(name), 0, 0, 0, time.UTC)}))
		d.must(book.SetCellStyle("Sheet1", "B2", "B3", style))
		d.must(book.SaveAs(filepath.Join(d.dir, name)))
	}
	// The second rows differ in their hours, which neither format shows.
	d.prints("short.xlsx --against=long.xlsx --preset=names --within=key", copies("1,1", "2,2"))
	d.prints("short.xlsx --against=iso.tsv --within=key --field_types=key=date", copies("1,1"))
	d.prints("short.xlsx --keep=max:key --groups=-", "id,group,score\n1,2,1.000000\n2,2,1.000000\n")
}

func TestKeysThatCanMatchNothingAreCounted(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "left.tsv", keyed("AB1 2CD", "AB1 2CD", "de", ""), "right.tsv", keyed("AB12CD", "DE", "XY"))
	const job = "left.tsv --against=right.tsv --preset=names --within=key"
	for _, runner := range []string{"", " --runner=prism"} {
		d.warns(job+runner, `2 rows of the input had a value for --within that no row of --against has, such as "AB1 2CD"`,
			"1 row of the input had an empty value for --within")
	}
	d.warns(job+" --field_types=key=code", "1 row of the input had an empty value")
	d.warns("right.tsv --against=left.tsv --preset=names --within=key --field_types=key=code",
		`1 row of the input had a value for --within that no row of --against has, such as "XY"`,
		"1 row of --against had an empty value")
}

func TestKeepOrdersNumbersAndDatesHoweverTheyAreSpelled(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flags, stays string
		values       []string
	}{
		{"", "120", []string{"9", "NA", "120"}},
		{"", "03/02/2025", []string{"28/11/2023", "03/02/2025", "null"}},
		{"", "2025-03-01T18:00:00Z", []string{"2025-03-01T23:30:00+09:00", "2025-03-01T18:00:00Z"}},
		{"", "June 1, 2024", []string{"May 1, 2024", "June 1, 2024", "2024-05-31"}},
		{" --missing=9999", "120", []string{"9999", "120"}},
		{" --missing=9999", "120", []string{"9999.0", "120"}},
		{" --field_types=key=number", "1,200", []string{"900", "1,200"}},
		{" --field_types=key=text", "9", []string{"120", "9"}},
		{" --field_types=key=date:dmy", "1/2/2024", []string{"2/1/2024", "1/2/2024"}},
		{" --field_types=key=date:mdy --runner=prism", "2/1/2024", []string{"1/2/2024", "2/1/2024"}},
	} {
		d := newDesk(t, "in.tsv", keyed(c.values...))
		d.warns("in.tsv --preset=names --keep=max:key --dedup=out.tsv" + c.flags)
		d.has("out.tsv", keyed(c.stays))
	}
	d := newDesk(t, "in.tsv", keyed("2/1/2024", "1/2/2024"))
	d.fails(1, "in.tsv --keep=max:key --dedup=out.tsv", "--field_types=key=date:dmy or --field_types=key=date:mdy")
}
