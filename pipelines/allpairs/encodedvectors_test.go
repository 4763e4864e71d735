package main

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// drawRows returns 20 rows of 64 values. The second is a copy of the first.
func drawRows(draw func(rng *rand.Rand) float64) (rows [][]float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		var row []float64
		for range 64 {
			row = append(row, draw(rng))
		}
		rows = append(rows, row)
	}
	rows[1] = rows[0]
	return rows
}

// linesOf returns a line for each row.
func linesOf(rows [][]float64, line func(i int, row []float64) string) (text string) {
	for i, row := range rows {
		text += line(i, row) + "\n"
	}
	return text
}

func TestBytesThatHideEmbeddingsGetAWarning(t *testing.T) {
	t.Parallel()
	quantized := func(rng *rand.Rand) float64 { return max(-128, min(127, math.Round(45*rng.NormFloat64()))) }
	for name, c := range map[string]struct {
		draw func(rng *rand.Rand) float64
		want string
	}{
		"unsigned":    {func(rng *rand.Rand) float64 { return quantized(rng) + 128 }, "quantized around 128"},
		"bits":        {func(rng *rand.Rand) float64 { return float64(rng.IntN(256)) }, "packed bits"},
		"signed bits": {func(rng *rand.Rand) float64 { return float64(rng.IntN(256) - 128) }, "packed bits"},
		"signed":      {quantized, ""},
		"counts":      {func(rng *rand.Rand) float64 { return min(255, math.Round(30*rng.ExpFloat64())) }, ""},
		"signs":       {func(rng *rand.Rand) float64 { return float64(2*rng.IntN(2) - 1) }, ""},
		"fractions":   {func(rng *rand.Rand) float64 { return 255 * rng.Float64() }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			rows := drawRows(c.draw)
			d := newDesk(t, "a.npy", npyOf(rows), "a.jsonl", linesOf(rows, func(_ int, row []float64) string {
				line, _ := json.Marshal(map[string]any{"v": row})
				return string(line)
			}))
			for _, args := range []string{"a.npy", "a.jsonl --vector_field=v"} {
				if c.want == "" {
					d.doesNotSay(args, "warning")
					continue
				}
				_, got := d.run(args)
				if !strings.Contains(got, c.want) || !strings.Contains(got, fmt.Sprint("such as ", rows[0][0], ",")) {
					t.Errorf("%s said %q", args, got)
				}
			}
		})
	}
}

func TestTextsThatHideEmbeddingsGetAWarning(t *testing.T) {
	t.Parallel()
	rows := drawRows((*rand.Rand).NormFloat64)
	wordVectors := linesOf(rows, func(i int, row []float64) string {
		return fmt.Sprint("word", i, " ", strings.Trim(fmt.Sprintf("%.4f", row), "[]"))
	})
	inBase64 := func(bytesOf func(row []float64) []byte) string {
		return linesOf(rows, func(_ int, row []float64) string {
			return fmt.Sprintf(`{"embedding": %q}`, base64.StdEncoding.EncodeToString(bytesOf(row)))
		})
	}
	floats := inBase64(func(row []float64) (data []byte) {
		for _, value := range row {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(value)))
		}
		return data
	})
	hashes := inBase64(func(row []float64) []byte { return new(sha256.Sum256(fmt.Append(nil, row)))[:] })
	d := newDesk(t, "glove.txt", wordVectors, "word2vec.txt", "20 64\n"+wordVectors, "floats.jsonl", floats,
		"hashes.jsonl", hashes, "scores.txt", strings.Repeat("Rovers 3 1 0 2 2 1 0 4 1\n", 5))

	d.says("floats.jsonl", "embeddings of 64 values in base64")
	d.says("hashes.jsonl --against=floats.jsonl", "--against_vector_field")
	d.says("word2vec.txt", `such as "word0 `)
	d.says("glove.txt", "--format=csv --delimiter=' ' --header_row=0 --id_field=1 --vector_field='*'")
	advised := d.command(self(),
		"glove.txt", "--format=csv", "--delimiter= ", "--header_row=0", "--id_field=1", "--vector_field=*")
	if err := advised.Run(); err != nil || advised.stdout.String() != header+"word0,word1,1.000000\n" {
		t.Errorf("as advised: got %q, %v and %q", &advised.stdout, err, &advised.stderr)
	}
	for _, args := range []string{"hashes.jsonl", "scores.txt", "glove.txt --analyzer=word"} {
		d.doesNotSay(args, "look like")
	}
}
