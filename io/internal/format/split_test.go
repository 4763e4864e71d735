package format_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/allpairs/allpairs/internal/fakecloud"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// readInPieces reads a file in ranges and chunks of so many bytes.
func readInPieces(f *input.File, o input.Options, split int64, chunk int) (reading, error) {
	defer func(size int) { input.ChunkBytes = size }(input.ChunkBytes)
	o.SplitBytes, input.ChunkBytes = split, chunk
	return read(f, o)
}

func TestAnySplitGivesTheRowsThatWereWritten(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var want []string
		table, objects := [][]string{{"id", "text"}}, []string{}
		for i := range rng.IntN(30) {
			text := "x"
			for range rng.IntN(12) {
				text += plain.Pick(rng, "a", "é", " ", ",", `"`, "\n", "\n7,", `\`, "}", "]", "{")
			}
			object, _ := json.Marshal(map[string]any{"id": i, "text": text})
			want, table, objects = append(want, fmt.Sprint(i, "=", text)), append(table, []string{fmt.Sprint(i), text}), append(objects, string(object))
		}
		var out strings.Builder
		if err := csv.NewWriter(&out).WriteAll(table); err != nil {
			t.Fatal(err)
		}
		for name, content := range map[string]string{"a.csv": out.String(), "a.jsonl": strings.Join(objects, "\n"), "a.json": "[" + strings.Join(objects, ",\n") + "]"} {
			split, chunk := int64(1+rng.IntN(200)), 1+rng.IntN(100)
			if got, err := readInPieces(save(t, name, content), input.Options{}, split, chunk); err != nil || !slices.Equal(got.rows, want) {
				t.Fatalf("seed %d, %s in ranges of %d and chunks of %d: %v\ngot  %q\nwant %q", seed, name, split, chunk, err, got.rows, want)
			}
		}
	}
}

func TestObjectsAreReadInRanges(t *testing.T) {
	cloud := fakecloud.Start(t)
	cloud.Setenv()
	long := new(strings.Repeat("x", 200<<10)) // A small object would come whole with the first read.
	for name, content := range map[string]string{
		"a.txt":     strings.Repeat("some text\n", 30),
		"a.parquet": parquetFile(t, long, nil, long),
	} {
		var ranges atomic.Int64
		cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			if header := r.Header.Get("Range"); header != "" && !strings.HasPrefix(header, "bytes=0-") {
				ranges.Add(1)
			}
			next.ServeHTTP(w, r)
		})
		f := save(t, name, content)
		want, _ := read(f, input.Options{})
		f.Path = cloud.Put(name, content)
		if got, err := read(f, input.Options{SplitBytes: 64}); err != nil || len(got.rows) < 3 || got.String() != want.String() || ranges.Load() < 3 {
			t.Errorf("%s: got %.80q in %d ranges, %v", name, got, ranges.Load(), err)
		}
	}
}

func TestALineIsNumberedFromTheStartOfItsFile(t *testing.T) {
	f := save(t, "a.csv", "Title\nid,text\n"+strings.Repeat("1,\"x\ny\"\n", 50)+"2,a,b\n3,c\n")
	for split := int64(5); split < 500; split += 37 {
		_, err := readInPieces(f, input.Options{}, split, 16)
		if got, _ := readInPieces(f, input.Options{SkipBad: true}, split, 16); err == nil || !strings.Contains(err.Error(), "line 103:") || got.bad[0].Line != 103 {
			t.Errorf("ranges of %d: got %v and %+v, want line 103", split, err, got.bad)
		}
	}
}

// fuzz checks that no content makes a reader panic, and that cutting it up changes nothing.
func fuzz(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, uint8(7), uint8(3))
	}
	f.Fuzz(func(t *testing.T, content string, split, chunk uint8) {
		file, o := save(t, name, content), input.Options{SkipBad: true}
		whole, err := readInPieces(file, o, 0, 1<<14+len(content))
		pieces, other := readInPieces(file, o, int64(split)+1, int(chunk)+1)
		if (err == nil) != (other == nil) {
			t.Fatalf("whole: %v; in pieces: %v", err, other)
		}
		if file.Format == input.Edges { // A cut ends a run of lines.
			id := func(row string) string { return row[:strings.LastIndexByte(row, '=')] }
			for _, r := range []*reading{&whole, &pieces} {
				for i, row := range r.rows {
					r.rows[i] = id(row)
				}
				r.rows = slices.Compact(r.rows)
			}
		}
		if err == nil && (!slices.Equal(whole.rows, pieces.rows) || !reflect.DeepEqual(whole.bad, pieces.bad)) {
			t.Fatalf("whole: %q %+v\nin pieces: %q %+v", whole.rows, whole.bad, pieces.rows, pieces.bad)
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzz(f, "a.csv", cleanCSV, "sep=;\r\nT\r\nid;text\r\n1;\"a\r\nb\" c\r\n2; \"x\" \r\n", "\xff\xfet\x00\n\x00a\x00")
}
func FuzzLines(f *testing.F) { fuzz(f, "a.txt", "a\r\n\r\nb\xe9\rc") }
func FuzzSVM(f *testing.F)   { fuzz(f, "a.svm", "1, 2 qid:1 3:0,5 4:1e3 # c\n1:1\n") }
func FuzzEdges(f *testing.F) { fuzz(f, "a.edges", "user,item\na,\"b\",1\n# c\na,2\n", "a b 1\nc d\n") }
func FuzzCLUTO(f *testing.F) { fuzz(f, "a.mat", "2 3 2\n1 1 3 2\n\n", "1 2\n1 0\n") }
func FuzzMatrixMarket(f *testing.F) {
	fuzz(f, "a.mtx", mtx+"coordinate real symmetric\n2 2 1\n2 1 3\n", mtx+"array real skew-symmetric\n2 2\n1\n")
}

func FuzzJSON(f *testing.F) {
	fuzz(f, "a.json", `[{"id": 1, "text": "a\"]"}, {"text": [null, {"b": -1.5e3}]}]`, "{\"text\": \"\\ud83d\\ude42\"}\n{\"text\": 1}\n")
}
