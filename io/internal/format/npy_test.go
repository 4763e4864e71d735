package format_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func npyFile(dictionary, data string) string {
	return "\x93NUMPY\x01\x00" + string(binary.LittleEndian.AppendUint16(nil, uint16(len(dictionary)+1))) + dictionary + "\n" + data
}

func npyMatrix(kind string, fortran bool, rows, length int, data string) string {
	order := map[bool]string{true: "True", false: "False"}[fortran]
	return npyFile(fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%d, %d), }", kind, order, rows, length), data)
}

// randomHalf returns the bits of any finite float16, and its value by the standard's formula.
func randomHalf(rng *rand.Rand) (uint16, float64) {
	sign, exponent, fraction := rng.IntN(2), rng.IntN(31), rng.IntN(1024)
	return uint16(sign<<15 | exponent<<10 | fraction), math.Ldexp(float64(1-2*sign)*float64(fraction+1024*min(1, exponent)), max(1, exponent)-25)
}

func stored[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](value T) (any, float64) {
	return value, float64(value)
}

// randomValue returns one of a NumPy type, and the float64 that it stands for.
func randomValue(rng *rand.Rand, kind string) (any, float64) {
	switch bits := rng.Uint64(); kind {
	case "f2":
		return randomHalf(rng)
	case "f4":
		return stored(float32(rng.NormFloat64()))
	case "f8":
		return stored(plain.Pick(rng, rng.NormFloat64(), 1, 0.5, 0))
	case "i1":
		return stored(int8(bits))
	case "i2":
		return stored(int16(bits))
	case "i4":
		return stored(int32(bits))
	case "i8":
		return stored(int64(bits))
	case "u1":
		return stored(uint8(bits))
	case "u2":
		return stored(uint16(bits))
	case "u4":
		return stored(uint32(bits))
	default:
		return stored(bits)
	}
}

var numberKinds = strings.Fields("f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8")

// randomMatrix returns values of a type, and the reading that they must give.
func randomMatrix(rng *rand.Rand, kind string, rows, length int) (matrix [][]any, want reading) {
	for i := range rows {
		row, values := make([]any, length), make([]float64, length)
		for d := range row {
			row[d], values[d] = randomValue(rng, kind)
		}
		matrix, want.rows = append(matrix, row), append(want.rows, fmt.Sprint(i+1, "=", values))
	}
	return matrix, want
}

func TestNumPyInEveryTypeAndOrder(t *testing.T) {
	for seed := range uint64(220) {
		rng, kind := rand.New(rand.NewPCG(seed, 0)), numberKinds[int(seed)%len(numberKinds)]
		rows, length, fortran, mark := 2+rng.IntN(40), 1+rng.IntN(9), rng.IntN(2) == 0, plain.Pick(rng, "<", ">")
		matrix, want := randomMatrix(rng, kind, rows, length)
		var data []byte
		for at := range rows * length {
			value := matrix[at/length][at%length]
			if fortran {
				value = matrix[at%rows][at/rows]
			}
			data, _ = binary.Append(data, map[string]binary.ByteOrder{"<": binary.LittleEndian, ">": binary.BigEndian}[mark], value)
		}
		f, o := save(t, "a.npy", npyMatrix(mark+kind, fortran, rows, length, string(data))), input.Options{Dense: true, VectorLength: length}
		if got, err := readInPieces(f, o, int64(1+rng.IntN(500)), 1+rng.IntN(200)); err != nil || got.String() != want.String() {
			t.Fatalf("seed %d: got %q, %v; want %q", seed, got, err, want)
		}
		rewritten, err := withoutSecond(f)
		must(t, err)
		got, err := read(save(t, "b.npy", rewritten), o)
		must(t, err)
		for i, row := range got.rows {
			if _, values, _ := strings.Cut(row, "="); !strings.HasSuffix(want.rows[i+min(1, i)], "="+values) {
				t.Fatalf("seed %d: rewritten as %q from %q", seed, got, want)
			}
		}
		if start := len(rewritten) - len(data)/rows*(rows-1); len(got.rows) != rows-1 || start%64 != 0 || !strings.Contains(rewritten, mark+kind) {
			t.Fatalf("seed %d: rewritten as %q", seed, rewritten)
		}
	}
}

func TestNumPyHeaders(t *testing.T) {
	o, good := input.Options{Dense: true, VectorLength: 2}, npyMatrix("|i1", false, 2, 2, "\x01\xff\x02\x03")
	const rows, python2 = "1=[1 -1]|2=[2 3]", `{"shape": (1L, 2L), "fortran_order": False, "descr": "|b1"}`
	checkRows(t, map[string]sample{
		"by content": {"a", compressed(t, ".gz", good), o, rows},
		"version 2":  {"a.npy", good[:6] + "\x02" + good[7:10] + "\x00\x00" + good[10:], o, rows},
		"Python 2":   {"a.npy", npyFile(python2, "\x01\x00"), o, "1=[1 0]"},
		"no rows":    {"a.npy", npyMatrix("<f4", false, 0, 2, ""), o, ""},
	})
	shaped := func(shape string) string {
		return npyFile("{'descr': '|i1', 'fortran_order': False, 'shape': "+shape+"}", "abcd")
	}
	checkErrors(t, map[string]sample{
		"truncated":     {"a.npy", good[:len(good)-1], o, "check that the file is complete"},
		"two arrays":    {"a.npy", good + good, o, "holds one array"},
		"objects":       {"a.npy", npyMatrix("|O", false, 2, 2, "abcd"), o, "np.stack"},
		"records":       {"a.npy", npyFile("{'descr': [('a', '<f4')], 'fortran_order': False, 'shape': (1,)}", "abcd"), o, `"record"`},
		"one dimension": {"a.npy", shaped("(4,)"), o, "reshape"},
		"three":         {"a.npy", shaped("(1, 2, 2)"), o, "reshape"},
		"no values":     {"a.npy", shaped("(4, 0)"), o, "its rows have 0 values"},
		"huge":          {"a.npy", shaped("(999999999999999999, 4)"), o, "claims"},
		"version 4":     {"a.npy", good[:6] + "\x04" + good[7:], o, "version 4"},
		"infinite":      {"a.npy", npyMatrix("<f2", false, 2, 2, "\x00\x3c\x00\x3c\x00\x3c\x00\x7c"), o, "row 2: value 2 of the vector is null, NaN or infinite"},
		"other length":  {"a.npy", shaped("(1, 4)"), o, "row 1: the vector has 4 values where the others have 2"},
		"as CSV":        {"a.csv", good, o, "--format=npy"},
	})
}

func FuzzNumPy(f *testing.F) {
	f.Add("{'descr': '<f2', 'fortran_order': True, 'shape': (2, 2), }", "abcdefgh", uint8(1))
	f.Add("{'descr': '>i8', 'fortran_order': False, 'shape': (0, 2), }", "", uint8(2))
	f.Fuzz(func(t *testing.T, dictionary, data string, version uint8) {
		content := []byte(npyFile(dictionary, data))
		content[6] = version
		file, o := save(t, "a.npy", string(content)), input.Options{Dense: true, VectorLength: 2, SkipBad: true}
		whole, err := read(file, o)
		pieces, other := readInPieces(file, o, 3, 5)
		if (err == nil) != (other == nil) || whole.String() != pieces.String() || len(whole.rows)+len(whole.bad) > len(content) {
			t.Fatalf("whole: %q, %v; in pieces: %q, %v", whole, err, pieces, other)
		}
	})
}
