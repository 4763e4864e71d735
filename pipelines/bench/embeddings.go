package main

import (
	"bufio"
	"cmp"
	_ "embed"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/zeebo/xxh3"
)

//go:embed embeddings.py
var embeddingsScript string

// embeddings measures dense vectors: those of short texts, plain and in a cone, and longer ones that are generated.
func (b *bench) embeddings() error {
	script, err := b.python(embeddingsScript)
	if err != nil {
		return err
	}
	// With these two, OpenBLAS may not take the CPU's quickest code.
	script = slices.Concat([]string{"env", "-u", "OPENBLAS_CORETYPE", "-u", "OPENBLAS_L2_SIZE", fmt.Sprint("OMP_NUM_THREADS=", b.threads)}, script)
	b.table("100,000 embeddings from Parquet, in seconds", "Vectors", "Goal", "File to file", "NumPy", "Ratio", "faiss", "Ratio",
		"Join", "Sketch", "Products a ns", "MB", "NumPy's MB", "Pairs", "NumPy's pairs", "faiss's pairs")
	for _, kind := range []string{"plain", "cone", "768", "1536"} {
		path, err := b.makeEmbeddings(script, kind)
		for _, goal := range []string{"--threshold=0.9", "--threshold=0.7", "--top_k=10"} {
			if err == nil && (kind != "cone" || goal != "--threshold=0.7") { // In the cone half of all pairs reach that.
				err = b.compareEmbeddings(script, workload{name: kind, Flags: []string{"--input=" + path, goal}})
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// makeEmbeddings returns the path of a Parquet file of a kind that the script knows.
func (b *bench) makeEmbeddings(script []string, kind string) (string, error) {
	lines, err := b.lines()
	if err != nil {
		return "", err
	}
	return b.cached(fmt.Sprintf("%s-%x.parquet", kind, xxh3.HashString(lines)), func(w *bufio.Writer) error {
		made := filepath.Join(b.scratch, "made.parquet")
		if err := execute(append(slices.Clone(script), "--make="+kind, "--input="+lines, "--output="+made)...); err != nil {
			return err
		}
		file, err := os.Open(made)
		if err != nil {
			return err
		}
		defer file.Close()
		_, err = io.Copy(w, file)
		return err
	})
}

func (b *bench) compareEmbeddings(script []string, w workload) error {
	contenders := b.ours(math.Inf(1), []workload{w.with("--vector_field=embedding")})
	for _, library := range []string{"numpy", "faiss"} {
		run := func() (result, error) { return b.time(append(slices.Clone(script), "--library="+library), w.Flags) }
		if b.leftOut(w, library) {
			run = func() (result, error) { return result{}, nil }
		}
		contenders = append(contenders, contender{run, 15})
	}
	all, err := b.takeTurns(contenders)
	if err != nil {
		return err
	}
	r, numpy, faiss := all[0], all[1], all[2]
	products := float64(r.Rows) * float64(r.Rows) / 2 * float64(r.SketchBytes)
	of := func(peer result, cell any) any {
		if peer.wall == 0 { // It was left out.
			return ""
		}
		return cell
	}
	b.row(w.name, cmp.Or(w.flag("threshold"), "top "+w.flag("top_k")), r.wall,
		of(numpy, numpy.wall), of(numpy, times(numpy.wall/r.wall)), of(faiss, faiss.wall), of(faiss, times(faiss.wall/r.wall)),
		r.Seconds.Join, r.SketchBytes, int64(products/r.Seconds.Join/1e9), int64(r.megabytes), of(numpy, int64(numpy.megabytes)),
		r.Pairs, of(numpy, numpy.Pairs), of(faiss, faiss.Pairs))
	return nil
}
