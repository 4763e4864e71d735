package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"path/filepath"
)

// generated returns a workload on a file that a seeded generator writes. Its planted copies are listed beside it.
func (b *bench) generated(name, file string, write func(*generator, *bufio.Writer), flags ...string) (workload, error) {
	file = filepath.Join("generated", file)
	path, err := b.cached(file, func(w *bufio.Writer) error {
		g := newGenerator()
		write(g, w)
		_, err := b.cached(file+plantedSuffix, func(w *bufio.Writer) error { return binary.Write(w, binary.LittleEndian, g.planted) })
		return err
	})
	return workload{name: name, Flags: append(flags, "--input="+path)}, err
}

const plantedSuffix = ".planted"

// A kind is generated data that comes in any size.
type kind struct {
	name, file, analyzer string
	// rows is the number at size 1, and largest the size of the suite large.
	rows, largest int
	write         func(g *generator, w *bufio.Writer, rows int)
}

var series = []kind{
	{"names", "names%d.csv", "char", 400_000, 50, (*generator).names},
	{"documents", "documents%d.jsonl", "word", 50_000, 100, func(g *generator, w *bufio.Writer, rows int) { g.documents(w, rows, 300) }},
}

func (b *bench) sized(k kind, size int) (workload, error) {
	write := func(g *generator, w *bufio.Writer) { k.write(g, w, size*k.rows) }
	return b.generated(fmt.Sprintf("%s %dx", k.name, size), fmt.Sprintf(k.file, size), write, "--analyzer="+k.analyzer)
}

// shapes returns data sets that are unlike ordinary documents and names.
func (b *bench) shapes() (workloads []workload, err error) {
	for _, s := range []struct {
		name, file, threshold string
		write                 func(*generator, *bufio.Writer)
	}{
		{"300,000 texts of about 5 words", "short.jsonl", "0.7", func(g *generator, w *bufio.Writer) { g.documents(w, 300_000, 5) }},
		{"300 documents of about 100,000 words", "huge.jsonl", "0.8", func(g *generator, w *bufio.Writer) { g.documents(w, 300, 100_000) }},
		{"100,000 rows of 40 uniform dimensions", "uniform.svm", "0.5", func(g *generator, w *bufio.Writer) { g.vectors(w, 100_000, 40, 50_000) }},
		{"30,000 dense rows of 128 values", "dense.svm", "0.8", func(g *generator, w *bufio.Writer) { g.vectors(w, 30_000, 128, 128) }},
	} {
		w, err := b.generated(s.name, s.file, s.write, "--threshold="+s.threshold)
		if err != nil {
			return nil, err
		}
		workloads = append(workloads, w)
	}
	return workloads, nil
}

// scale measures growth on generated data, and two awkward ways to hold text.
func (b *bench) scale() error {
	b.table("Generated data at threshold 0.8, in seconds", "Data", "Rows", "Non-zeros", "Pairs", "Read", "Join", "Write", "File to file", "MB", "Mesh", "Kernel")
	measure := func(w workload, err error) error {
		if err != nil {
			return err
		}
		rs, err := b.compare(w)
		if err == nil {
			r := rs[0]
			b.row(w.name, r.Rows, r.Nonzeros, r.Pairs, r.Seconds.Read, r.Seconds.Join, r.Seconds.Write, r.wall, int64(r.megabytes), r.Mesh, r.setting())
		}
		return err
	}
	var err error
	for _, data := range series {
		for _, size := range []int{1, 3, 10} {
			if err := measure(b.sized(data, size)); err != nil {
				return err
			}
		}
	}
	g := newGenerator()
	for i := 0; i < 1000 && err == nil; i++ {
		_, err = b.cached(filepath.Join("generated", "files", fmt.Sprint(i, ".txt")), func(w *bufio.Writer) error {
			_, err := w.Write(g.text(g.document(300)))
			return err
		})
	}
	if err = measure(workload{name: "1,000 small files", Flags: []string{filepath.Join(b.dir, "generated", "files")}}, err); err != nil {
		return err
	}
	return measure(b.generated("one of 100 MB among 1,000 documents", "giant.jsonl", func(g *generator, w *bufio.Writer) {
		g.documents(w, 1000, 300)
		fmt.Fprint(w, `{"id": "giant", "text": "`)
		for size := 0; size < 100e6; {
			n, _ := fmt.Fprintf(w, "%s ", g.text(g.document(300)))
			size += n
		}
		fmt.Fprintln(w, `"}`)
	}))
}
