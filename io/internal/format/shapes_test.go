package format_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

func TestWhatPythonWritesAsJSON(t *testing.T) {
	checkRows(t, map[string]sample{
		"NaN":                 {"a.jsonl", `{"id": NaN, "text": "x", "n": [NaN, Infinity, -Infinity]}` + "\n" + `{"id": 2, "text": NaN}`, input.Options{}, "=x|2="},
		"one row":             {"a.json", `{"id": "a", "text": "x", "tags": [{"n": 1}, {"n": 2}]}`, input.Options{}, "a=x"},
		"keys like a table's": {"a.json", `{"text": "x", "data": "y", "columns": 2}`, input.Options{}, "1=x"},
		"one row that nests":  {"a.json", `{"turns": [{"said": "x"}, {"said": "y"}]}`, input.Options{TextField: "turns.said"}, "1=x y"},
		"a line, however odd": {"a.jsonl", `{"text": ["x", "y"], "id": [1, 2]}`, input.Options{}, "1 2=x y"},
	})
	const table = `{"schema": {"fields": [{"name": "text"}]}, "data": [{"text": "x"}, {"text": "y"}]}`
	const columns = `{"id": {"0": "a", "1": "b"}, "text": {"0": "x", "1": "y"}}`
	checkErrors(t, map[string]sample{
		"NaN in a vector":     {"a.jsonl", `{"text": [0.5, NaN, 1.5]}`, input.Options{Dense: true, VectorLength: 3}, "line 1: value 2 of the vector is null, NaN"},
		"table":               {"a.json", table, input.Options{}, `orient="table"`},
		"table and a field":   {"a.json", table, input.Options{TextField: "data.text"}, `orient="table"`},
		"columns":             {"a.json", columns, input.Options{}, `orient="columns"`},
		"columns and a field": {"a.json", columns, input.Options{TextField: "text.0"}, `orient="columns"`},
		"split":               {"a.json", `{"columns": ["text"], "index": [0], "data": [["x"]]}`, input.Options{}, `orient="split"`},
		"index":               {"a.json", `{"0": {"text": "x"}, "1": {"text": "y"}}`, input.Options{}, `orient="index"`},
		"lists":               {"a.json", `{"text": ["x", "y"], "id": [1, 2]}`, input.Options{}, `orient="columns"`},
		"a wrapped array":     {"a.json", `{"n": 2, "items": [{"text": "x"}, {"text": "y"}]}`, input.Options{}, `jq -c '.items[]'`},
	})
}

func TestEdgeListsFromSpreadsheets(t *testing.T) {
	vector := func(id string, weight float64) string { return fmt.Sprint(id, "=7:", weight) }
	checkRows(t, map[string]sample{
		"a line end in quotes":    {"a.edges", "user,item,weight\n\"a\nb\",7,2\nc,7,3\n", input.Options{}, vector("a\nb", 2) + "|" + vector("c", 3)},
		"a delimiter there too":   {"a.edges", "\"a, b\nc\",7,2\n", input.Options{}, vector("a, b\nc", 2)},
		"a feature named value":   {"a.edges", "doc,value,tf\na,7,2\n", input.Options{HeaderRow: 1}, vector("a", 2)},
		"delimiters at line ends": {"a.edges", "a,7,\nb,7,\n", input.Options{}, vector("a", 1) + "|" + vector("b", 1)},
		"an optional weight":      {"a.edges", "a,7,2\nb,7\n", input.Options{}, vector("a", 2) + "|" + vector("b", 1)},
	})
	checkErrors(t, map[string]sample{
		"an empty weight":          {"a.edges", "user,item,weight\na,7,\n", input.Options{}, "line 2: the weight is empty"},
		"the same with tabs":       {"a.edges", "a\t7\t2\r\nb\t7\t\r\n", input.Options{}, "line 2: the weight is empty"},
		"after a quoted line end":  {"a.edges", "\"a\nb\",7,2\nc,7,x\nd,7,1\n", input.Options{}, `line 3: the weight "x"`},
		"two stray quotes":         {"a.edges", "a\t\"\t1\nb\t7\t1\nc\t\"\t1\nd\t7\t1\n", input.Options{Delimiter: "tab"}, "line 1: a quote is never closed"},
		"the weight first":         {"a.edges", "weight,item,user\n1.5,apple,ann\n", input.Options{}, `"weight" in column 1`},
		"the weight in the middle": {"a.edges", "user,rating,item\n1,4,7\n2,5,7\n", input.Options{}, `"rating" in column 2`},
		"marks between thousands":  {"a.edges", "a;7;1,5\nb;7;1.200,5\n", input.Options{}, `line 2: the weight "1.200,5" has marks between its thousands`},
		"a unit":                   {"a.edges", "a;7;1,5\nb;7;2,5 €\n", input.Options{}, `line 2: the weight "2,5 €"`},
	})
}

func TestAnEdgeListIsNeverCutWithinQuotes(t *testing.T) {
	defer func(size int) { input.ChunkBytes = size }(input.ChunkBytes)
	var list strings.Builder
	var want []string
	for i := range 200 {
		id := fmt.Sprint(i, strings.Repeat("\nx", i%3))
		fmt.Fprintf(&list, "\"%s\",7,2\n", id)
		want = append(want, id+"=7:2")
	}
	for size := 20; size < 40; size++ {
		input.ChunkBytes = size
		if got, err := read(save(t, "a.edges", list.String()), input.Options{SplitBytes: int64(5 * size)}); err != nil || got.String() != strings.Join(want, "|") {
			t.Fatalf("in chunks of %d bytes: got %q, %v", size, got, err)
		}
	}
}
