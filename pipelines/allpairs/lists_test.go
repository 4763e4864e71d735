package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/plain"
)

type firm struct {
	Name    string `json:"name" parquet:"name"`
	Street  string `json:"street" parquet:"street"`
	Country string `json:"country" parquet:"country"`
	Branch  string `json:"branch" parquet:"branch"`
}

func (f firm) values() []string { return []string{f.Name, f.Street, f.Country, f.Branch} }

// randomFirms have many copies and ties. Their keys are few and large, or many and small.
func randomFirms(rng *rand.Rand, count int) []firm {
	vocabulary, branches := plain.Pick(rng, 4, 15, 200), plain.Pick(rng, 1, 2, count/3+1)
	text := func(most int) string {
		var words []string
		for range rng.IntN(most + 1) {
			words = append(words, fmt.Sprint(plain.Pick(rng, "ab", "Ab", "cd"), rng.IntN(vocabulary)))
		}
		return strings.Join(words, " ")
	}
	firms := make([]firm, count)
	for i := range firms {
		firms[i] = firm{text(5), text(2), plain.Pick(rng, "de", "de", "DE", " de ", "de", "", "d e"), fmt.Sprint(rng.IntN(branches))}
		if earlier := firms[rng.IntN(i+1)]; rng.IntN(3) == 0 {
			firms[i].Name, firms[i].Street = earlier.Name, earlier.Street
		}
	}
	return firms
}

func (d *desk) writeFirms(name string, firms []firm) {
	var out bytes.Buffer
	switch filepath.Ext(name) {
	case ".parquet":
		d.must(parquet.Write(&out, firms))
	case ".jsonl":
		for _, f := range firms {
			d.must(json.NewEncoder(&out).Encode(f))
		}
	case ".xlsx":
		book := excelize.NewFile()
		for i, f := range append([]firm{{"name", "street", "country", "branch"}}, firms...) {
			d.must(book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), new(f.values())))
		}
		d.must(book.Write(&out))
	default:
		rows := [][]string{{"name", "street", "country", "branch"}}
		for _, f := range firms {
			rows = append(rows, f.values())
		}
		d.must(csv.NewWriter(&out).WriteAll(rows))
	}
	d.write(name, out.String())
}

// randomMatching returns the flags, the vectors and the query of a search among firms.
func randomMatching(rng *rand.Rand, firms []firm) (flags string, vectors []plain.Vector, q plain.Query) {
	a := plain.Analysis{Analyzer: plain.Pick(rng, "word", "token", "name"), Weighting: plain.Pick(rng, "tfidf", "tfidf", "binary"), MinN: 1, MaxN: 1, MaxDF: 1}
	q = plain.Query{Measure: plain.Pick(rng, "cosine", "cosine", "jaccard", "dot"), Threshold: plain.Pick(rng, 0, 0.21, 0.53, 0.91), TopK: plain.Pick(rng, 0, 0, 1, 3)}
	if a.Analyzer == "name" || a.Analyzer == "token" && a.Weighting == "binary" { // The second kind stays hashed.
		a.MinN, a.MaxN = 3, 3
	}
	if q.Threshold == 0 {
		q.TopK = max(1, q.TopK)
	} else {
		flags += fmt.Sprint(" --threshold=", q.Threshold)
	}
	if q.TopK > 0 {
		flags += fmt.Sprint(" --top_k=", q.TopK)
	}
	flags += fmt.Sprintf(" --text_field=name,street --analyzer=%s --ngram=%d --weighting=%s --measure=%s", a.Analyzer, a.MinN, a.Weighting, q.Measure)
	var names, streets, both []string
	for _, f := range firms {
		names, streets, both = append(names, f.Name), append(streets, f.Street), append(both, f.Name+" "+f.Street)
	}
	if vectors = a.Vectors(both); rng.IntN(3) == 0 {
		weights := plain.Pick(rng, []float64{3, 1}, []float64{0.3, 0.7}, []float64{0, 2})
		vectors, flags = a.WeighedFields([][]string{names, streets}, weights), flags+fmt.Sprintf(" --field_weights=%v,%v", weights[0], weights[1])
	}
	return flags, vectors, q
}

func TestMatchingIsThatOfThePlainLoop(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng, d := rand.New(rand.NewPCG(seed, 14)), newDesk(t)
			all := randomFirms(rng, plain.Pick(rng, 6, 60, 300))
			flags, left, q := randomMatching(rng, all)
			var right []plain.Vector
			lefts, rights, against := all, all, seed%3 > 0
			if n := 1 + rng.IntN(len(all)-1); against {
				name := "b" + plain.Pick(rng, ".csv", ".jsonl", ".parquet", ".xlsx")
				lefts, rights, left, right, flags = all[:n], all[n:], left[:n], left[n:], flags+" --against="+name
				d.writeFirms(name, rights)
			}
			if rng.IntN(3) > 0 {
				key := func(f firm) string { return strings.ToLower(strings.TrimSpace(f.Country)) + "/" + f.Branch }
				q.May, flags = func(i, j int) bool { return key(lefts[i]) == key(rights[j]) }, flags+" --within=country,branch"
			}
			want := plain.Join(left, right, q)
			if against && rng.IntN(2) == 0 {
				want, flags = plain.OneToOne(want), flags+" --one_to_one"
			}
			unmatched := (against || q.TopK > 0) && rng.IntN(2) == 0
			if unmatched {
				flags += " --unmatched"
			}
			mesh := plain.Pick(rng, "auto", "auto --memory=1MB", "3x1", "2x1 --memory=1MB", "2x2", "1x3", "1x4 --pruning=prefix")
			if q.Threshold == 0 && !strings.Contains(mesh, "x1") {
				mesh = "auto"
			}
			if flags += " --mesh=" + mesh; seed%5 == 0 {
				flags += " --runner=prism"
			}
			name, output := "a"+plain.Pick(rng, ".csv", ".jsonl", ".parquet", ".xlsx"), plain.Pick(rng, "p.csv", "p.csv", "p.xlsx")
			d.writeFirms(name, lefts)
			d.run(name + " --with_fields=* --output=" + output + flags)

			table, matched := header, map[int]bool{}
			for _, p := range want {
				matched[p.Left] = true
			}
			var order []int
			for _, row := range d.rows(output)[1:] {
				i, _ := strconv.Atoi(row[0])
				shown := slices.Concat(lefts[i-1].values(), make([]string, 4))
				if j, err := strconv.Atoi(row[1]); err == nil {
					table, shown = table+strings.Join(row[:3], ",")+"\n", append(shown[:4], rights[j-1].values()...)
				} else if !unmatched || matched[i-1] || row[1]+row[2] != "" || slices.Contains(order, i) {
					t.Errorf("%s: unexpected %q", flags, row)
				}
				if order = append(order, i); !slices.Equal(row[3:], shown) {
					t.Errorf("%s: got the fields %q, want %q", flags, row[3:], shown)
				}
			}
			d.same(table, want, flags)
			if !slices.IsSorted(order) || unmatched && len(slices.Compact(order)) != len(lefts) {
				t.Errorf("%s: the left rows are %v", flags, order)
			}
		})
	}
}

// rows reads a CSV file or a workbook.
func (d *desk) rows(name string) [][]string {
	d.Helper()
	if filepath.Ext(name) == ".csv" {
		rows, err := csv.NewReader(strings.NewReader(d.read(name))).ReadAll()
		d.must(err)
		return rows
	}
	book := d.workbook(name)
	rows, err := book.GetRows(book.GetSheetName(0))
	d.must(err)
	for i := range rows {
		rows[i] = append(rows[i], make([]string, len(rows[0])-len(rows[i]))...)
	}
	return rows
}

func (d *desk) workbook(name string) *excelize.File {
	book, err := excelize.OpenReader(strings.NewReader(d.read(name)))
	d.must(err)
	return book
}

const (
	ours   = "id,name,amount\nl1,Harbour Tools,10\nl2,Harbour Tool Hire,20\nl3,Zyx,30\n"
	theirs = "id,name,city\nr1,Harbour Tools,Leeds\nr2,Harbour Hire,York\n"
	both   = "a.csv --against=b.csv --text_field=name --measure=dice --threshold=0.3 "
)

func TestTheFinishedTable(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", ours, "b.csv", theirs)
	d.prints(both+"--one_to_one --unmatched --with_fields=name,amount,city",
		"left,right,score,left_name,right_name,left_amount,right_city\nl1,r1,1.000000,Harbour Tools,Harbour Tools,10,Leeds\nl2,r2,0.800000,Harbour Tool Hire,Harbour Hire,20,York\nl3,,,Zyx,,30,\n")
	d.run(both + "--top_k=1 --unmatched --with_fields=city --with_text --output=p.jsonl --dedup=new.csv --report=r.html")
	if got := d.read("p.jsonl"); !strings.HasSuffix(got, `{"left":"l3","right":null,"score":null,"left_text":"Zyx","right_text":null,"right_city":null}`+"\n") {
		t.Errorf("got %s", got)
	}
	type row struct {
		Right *string  `parquet:"right"`
		Score *float64 `parquet:"score"`
		City  *string  `parquet:"right_city"`
	}
	d.run(both + "--top_k=1 --unmatched --with_fields=city --output=p.parquet")
	if got := readParquet[row](d, "p.parquet"); len(got) != 3 || *got[0].City != "Leeds" || got[2] != (row{}) {
		t.Errorf("got %v", got)
	}
}

func TestFromTwoWorkbooksToOne(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.run(inRepository("testdata/invoices.xlsx") + " --against=" + inRepository("testdata/companies.xlsx") +
		" --text_field=payee --against_text_field=name --preset=names --top_k=1 --threshold=0.5 --unmatched --with_fields=* --output=m.xlsx")
	rows := d.rows("m.xlsx")
	if len(rows) != 13 || strings.Join(rows[0], " ") != "left right score left_id left_payee left_amount right_id right_name" ||
		strings.Join(rows[2], ",") != "INV-102,,,INV-102,Nightjar Upholstery,715.53,," || rows[7][6]+" "+rows[7][7] != "0098 Bellwether Logistics Co" {
		t.Errorf("got %q", rows)
	}
}

func TestADedupKeepsTheRowsThatOneToOneLeavesAlone(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "aa bb\naa bb\naa bb\n", "b.txt", "aa bb\naa bb\n")
	d.says("a.txt --against=b.txt --one_to_one --max_pairs=2 --dedup=new.txt --output=p.csv --report=r.html", "2 pairs")
	d.has("new.txt", "aa bb\n")
	d.has("p.csv", header+"1,1,1.000000\n2,2,1.000000\n")
}

func TestShownFields(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "odd.csv", "text,\"a,\"\"b\",x,X,\naa,=1+1,1,2,3\naa,,4,5,6\n", "n.csv", "id,text,x\n1,aa,n\n", "s.csv", "y,text,id\ns,aa,1\n", "a.txt", "aa\naa\n", "a.svm", "0 1:1\n0 1:2\n",
		"deep.jsonl", `{"text":"aa","m":{"k":"u","n":[1,2]}}`+"\n"+`{"text":"aa","m":{"k":"U"}}`+"\n",
		"late.jsonl", strings.Repeat("{\"text\":\"\"}\n", 1500)+"{\"text\":\"aa\",\"z\":1}\n{\"text\":\"aa\"}\n")
	d.prints("odd.csv --with_fields=* --with_text",
		`left,right,score,left_text,right_text,"left_a,""b",left_x,left_X_2,left_5,"right_a,""b",right_x,right_X_2,right_5`+"\n1,2,1.000000,aa,aa,'=1+1,1,2,3,,4,5,6\n")
	d.run("odd.csv --with_fields=* --output=p.parquet")
	d.prints(`p.parquet --against=p.parquet --text_field=left_text --with_fields=left_a,"b`, `left,right,score,"left_left_a,""b","right_left_a,""b"`+"\n1,1,1.000000,'=1+1,'=1+1\n")
	d.prints("n.csv s.csv --with_fields=_file,x", "left,right,score,left__file,right__file,left_x,right_x\n1,1,1.000000,n.csv,s.csv,n,\n")
	d.says("n.csv s.csv", "--with_fields=_file")
	d.says("n.csv s.csv --with_fields=x", `s.csv has no field "x"`)
	d.says("n.csv s.csv --with_fields=*", `the pairs lack the field "y" of s.csv`)
	d.prints("a.txt --against=n.csv --with_fields=x,_file --top_k=1", "left,right,score,right_x,left__file,right__file\n1,1,1.000000,n,a.txt,n.csv\n2,1,1.000000,n,a.txt,n.csv\n")
	d.prints("a.svm --with_fields=_file", "left,right,score,left__file,right__file\n1,2,1.000000,a.svm,a.svm\n")
	d.prints("deep.jsonl --with_fields=* --within=m.k", "left,right,score,left_text,left_m.k,left_m.n,right_text,right_m.k,right_m.n\n1,2,1.000000,aa,u,1 2,aa,U,\n")
	d.write("empty.csv", "")
	d.prints("empty.csv --against=n.csv --with_fields=x,y", "left,right,score,right_x\n")
	d.prints("empty.csv n.csv --against=empty.csv --against=s.csv --with_fields=x,y", "left,right,score,left_x,right_y\n1,1,1.000000,n,s\n")
	d.write("mixed.jsonl", `{"text":"aa","m":"plain"}`+"\n"+`{"text":"aa","m":{"x":5}}`+"\n")
	d.prints("mixed.jsonl --with_fields=*", "left,right,score,left_text,left_m,left_m.x,right_text,right_m,right_m.x\n1,2,1.000000,aa,plain,,aa,5,5\n")
	d.says("late.jsonl --with_fields=*", `only later rows have the field "z"`)
	d.prints("late.jsonl --with_fields=*,z", "left,right,score,left_text,left_z,right_text,right_z\n1501,1502,1.000000,aa,1,aa,\n")
}

func TestWithin(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "name,x,y\naa,Zürich,\naa,ZURICH.,\naa,,zurich\n", "b.csv", "name,p,q\naa,,Zurich\n", "e.csv", "v,k\n\"[0.5,1,2]\",a\n\"[0.5,1,2]\",b\n\"[0.5,1,2]\",a\n")
	d.prints("a.csv --within=x,y", header)
	d.prints("a.csv --within=x,y --fold --groups=-", "id,group,score\n1,1,1.000000\n2,1,1.000000\n3,3,1.000000\n")
	d.prints("a.csv --against=b.csv --within=x,y --against_within=q,p --fold", header+"1,1,1.000000\n2,1,1.000000\n")
	d.says("a.csv --against=b.csv --within=x,y --against_within=q,p", `no row of --against has, such as "" with "zurich"`)
	d.run("b.csv --within=q,p --save_index=b.index")
	d.says("a.csv --against=b.index --within=x,y --against_within=q,p", "spells the values of --within as the index's rows did")
	d.writeFirms("f.xlsx", []firm{{Name: "aa"}})
	d.fails(2, "a.csv --against=f.xlsx --text_field=name --within=x,y --against_within=country", "name as many")
	d.prints("e.csv --within=k", header+"1,3,1.000000\n")
}

func TestRowsOfDifferentKeysAreNeverCandidates(t *testing.T) {
	t.Parallel()
	var table strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&table, "aa bb cc dd w%d,%d\n", i%7, i/3)
	}
	d := newDesk(t, "a.csv", "text,k\n"+table.String())
	for _, flags := range []string{"", "--mesh=2x1", "--mesh=1x3 --pruning=prefix", "--ngram=3 --measure=jaccard"} {
		// A list proposes a pair at most once for each of its terms.
		if d.run("a.csv --within=k --threshold=0.5 --stats=s.json " + flags); d.stat("candidates") > 5*3000 {
			t.Errorf("%s: %v", flags, d.stats())
		}
	}
}

func TestAWorkbookKeepsTextAsText(t *testing.T) {
	t.Parallel()
	notes := []string{"=1+1", "007", "1E5", "TRUE", " <a>&_x0041_ ", "two\nlines"}
	table := "id,text,note\n"
	for i, note := range notes {
		table += fmt.Sprintf("0%d,aa,\"%s\"\n", i, note)
	}
	d := newDesk(t, "a.csv", table, "bell.csv", "text\naa\a\naa\n", "long.txt", strings.Repeat("aa ", 11_000)+"\naa\n")
	d.run("a.csv --top_k=1 --with_fields=note --output=p.xlsx")
	d.run("a.csv --groups=g.xlsx")
	book, first := d.workbook("p.xlsx"), d.read("p.xlsx")
	for i, row := range d.rows("p.xlsx")[1:] {
		if row[0] != fmt.Sprint("0", i) || row[3] != notes[i] {
			t.Errorf("got %q, want %q", row, notes[i])
		}
		for column, want := range map[string]excelize.CellType{"A": excelize.CellTypeInlineString, "C": excelize.CellTypeUnset, "D": excelize.CellTypeInlineString} {
			if got, err := book.GetCellType("pairs", fmt.Sprint(column, i+2)); got != want || err != nil {
				t.Errorf("cell %s%d has the type %v (%v)", column, i+2, got, err)
			}
		}
	}
	if got, err := book.GetSheetDimension("pairs"); got != "A1:E7" {
		t.Errorf("the sheet says that it covers %q (%v)", got, err)
	}
	if got := d.rows("g.xlsx"); len(got) != 1+len(notes) || !slices.Equal(got[2], []string{"01", "00", "1.000000"}) {
		t.Errorf("got the groups %q", got)
	}
	d.run("a.csv --top_k=1 --with_fields=note --output=p.xlsx --mesh=2x1")
	d.has("p.xlsx", first)
	d.run("a.csv --output=s.xlsx --shards=2")
	if a, b := d.rows("s-00000-of-00002.xlsx"), d.rows("s-00001-of-00002.xlsx"); len(a) != 1+12 || len(b) != 1+3 {
		t.Errorf("got the shards %q and %q", a, b)
	}
	d.says("bell.csv --with_text --output=p.xlsx", "characters that a workbook cannot hold, as in left_text of row 2")
	d.fails(1, "long.txt --with_text --output=p.xlsx", "left_text in row 2 has more than the 32,767 characters")
}

func TestMatchingRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", ours, "b.csv", theirs, "a.txt", strings.Repeat("aa\n", 1500), "a.svm", "0 1:1\n", "a.edges", "1 2\n")
	for args, want := range map[string]string{
		"a.csv --one_to_one":                              "give --against",
		"a.csv --unmatched":                               "give --against or --top_k",
		"a.csv --top_k=1 --unmatched --output=p.mtx":      "unmatched does not fit in mtx",
		"a.csv --with_fields=name --groups=g.csv":         "with_fields adds to the pairs",
		both + "--with_fields=name,town":                  `there is no field "town"`,
		"a.txt --with_fields=*":                           "has no field",
		"a.edges --with_fields=_file":                     "has no field",
		"a.txt --within=x":                                "has no fields for --within",
		both + "--against_within=city":                    "give --within and --against too",
		both + "--within=amount --against_within=city,id": "name as many",
		both + "--field_weights=3,1":                      "2 weights for 1 text field",
		both + "--field_weights=x":                        "such as 3,1",
		both + "--field_weights=-1":                       "out of range",
		both + "--field_weights=0":                        "out of range",
		both + "--field_weights=NaN":                      "out of range",
		both + "--field_weights=1 --measure=containment":  "drop one of the two",
		"a.svm --field_weights=1":                         "the rows are vectors",
		"a.txt --output=p.xlsx.gz":                        "compressed inside already",
		"a.txt --bad_rows=b.xlsx":                         "which is not written",
	} {
		d.fails(2, args, want)
	}
	d.write("bare.json", `["aa", "aa"]`)
	d.fails(1, "bare.json --within=x", "no fields for --within")
	d.fails(1, both+"--within=amount", "set --against_within to one of")
	d.fails(1, "a.txt --output=p.xlsx", "1,124,250 rows, and a sheet holds 1,048,575")
}

func TestThePresetForNames(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "J.P.R. Haulage, Ltd.\nJPR Haulage Limited\nX-T-C Haulage Ltd\nE.ON\nEon\n李\n李\nTV 55 UH\ntv55uh\n", "legal.txt", "ltd limited")
	d.prints("a.txt --preset=names --stop_words=legal.txt", header+"1,2,1.000000\n4,5,1.000000\n6,7,1.000000\n")
	frozen := plain.Analysis{Analyzer: "name", Weighting: "tfidf", MinN: 2, MaxN: 3, MaxDF: 1, Sublinear: true, Fold: true}
	got, _ := d.run("a.txt --preset=names --threshold=0.1")
	d.same(got, plain.Join(frozen.Vectors(strings.Split(strings.TrimSpace(d.read("a.txt")), "\n")), nil, plain.Query{Threshold: 0.1}), "the preset")
	d.says("a.txt --preset=names", "preset names: --analyzer=name --fold --ngram=2-3 --sublinear_tf\n")
	if _, said := d.run("a.txt --preset=names --measure=dice"); strings.Contains(said, "sublinear") {
		t.Errorf("got %s", said)
	}
}
