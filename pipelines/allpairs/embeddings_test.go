package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/plain"
)

// npyOf returns the file that NumPy would save.
func npyOf(rows [][]float64) string {
	file := fmt.Appendf(nil, "\x93NUMPY\x01\x00\x76\x00%-117s\n", fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%d, %d), }", len(rows), len(rows[0])))
	for _, row := range rows {
		file, _ = binary.Append(file, binary.LittleEndian, row)
	}
	return string(file)
}

type embedded struct {
	Vector []float64 `json:"vector" parquet:"vector,list"`
	Shelf  int       `json:"shelf" parquet:"shelf"`
}

// writeEmbedded writes JSON Lines or Parquet. A row's shelf is its index modulo 3.
func (d *desk) writeEmbedded(name string, rows [][]float64) {
	var all []embedded
	var lines strings.Builder
	for i, row := range rows {
		all = append(all, embedded{row, i % 3})
		d.must(json.NewEncoder(&lines).Encode(all[i]))
	}
	if d.write(name, lines.String()); filepath.Ext(name) == ".parquet" {
		d.must(parquet.WriteFile(filepath.Join(d.dir, name), all))
	}
}

// eachEmbedding runs a test on random dense vectors, with flags for a random query, mesh and runner.
func eachEmbedding(t *testing.T, seeds uint64, test func(d *desk, rng *rand.Rand, rows [][]float64, q plain.Query, flags string)) {
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(seed, seeds))
			rows := plain.RandomDense(rng, plain.Pick(rng, 4, 40, 300), plain.Pick(rng, 1, 2, 15, 16, 33, 64, 129))
			for _, row := range rows[:plain.Pick(rng, 0, len(rows)/2, len(rows))] {
				for k, value := range row {
					row[k] = float64(float32(value))
				}
			}
			q := plain.RandomQuery(rng, plain.FromDense(rows), nil)
			flags := fmt.Sprintf("--measure=%s --simd=%s --mesh=%dx1", q.Measure, plain.Pick(rng, "auto", "none"), 1+rng.IntN(3))
			if q.Threshold > 1e4 {
				q.Threshold *= 0.999 // Off the score, since its rounding is now above 1e-9.
			}
			if q.Threshold > 0 {
				flags += fmt.Sprint(" --threshold=", q.Threshold, plain.Pick(rng, "", "", "", " --mesh=auto", " --mesh=2x2", " --mesh=1x3 --pruning=prefix", " --kernel=scan"))
			}
			if seed%2 == 0 && !strings.Contains(flags, "2x2") {
				flags += " --memory=1MB"
			}
			if seed%5 == 0 {
				flags += " --runner=prism"
			}
			test(newDesk(t), rng, rows, q, flags)
		})
	}
}

func TestPairsOfEmbeddingsAreThoseOfThePlainLoop(t *testing.T) {
	eachEmbedding(t, 60, func(d *desk, rng *rand.Rand, left [][]float64, q plain.Query, flags string) {
		var right []plain.Vector
		if half := len(left) / 2; rng.IntN(2) == 0 {
			d.writeEmbedded("b.jsonl", left[half:])
			left, right, flags = left[:half], plain.FromDense(left[half:]), flags+" --against=b.jsonl"
		}
		if q.TopK == 0 {
			q.TopK = plain.Pick(rng, 0, 0, 1, 3)
		}
		if q.TopK > 0 {
			flags += fmt.Sprint(" --top_k=", q.TopK)
		}
		if rng.IntN(3) == 0 {
			q.May, flags = func(left, right int) bool { return left%3 == right%3 }, flags+" --within=shelf"
		}
		name := plain.Pick(rng, "a.jsonl", "a.parquet")
		d.writeEmbedded(name, left)
		got, _ := d.run(name + " --vector_field=vector " + flags)
		d.same(got, plain.Join(plain.FromDense(left), right, q), flags)
	})
}

func TestGroupsOfEmbeddingsAreThoseOfThePlainLoop(t *testing.T) {
	eachEmbedding(t, 25, func(d *desk, _ *rand.Rand, rows [][]float64, q plain.Query, flags string) {
		if q.TopK = 0; q.Threshold == 0 {
			q.Threshold = 0.8
		}
		want := plain.Groups(len(rows), plain.Join(plain.FromDense(rows), nil, q), false)
		d.write("a.npy", npyOf(rows))
		d.prints("a.npy --groups=g.csv --dedup=clean.npy --report=r.html "+flags, "")
		d.same(d.read("g.csv"), want, flags)
		var kept [][]float64
		for _, p := range want {
			if p.Left == p.Right {
				kept = append(kept, rows[p.Left])
			}
		}
		d.has("clean.npy", npyOf(kept))
	})
}

const (
	// Row b is the opposite of a, and c its double.
	threeVectors = `{"id": "a", "e": [0.5, 1, 2]}` + "\n" + `{"id": "b", "e": [-0.5, -1, -2]}` + "\n" + `{"id": "c", "e": [1, 2, 4]}` + "\n"
	threeTokens  = "id,e\na,10 20 30 40\nb,40 30 20 10\nc,20 40 60 80\n"
)

func TestListsOfNumbersAreNeverGuessedSilently(t *testing.T) {
	t.Parallel()
	type row struct {
		ID string `parquet:"id"`
		E  []int8 `parquet:"e,list"`
	}
	d := newDesk(t, "t.csv", oneCopy, "e.jsonl", threeVectors, "tokens.csv", threeTokens,
		"e.csv", "id,e\na,\"[0.5, 1, 2]\"\nb,\nc,[1. 2. 4.]\n", "signed.csv", "id,e\na,[10 -20 30]\nb,[-10 20 -30]\nc,[20 -40 60]\n",
		"loose.csv", "id,e\na,10 -20 30\nb,-10 20 -30\n")
	d.must(parquet.WriteFile(filepath.Join(d.dir, "e.parquet"), []row{{"a", []int8{10, 20}}, {"b", []int8{20, -10}}, {"c", []int8{20, 40}}}))
	for _, name := range []string{"e.jsonl", "e.csv", "signed.csv", "e.parquet"} {
		d.prints(name+" --output=- --report=r.html", copyPair)
		d.says(name, "read as vectors; to confirm that, name their field with --vector_field, or to compare them as text, use --analyzer=word")
	}
	for _, name := range []string{"tokens.csv", "loose.csv"} {
		d.says(name, "if they are vectors, name their fields with --vector_field, or else confirm it with --analyzer=word")
	}
	for args, want := range map[string]string{
		"e.jsonl --vector_field=e": copyPair, "e.jsonl --analyzer=word": header,
		"tokens.csv --vector_field=e": copyPair, "tokens.csv --analyzer=word": header + "a,b,1.000000\n",
	} {
		if got, said := d.run(args); got != want || strings.Contains(said, "lists of numbers") {
			t.Errorf("%s: got %q and %q", args, got, said)
		}
	}
	d.fails(1, "t.csv --against=e.jsonl", "one holds texts and the other vectors")
	d.fails(1, "e.jsonl --against=t.csv", "one holds texts and the other vectors")
}

func TestTextsThatOnlyLookLikeVectorsStayTexts(t *testing.T) {
	t.Parallel()
	type row struct{ Text string }
	d := newDesk(t, "phones.csv", "text\n+1 (869) 409.1983\n+1 (870) 410.1984\n", "dates.txt", "05. 11. 2020\n06. 12. 2021\n",
		"places.jsonl", `{"text": "(45.06, 18.85)"}`+"\n"+`{"text": "(46.17, 19.96)"}`, "amounts.csv", "text\n10.5 20.5 30.5\n11.5 21.5 31.5\n12.5 22.5 32.5\n13.5 23.5 33.5\nunpaid\n")
	d.must(parquet.WriteFile(filepath.Join(d.dir, "dates.parquet"), []row{{"05. 11. 2020"}, {"06. 12. 2021"}}))
	for name := range strings.FieldsSeq(d.list()) {
		d.prints(name, header)
	}
}

func TestFailedRowsDoNotHideTheVectors(t *testing.T) {
	t.Parallel()
	table := func(failed string, rows int) string {
		return "id,e\n" + strings.Repeat("x,"+failed+"\n", rows) + "a,[0.5 1 2]\nb,[-0.5 -1 -2]\nc,[1 2 4]\n"
	}
	d := newDesk(t, "one.csv", table("ERROR", 1), "some.csv", table("ERROR", 50), "many.csv", table("ERROR", 150), "none.csv", table("None", 150))
	d.fails(1, "one.csv", `line 2: the vector has "ERROR"`)
	d.says("some.csv", "if they are vectors, name their fields with --vector_field")
	for _, name := range []string{"many.csv", "none.csv"} {
		d.prints(name+" --vector_field=e --bad_rows=bad.csv", copyPair)
	}
}

func TestWarningsOfOddVectorFields(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "Unnamed: 0,0,1,2\n0,0.5,1,2\n1,1,2,4\n", "b.csv", "d1,d2,d3\n1,2,4\n")
	d.says("a.csv --vector_field=*", `the pattern made "Unnamed: 0" part of the vector too`)
	d.prints("a.csv --vector_field=[0-9]*", header+"1,2,1.000000\n")
	d.says("a.csv --vector_field=[0-9]* --against=b.csv --against_vector_field=*", `were compared with "d1", "d2", "d3"`)
	d.says("b.csv --vector_field=d1", "only one value each")
}

func TestVectorsThatCannotBeCompared(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "e.jsonl", threeVectors, "odd.jsonl", `{"id": "d", "e": [0.5, 1]}`+"\n"+threeVectors, "tokens.csv", threeTokens,
		"a.npy", npyOf([][]float64{{1, 2}, {math.NaN(), 1}, {2, 4}, {2, -1}}), "a.svm", "0 1:1\n")
	d.fails(1, "odd.jsonl", "odd.jsonl, line 1: the vector has 2 values where the others have 3")
	d.fails(1, "e.jsonl --against=tokens.csv", "the vectors of e.jsonl have 3 values and those of tokens.csv have 4")
	d.fails(1, "e.jsonl a.npy", "a.npy, row 1: the vector has 2 values where the others have 3")
	d.fails(1, "a.npy --against=a.svm", "vectors of another kind")
	d.fails(2, "a.svm --vector_field=e", "has no fields for --vector_field")
	d.fails(2, "e.jsonl --against_vector_field=e", "give --against too")
	d.fails(2, "e.jsonl --vector_field=e --with_text", "name a field with --text_field")
	d.prints("odd.jsonl --bad_rows=bad.csv", copyPair)
	d.prints("a.npy --bad_rows=bad.csv --dedup=clean.npy --output=-", header+"1,3,1.000000\n")
	d.has("clean.npy", npyOf([][]float64{{1, 2}, {2, -1}}))
	if !strings.Contains(d.read("bad.csv"), "a.npy,2,") {
		t.Errorf("got %q", d.read("bad.csv"))
	}
}

func TestATextBesideTheVector(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "id,title,x,y\na,red fox,1,2\nb,blue whale,2,-1\nc,crimson vixen,2,4\n", "b.npy", npyOf([][]float64{{4, -2}}),
		"c.jsonl", `{"e": [-1, 0], "text": "left"}`+"\n"+`{"e": [1, 2], "text": "up"}`)
	const search = "a.csv --vector_field=x,y --text_field=title "
	d.prints(search+"--with_text", "left,right,score,left_text,right_text\na,c,1.000000,red fox,crimson vixen\n")
	d.prints(search+"--against=b.npy", header+"b,1,1.000000\n")
	d.prints(search+"--against=c.jsonl --against_vector_field=e --against_text_field=text --one_to_one --with_text", "left,right,score,left_text,right_text\na,2,1.000000,red fox,up\n")
	if d.run(search + "--report=r.html"); !strings.Contains(d.read("r.html"), "vixen") {
		t.Error("the report lacks the texts")
	}
}
