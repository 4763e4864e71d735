package main

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A bench is the settings and the files of one invocation.
type bench struct {
	dir, scratch, binary string
	runs, threads        int
	noPeer, topN, plot   string
	data, files, earlier string
	workloads            []workload
	out                  io.Writer
}

func (b *bench) setUp(data string, names []string) (err error) {
	if err = os.MkdirAll(b.dir, 0o777); err == nil {
		b.scratch, err = os.MkdirTemp(b.dir, "run-")
	}
	if err == nil && b.binary == "" {
		b.binary = filepath.Join(b.scratch, "allpairs.exe")
		err = execute("go", "build", "-o", b.binary, "github.com/allpairs/allpairs/pipelines/allpairs")
	}
	if b.data = data; err == nil && data != "" {
		err = b.load(data, names)
	}
	return err
}

func execute(command ...string) error {
	if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", strings.Join(command, " "), err, out)
	}
	return nil
}

// A result is one run: its statistics, its time from start to exit, and its peak memory.
type result struct {
	Rows, Nonzeros, Pairs, Candidates int64
	Threshold                         float64
	Mesh, Kernel                      string
	SketchBytes                       int       `json:"sketch_bytes"`
	SketchDims                        int       `json:"sketch_dims"`
	ScoresShuffled                    int64     `json:"scores_shuffled"`
	BytesShuffled                     int64     `json:"bytes_shuffled"`
	VectorBytes                       int64     `json:"vector_bytes_shuffled"`
	ColumnLoad                        []float64 `json:"column_load"`
	CellSeconds                       spread    `json:"cell_seconds"`
	Seconds                           struct{ Read, Join, Write float64 }
	Prefixes                          bool
	Cells                             int64
	BytesSpilled                      int64 `json:"bytes_spilled"`
	Shuffled                          map[string]int64
	// Capped says that some row filled the peer's top_n.
	Capped bool

	// peer names the library of a peer's run.
	peer string
	// imbalance is the longest cell's time over the mean.
	wall, megabytes, imbalance float64
	// digest is a hash of the pairs' file.
	digest uint64
}

func (r result) mesh() string {
	if r.Prefixes {
		return r.Mesh + " p"
	}
	return r.Mesh
}

func (r result) allShuffled() (total int64) {
	for _, bytes := range r.Shuffled {
		total += bytes
	}
	return total
}

type spread struct{ Mean, Max float64 }

func (r result) setting() string {
	if r.Kernel == "scan" {
		return fmt.Sprintf("scan K=%d H=%d", r.SketchBytes, r.SketchDims)
	}
	if r.SketchBytes == 0 {
		return r.Kernel
	}
	return fmt.Sprintf("%s K=%d", r.Kernel, r.SketchBytes)
}

// output is where every run writes its pairs.
func (b *bench) output() string { return filepath.Join(b.scratch, "pairs.csv") }

// time is run with statistics.
func (b *bench) time(program []string, flags []string) (result, error) {
	stats := filepath.Join(b.scratch, "stats.json")
	r, err := b.run(program, append([]string{"--stats=" + stats}, flags...))
	if err != nil {
		return r, err
	}
	err = readStats(stats, &r)
	r.imbalance = r.CellSeconds.Max / r.CellSeconds.Mean
	return r, err
}

func readStats(path string, r *result) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, r)
}

// run runs a program that takes allpairs's flags.
func (b *bench) run(program []string, flags []string) (r result, err error) {
	args := slices.Concat(program[1:], []string{fmt.Sprint("--threads=", b.threads)}, flags)
	if !slices.ContainsFunc(flags, func(f string) bool { return strings.HasPrefix(f, "--groups=") }) {
		args = append(args, "--output="+b.output())
	}
	_ = os.Remove(b.output()) // Freeing the last run's blocks is no part of this one.
	command, start := exec.Command(program[0], args...), time.Now()
	out, err := command.CombinedOutput()
	if r.wall = time.Since(start).Seconds(); err != nil {
		return r, fmt.Errorf("%s: %w\n%s", command, err, out)
	}
	r.megabytes = peakBytes(command.ProcessState) / 1e6
	if pairs, missing := os.Open(b.output()); missing == nil {
		hash := xxh3.New()
		_, unreadable := io.Copy(hash, pairs)
		r.digest, err = hash.Sum64(), errors.Join(unreadable, pairs.Close())
	}
	return r, err
}

// rowsOf runs a program, and returns its pairs.
func (b *bench) rowsOf(program []string, flags ...string) ([][]string, error) {
	if _, err := b.run(program, flags); err != nil {
		return nil, err
	}
	return readRows(b.output())
}

// readRows returns those of a CSV file, without its header.
func readRows(path string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	return rows[min(1, len(rows)):], err
}

// once runs allpairs, and checks its number of pairs.
func (b *bench) once(w workload) (result, error) {
	r, err := b.time([]string{b.binary}, w.Flags)
	if err == nil && w.Pairs != 0 && r.Pairs != w.Pairs {
		err = fmt.Errorf("%v gave %d pairs, want %d", w.Flags, r.Pairs, w.Pairs)
	}
	return r, err
}

// A contender is one side of a comparison.
type contender struct {
	run func() (result, error)
	// If its first run takes over patience seconds, it is not repeated.
	patience float64
}

// ours returns a contender for each workload.
func (b *bench) ours(patience float64, workloads []workload) (contenders []contender) {
	for _, w := range workloads {
		contenders = append(contenders, contender{func() (result, error) { return b.once(w) }, patience})
	}
	return contenders
}

// compare returns the medians of some workloads.
func (b *bench) compare(workloads ...workload) ([]result, error) {
	return b.takeTurns(b.ours(20, workloads))
}

// takeTurns runs the contenders one after another, over and over, so that a slow
// spell of the machine hits them all alike. It returns their medians.
func (b *bench) takeTurns(contenders []contender) ([]result, error) {
	runs := make([][]result, len(contenders))
	for range b.runs {
		for i, c := range contenders {
			if len(runs[i]) > 0 && runs[i][0].wall > c.patience {
				continue
			}
			r, err := c.run()
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], r)
		}
	}
	var medians []result
	for _, rs := range runs {
		medians = append(medians, median(rs))
	}
	return medians, nil
}

// median returns the first result with the median of each time and of the memory.
func median(runs []result) result {
	m := runs[0]
	for _, field := range []func(*result) *float64{
		func(r *result) *float64 { return &r.wall },
		func(r *result) *float64 { return &r.megabytes },
		func(r *result) *float64 { return &r.imbalance },
		func(r *result) *float64 { return &r.Seconds.Read },
		func(r *result) *float64 { return &r.Seconds.Join },
		func(r *result) *float64 { return &r.Seconds.Write },
	} {
		sorted := slices.SortedFunc(slices.Values(runs), func(a, b result) int { return cmp.Compare(*field(&a), *field(&b)) })
		*field(&m) = (*field(&sorted[len(sorted)/2]) + *field(&sorted[(len(sorted)-1)/2])) / 2
	}
	return m
}

// table starts a Markdown table.
func (b *bench) table(title string, columns ...string) {
	fmt.Fprintf(b.out, "\n%s\n\n| %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

// row prints counts with separators, and times with two decimals.
func (b *bench) row(cells ...any) {
	for _, cell := range cells {
		switch v := cell.(type) {
		case int64:
			cell = words.Number(v)
		case float64:
			cell = fmt.Sprintf("%.2f", v)
		}
		fmt.Fprint(b.out, "| ", cell, " ")
	}
	fmt.Fprintln(b.out, "|")
}

func times(ratio float64) string {
	if ratio >= 10 {
		return fmt.Sprintf("%.1fx", ratio)
	}
	return fmt.Sprintf("%.2fx", ratio)
}
