package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/plain"
)

const awkward = "id,text\n007,red fox\nx,whale\n\"=a,\"\"b\"\"\",\"Red\nfox\"\n"

func TestTextFormats(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", awkward)
	for _, c := range [][3]string{
		{"new/folder/p.csv", "", header + "007,\"'=a,\"\"b\"\"\",1.000000\n"},
		{"p.csv", "--raw_csv", header + "007,\"=a,\"\"b\"\"\",1.000000\n"},
		{"P.TSV", "--with_text", "left\tright\tscore\tleft_text\tright_text\n007\t\"'=a,\"\"b\"\"\"\t1.000000\tred fox\t\"Red\nfox\"\n"},
		{"p.jsonl", "--with_text", `{"left":"007","right":"=a,\"b\"","score":1.0,"left_text":"red fox","right_text":"Red\nfox"}` + "\n"},
		{"p.mtx", "", "%%MatrixMarket matrix coordinate real general\n3 3 1\n1 3 1.0\n"},
	} {
		d.prints("a.csv --output="+c[0]+" "+c[1], "")
		d.has(c[0], c[2])
		for extension, open := range map[string]func(io.Reader) (io.Reader, error){
			".gz":  func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) },
			".zst": func(r io.Reader) (io.Reader, error) { return zstd.NewReader(r) },
		} {
			d.run("a.csv --output=" + c[0] + extension + " " + c[1])
			r, err := open(strings.NewReader(d.read(c[0] + extension)))
			d.must(err)
			if got, err := io.ReadAll(r); err != nil || string(got) != c[2] {
				t.Errorf("%s%s: got %q, %v", c[0], extension, got, err)
			}
		}
	}
}

type pairRow struct {
	Left  string  `parquet:"left"`
	Right string  `parquet:"right"`
	Score float64 `parquet:"score"`
}

func readParquet[T any](d *desk, name string) []T {
	rows, err := parquet.ReadFile[T](filepath.Join(d.dir, name))
	d.must(err)
	return rows
}

func TestParquet(t *testing.T) {
	t.Parallel()
	type groupRow struct {
		ID    string   `parquet:"id"`
		Group string   `parquet:"group"`
		Score *float64 `parquet:"score"`
	}
	d := newDesk(t, "a.csv", "id,text\n007,aa bb\n=b,bb cc\nc,cc dd\n")
	d.run("a.csv --measure=dice --threshold=0.5 --grouping=connected --output=p.parquet --groups=g.parquet")
	if got := readParquet[pairRow](d, "p.parquet"); !reflect.DeepEqual(got, []pairRow{{"007", "=b", 0.5}, {"=b", "c", 0.5}}) {
		t.Errorf("got %v", got)
	}
	if got := readParquet[groupRow](d, "g.parquet"); !reflect.DeepEqual(got, []groupRow{{"007", "007", new(1.0)}, {"=b", "007", new(0.5)}, {"c", "007", nil}}) {
		t.Errorf("got %v", got)
	}
}

func TestStatistics(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "aa bb\naa bb\naa bb cc\n?\n")
	d.run("a.txt --stats=s.json --mesh=1x2 --threshold=0.5 --kernel=scan --simd=none")
	s := d.stats()
	for key, want := range map[string]any{
		"rows": 4.0, "distinct_rows": 2.0, "empty_rows": 1.0, "dimensions": 3.0, "nonzeros": 7.0, "threshold": 0.5, "pairs": 3.0,
		"mesh": "1x2", "kernel": "scan", "simd": "none", "candidates": 1.0, "scores_shuffled": 2.0, "column_load": []any{6.0, 6.0},
	} {
		if !reflect.DeepEqual(s[key], want) {
			t.Errorf("%s is %v, want %v", key, s[key], want)
		}
	}
	seconds := s["seconds"].(map[string]any)
	if rest := seconds["total"].(float64) - seconds["read"].(float64) - seconds["join"].(float64) - seconds["write"].(float64); !(math.Abs(rest) <= 1e-5) {
		t.Errorf("the times %v do not add up", seconds)
	}
}

func TestAReportCountsTheRowsThatEachThresholdRemoves(t *testing.T) {
	eachCorpus(t, 12, func(d *desk, rng *rand.Rand, c randomCorpus, flags string) {
		grouping, order := plain.Pick(rng, "leader", "connected"), rng.Perm(len(c.texts))
		slices.SortFunc(order, func(a, b int) int { return b - a })
		d.run("a.jsonl --report=r.html --keep=last --grouping=" + grouping + " " + strings.ReplaceAll(flags, " --memory=1MB", ""))
		lines := regexp.MustCompile(`<td>([\d.]+)[^<]*</td><td class="count">([\w, ]+)</td><td class="count">(roughly )?(\d+)<`).FindAllStringSubmatch(d.read("r.html"), -1)
		if len(lines) != 19 {
			d.Fatalf("%s: got %d lines", flags, len(lines))
		}
		for _, line := range lines {
			c.Threshold, _ = strconv.ParseFloat(line[1], 64)
			pairs, removed := plain.Join(c.vectors, nil, c.Query), 0
			for _, g := range plain.GroupsInOrder(order, pairs, grouping == "connected") {
				if g.Left != g.Right {
					removed++
				}
			}
			// An estimate is of leaders in input order. From all the rows, it is near enough whatever the order.
			got, _ := strconv.Atoi(line[4])
			if estimate := line[3] != ""; estimate && (got < removed*3/4 || got > len(order)) || !estimate && (got != removed || strings.ReplaceAll(line[2], ",", "") != fmt.Sprint(len(pairs))) {
				d.Errorf("%s, %s: got %q, want %d pairs and %d rows", flags, grouping, line[1:], len(pairs), removed)
			}
		}
	})
}

func TestReport(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "id,text\n<i>,<script>red fox</script>\nb,<script>red fox</script> runs\nc,red whale\n", "many.txt", manyNames(20_000))
	d.prints("a.csv --report=r.html --threshold=0.7", "")
	page := d.read("r.html")
	for _, want := range []string{"&lt;i&gt;", "red fox&lt;/script&gt; <mark>runs</mark>", `0.7 (used)</td><td class="count">1<`, "about 3<", "below the threshold", "Largest groups", "Where the time went"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if outside := regexp.MustCompile(`<script|<i>|src=|url\(|@import|https?:|ZgotmplZ|NaN`).FindString(page); outside != "" {
		t.Errorf("the page has %q", outside)
	}
	d.says("a.csv --report=r.html --measure=dot --threshold=1e30", "0 pairs")
	d.says("many.txt --report=r.html --threshold=0.1", "pairs")
	if page := d.read("r.html"); len(page) > 200_000 || !regexp.MustCompile(`<b>\d,\d{3},\d{3}</b>pairs`).MatchString(page) {
		t.Errorf("the page for millions of pairs has %d bytes", len(page))
	}
}
