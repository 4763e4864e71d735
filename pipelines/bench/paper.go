package main

import (
	"bufio"
	"fmt"
	"path/filepath"
	"slices"
)

var paperKernels = []string{
	"all-pairs-0", "all-pairs-0-array", "all-pairs-0-array2", "all-pairs-0-remscore", "all-pairs-0-minsize",
	"all-pairs-1", "all-pairs-1-array", "all-pairs-1-remscore", "all-pairs-1-upperbound", "all-pairs-1-minsize", "all-pairs-1-remscore-minsize",
	"all-pairs-2", "all-pairs-bruteforce",
}

// paper repeats the experiments of Özkural and Aykanat on their corpus and threshold.
func (b *bench) paper() error {
	news, err := b.named("news-0.4")
	for _, experiment := range []func(workload) error{b.sequential, b.pruning, b.blockSizes, b.binning, b.horizontal} {
		if err == nil {
			err = experiment(news)
		}
	}
	return err
}

// subset returns the workload on every nth line of its input.
func (b *bench) subset(w workload, n int) (workload, error) {
	path, err := b.cached(fmt.Sprintf("every%d-%s", n, filepath.Base(w.flag("input"))), func(out *bufio.Writer) error {
		i := 0
		return eachLine(w.flag("input"), func(line []byte) error {
			if i++; (i-1)%n == 0 {
				fmt.Fprintf(out, "%s\n", line)
			}
			return nil
		})
	})
	return w.changed("input", "--input="+path), err
}

func (b *bench) sequential(w workload) error {
	w, err := b.subset(w, 4)
	if err != nil {
		return err
	}
	b.table("The sequential algorithms on every fourth row, one thread, one run", "Kernel", "Seconds in the cell", "Candidates scored exactly")
	for _, kernel := range append([]string{"auto", "scan", "lists"}, paperKernels...) {
		r, err := b.once(w.with("--threads=1", "--kernel="+kernel))
		if err != nil {
			return err
		}
		w.Pairs = r.Pairs
		b.row(kernel, r.CellSeconds.Max, r.Candidates)
	}
	return nil
}

func (b *bench) pruning(w workload) error {
	tenth, err := b.subset(w, 10)
	if err != nil {
		return err
	}
	b.table("Pruning on a 1xR mesh, one run", "R", "Rows", "Pruning", "Local test", "United candidates", "Scores shuffled", "MB shuffled", "Longest cell over the mean", "Seconds")
	for _, columns := range []int{2, 4, 8, 16} {
		for _, c := range []struct {
			workload
			pruning, test string
		}{
			{tenth, "none", ""}, {tenth.with("--rest_bytes=0"), "local", "t/R"},
			{w.with("--rest_bytes=0"), "local", "t/R"}, {w.with("--rest_bytes=0"), "recursive", "t/R"},
			{w, "local", "t/R and sketch"}, {w, "recursive", "t/R and sketch"}, {w, "prefix", ""},
		} {
			r, err := b.once(c.with(fmt.Sprint("--mesh=1x", columns), "--pruning="+c.pruning))
			if err != nil {
				return err
			}
			b.row(columns, r.Rows, c.pruning, c.test, r.Candidates, r.ScoresShuffled, r.BytesShuffled/1e6, r.imbalance, r.wall)
		}
	}
	return nil
}

func (b *bench) blockSizes(w workload) error {
	b.table("Block sizes on Prism, mesh 1x4 with the plain t/R test, one run", "--block_size", "Seconds for the join")
	for _, size := range []int{1, 4, 8, 16, 32, 64, 512} {
		r, err := b.once(w.with("--runner=prism", "--mesh=1x4", "--rest_bytes=0", fmt.Sprint("--block_size=", size)))
		if err != nil {
			return err
		}
		b.row(size, r.Seconds.Join)
	}
	return nil
}

func (b *bench) binning(w workload) error {
	b.table("Imbalance, as the largest over the mean, one run", "R", "Binning", "Column load", "Cell time")
	for _, columns := range []int{2, 4, 8, 16} {
		for _, binning := range []string{"first_fit", "cyclic"} {
			r, err := b.once(w.with(fmt.Sprint("--mesh=1x", columns), "--binning="+binning))
			if err != nil {
				return err
			}
			total := 0.0
			for _, load := range r.ColumnLoad {
				total += load
			}
			b.row(columns, binning, fmt.Sprintf("%.4f", slices.Max(r.ColumnLoad)*float64(columns)/total), r.imbalance)
		}
	}
	return nil
}

func (b *bench) horizontal(w workload) error {
	b.table("Bytes shuffled on a Qx1 mesh of p cells, one run", "Q", "p", "MB shuffled", "size(V)(p-1) in MB")
	size := int64(0)
	for _, blocks := range []int64{1, 2, 3, 4, 8, 16} {
		r, err := b.once(w.with(fmt.Sprintf("--mesh=%dx1", blocks)))
		if err != nil {
			return err
		}
		if blocks == 1 {
			size = r.VectorBytes
		}
		cells := blocks * (blocks + 1) / 2
		b.row(blocks, cells, r.BytesShuffled/1e6, size*(cells-1)/1e6)
	}
	return nil
}
