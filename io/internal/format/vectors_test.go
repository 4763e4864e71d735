package format_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func vectorsOf(field string, length int) input.Options {
	return input.Options{VectorField: field, Dense: true, VectorLength: length}
}

func TestVectorsAsText(t *testing.T) {
	list, columns := vectorsOf("e", 3), vectorsOf("dim_*", 3)
	const row = "a=[0.5 -1 0.002]"
	cell := func(text string) sample { return sample{"a.csv", "id,e\na,\"" + text + "\"\n", list, row} }
	checkRows(t, map[string]sample{
		"JSON in CSV":        cell("[0.5, -1, 2e-3]"),
		"PostgreSQL":         cell("{0.5,-1,0.002}"),
		"NumPy":              cell("[ 5.e-01 -1.e+00\n  2.e-03]"),
		"NumPy's repr":       cell("array([0.5, -1., 0.002], dtype=float32)"),
		"NumPy's scalars":    cell("[np.float32(0.5), np.float32(-1.0), np.float32(0.002)]"),
		"JSON":               {"a.jsonl", `{"id": "a", "text": null, "e": [0.5, -1, 2E-3]}`, list, row},
		"nested":             {"a.json", `[{"id": "a", "data": [{"e": [[0.5, -1, 0.002]]}]}]`, vectorsOf("data.e", 3), row},
		"bare lists":         {"a.jsonl", "[1, 2, 3]\n[4, 5, 6]\n", vectorsOf("", 3), "1=[1 2 3]|2=[4 5 6]"},
		"an array of them":   {"a.json", "[[1, 2, 3],\n[4, 5, 6]]\n", vectorsOf("", 3), "1=[1 2 3]|2=[4 5 6]"},
		"a tensor":           cell("tensor([0.5, -1., 0.002], device='cuda:0', dtype=torch.float16)"),
		"those by content":   {"a", "[[1, 2, 3], [4, 5, 6]]", vectorsOf("", 3), "1=[1 2 3]|2=[4 5 6]"},
		"an object's keys":   {"a.jsonl", `{"id": "a", "e": {"z": 0.002, "x": 0.5, "y": -1}}`, vectorsOf("e.*", 3), row},
		"columns in order":   {"a.csv", "dim_10,id,dim_2,dim_1,other\n0.002,a,-1,0.5,7\n", columns, row},
		"columns as named":   {"a.csv", "id,x,y,z\na,0.002,-1,0.5\n", vectorsOf("z,y,x", 3), row},
		"decimal commas":     {"a.csv", "id;dim_0;dim_1;dim_2\na;0,5;-1;0,002\n", columns, row},
		"keys":               {"a.jsonl", `{"dim_2": 0.002, "id": "a", "dim_0": 0.5, "dim_1": -1}`, columns, row},
		"cells, not as seen": {"a.xlsx", workbook(t, []any{"dim_0", "dim_1", "dim_2"}, []any{1, 2, 3}, nil, []any{0.25, 5, 6}), columns, "1=[1 2 3]|2=[0.25 5 6]"},
	})
	bad := func(row, want string) sample {
		return sample{"a.jsonl", `{"e": [1, 2, 3]}` + "\n" + row, list, "line 2: " + want}
	}
	checkErrors(t, map[string]sample{
		"short":          bad(`{"e": [1, 2]}`, "the vector has 2 values where the others have 3"),
		"a null value":   bad(`{"e": [null, 1, 2]}`, "value 1 of the vector is null"),
		"an extra null":  bad(`{"e": [1, 2, 3, null]}`, "value 4 of the vector is null"),
		"too large":      bad(`{"e": [1, 2, 1e999]}`, "value 3 of the vector is null, NaN or infinite"),
		"null":           bad(`{"e": null}`, "the vector is null, missing or empty"),
		"missing":        bad(`{"f": 1}`, "the vector is null, missing or empty"),
		"a word":         bad(`{"e": [1, "x", 3]}`, `the vector has "x", which is not a number`),
		"shortened":      bad(`{"e": "[1 ... 3]"}`, `the vector was shortened`),
		"a gap":          bad(`{"e": "[1,,3]"}`, "value 2 of the vector is null"),
		"a leading gap":  bad(`{"e": "[,2,3]"}`, "value 1 of the vector is null"),
		"cut off":        bad(`{"e": "[1, 2, 3"}`, "the vector's brackets do not match"),
		"cut at a sign":  bad(`{"e": "[1, 2, -"}`, "the vector's brackets do not match"),
		"decimal commas": bad(`{"e": "1,5 2"}`, "some of the vector's numbers have commas"),
		"an object":      bad(`{"e": {"type": 1, "values": [2, 3]}}`, "the vector holds an object"),
		"objects":        bad(`{"e": [{"a": 1}, 2, 3]}`, "the vector holds an object"),
		"an empty field": {"a.csv", "dim_0,dim_1,dim_2\n1,,3\n", columns, `line 2: the field "dim_1" is one of the vector's`},
		"no such fields": {"a.csv", "id,x\na,1\n", columns, `no field fits "dim_*"`},
		"no header":      {"a.csv", "0.5,-1,2\n1,2,3\n", vectorsOf("*", 3), "--header_row=0"},
	})
}

var arrowTypes = map[string]arrow.DataType{
	"f2": arrow.FixedWidthTypes.Float16, "f4": arrow.PrimitiveTypes.Float32, "f8": arrow.PrimitiveTypes.Float64,
	"i1": arrow.PrimitiveTypes.Int8, "i2": arrow.PrimitiveTypes.Int16, "i4": arrow.PrimitiveTypes.Int32, "i8": arrow.PrimitiveTypes.Int64,
	"u1": arrow.PrimitiveTypes.Uint8, "u2": arrow.PrimitiveTypes.Uint16, "u4": arrow.PrimitiveTypes.Uint32, "u8": arrow.PrimitiveTypes.Uint64,
}

// arrowColumn returns a stream of one column, e.
func arrowColumn(t testing.TB, column arrow.Array) string {
	var out bytes.Buffer
	schema := arrow.NewSchema([]arrow.Field{{Name: "e", Type: column.DataType(), Nullable: true}}, nil)
	w := ipc.NewWriter(&out, ipc.WithSchema(schema))
	must(t, w.Write(array.NewRecordBatch(schema, []arrow.Array{column}, int64(column.Len()))))
	must(t, w.Close())
	return out.String()
}

func TestArrowVectorsOfEveryType(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, kind := range numberKinds {
		const rows, length = 30, 7
		matrix, want := randomMatrix(rng, kind, rows, length)
		var data []byte
		for at := range rows * length {
			data, _ = binary.Append(data, binary.NativeEndian, matrix[at/length][at%length])
		}
		values := array.NewData(arrowTypes[kind], rows*length, []*memory.Buffer{nil, memory.NewBufferBytes(data)}, nil, 0, 0)
		lists := array.NewData(arrow.FixedSizeListOf(length, arrowTypes[kind]), rows, []*memory.Buffer{nil}, []arrow.ArrayData{values}, 0, 0)
		got, err := readInPieces(save(t, "a.arrow", arrowColumn(t, array.MakeFromData(lists))), vectorsOf("e", length), 0, 100)
		if err != nil || got.String() != want.String() {
			t.Errorf("%s: got %q, %v; want %q", kind, got, err, want)
		}
	}
	file := func(kind arrow.DataType, rows, want string) sample {
		column, _, err := array.FromJSON(memory.DefaultAllocator, kind, strings.NewReader(rows))
		must(t, err)
		return sample{"a.arrow", arrowColumn(t, column), vectorsOf("e", 2), want}
	}
	floats := arrow.LargeListOf(arrow.PrimitiveTypes.Float32)
	checkRows(t, map[string]sample{
		"large lists": file(floats, "[[1, 2], [3, 4]]", "1=[1 2]|2=[3 4]"),
		"decimals":    file(arrow.ListOf(&arrow.Decimal128Type{Precision: 38, Scale: 30}), `[["0.1", "-12.3"]]`, "1=[0.1 -12.3]"),
		"strings":     file(arrow.BinaryTypes.String, `["[1, 2]"]`, "1=[1 2]"),
	})
	checkErrors(t, map[string]sample{
		"a null value": file(floats, "[[1, 2], [null, 4]]", "row 2: value 1 of the vector is null"),
		"a null list":  file(floats, "[[1, 2], null]", "row 2: the vector is null"),
	})
}

// parquetLists returns a file of one column of lists, e. Nil is a null.
func parquetLists(t testing.TB, element parquet.Node, lists [][]any, options ...parquet.WriterOption) string {
	var out bytes.Buffer
	schema := parquet.NewSchema("", parquet.Group{"e": parquet.Optional(parquet.List(parquet.Optional(element)))})
	w := parquet.NewWriter(&out, append(options, schema)...)
	for _, list := range lists {
		var row parquet.Row
		for d, value := range list {
			if row = append(row, parquet.ValueOf(value).Level(min(1, d), 3, 0)); value == nil {
				row[d] = row[d].Level(min(1, d), 2, 0)
			}
		}
		if list == nil {
			row = parquet.Row{parquet.NullValue()}
		}
		_, err := w.WriteRows([]parquet.Row{row})
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func TestParquetVectorsOfEveryType(t *testing.T) {
	for seed := range uint64(100) {
		rng, kind := rand.New(rand.NewPCG(seed, 0)), numberKinds[1+int(seed)%(len(numberKinds)-1)]
		length, bits := 1+rng.IntN(40), 8*int(kind[1]-'0')
		matrix, want := randomMatrix(rng, kind, 1+rng.IntN(60), length)
		var element parquet.Node
		switch kind[0] {
		case 'f':
			element = parquet.Leaf(map[int]parquet.Type{32: parquet.FloatType, 64: parquet.DoubleType}[bits])
		case 'i':
			element = parquet.Int(bits)
		default:
			element = parquet.Uint(bits)
		}
		element = plain.Pick(rng, element, parquet.Encoded(element, &parquet.RLEDictionary))
		content := parquetLists(t, element, matrix, parquet.PageBufferSize(64+rng.IntN(900)), parquet.MaxRowsPerRowGroup(1+rng.Int64N(40)), parquet.DataPageVersion(1+rng.IntN(2)))
		got, err := readInPieces(save(t, "a.parquet", content), vectorsOf("e", length), int64(1+rng.IntN(3000)), 1+rng.IntN(500))
		if err != nil || got.String() != want.String() {
			t.Fatalf("seed %d: got %q, %v; want %q", seed, got, err, want)
		}
	}
	type columns struct {
		X float32
		Y *int64
		Z string
	}
	o, double := vectorsOf("e", 2), parquet.Leaf(parquet.DoubleType)
	checkRows(t, map[string]sample{
		"decimals": {"a.parquet", parquetLists(t, parquet.Decimal(3, 9, parquet.Int32Type), [][]any{{int32(100), int32(-12300)}}), o, "1=[0.1 -12.3]"},
		"columns":  {"a.parquet", parquetOf(t, []columns{{0.5, new(int64(-2)), "3"}}), vectorsOf("*", 3), "1=[0.5 -2 3]"},
	})
	checkErrors(t, map[string]sample{
		"a null value":  {"a.parquet", parquetLists(t, double, [][]any{{1., 2.}, {3., nil, 4.}}), o, "row 2: value 2 of the vector is null"},
		"a null list":   {"a.parquet", parquetLists(t, double, [][]any{{1., 2.}, nil, {3., 4.}}), o, "row 2: the vector is null"},
		"a null column": {"a.parquet", parquetOf(t, []columns{{0.5, nil, "3"}}), vectorsOf("*", 3), `row 1: the field "Y"`},
	})
}

func TestABadVectorLeavesTheOthersAsTheyAre(t *testing.T) {
	o := vectorsOf("e", 2)
	o.SkipBad = true
	for name, content := range map[string]string{
		"a.parquet": parquetLists(t, parquet.Leaf(parquet.DoubleType), [][]any{{1., 2.}, {0.1, nil}, {0.1}, {3., 4.}}),
		"a.txt":     "1 2\n0.1 nan\n0.1\n3 4\n",
	} {
		got, err := read(save(t, name, content), o)
		if err != nil || !strings.HasSuffix(fmt.Sprint(got), "=[3 4]") || len(got.rows) != 2 || len(got.bad) != 2 || got.bad[1].Line != 3 {
			t.Errorf("%s: got %q, %+v, %v", name, got, got.bad, err)
		}
	}
}
