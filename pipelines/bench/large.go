package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/allpairs/allpairs/internal/base/spill"
)

// large measures generated data of up to many times its budget, and checks the largest against a plain loop.
func (b *bench) large() error {
	b.table("Generated data at threshold 0.8 with --memory=4GB, one run; p marks prefixes", "Data", "Rows", "Non-zeros", "Pairs", "Mesh", "Sketch", "Candidates",
		"Seconds", "In cells", "MB", "Peak disk in MB", "MB to and between cells", "MB in all shuffles")
	var curves []curve
	var checks []func() error
	for _, data := range series {
		c := curve{name: data.name}
		for _, size := range []int{1, 3, 10, data.largest} {
			w, err := b.sized(data, size)
			if err != nil {
				return err
			}
			r, err := b.onceOnDisk(w.with("--memory=4GB"))
			if err == nil && !r.Prefixes { // It fits, but the curve is to show how prefixes grow.
				r, err = b.onceOnDisk(w.with("--memory=4GB", "--pruning=prefix"))
			}
			if err != nil {
				return err
			}
			c.points = append(c.points, r)
			if size == data.largest {
				pairs := filepath.Join(b.scratch, data.name+".csv")
				if err := os.Rename(b.output(), pairs); err != nil {
					return err
				}
				checks = append(checks, func() error { return b.checkGenerated(w, pairs) })
			}
		}
		curves = append(curves, c)
	}
	if b.plot != "" {
		if err := os.WriteFile(b.plot, plot(curves), 0o666); err != nil {
			return err
		}
	}
	// These come last, since they take much memory, and a child's peak starts at its parent's.
	b.table("Against a plain loop", "Data", "Planted copies", "Of those, pairs", "Rows compared with all", "Their pairs")
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// onceOnDisk runs a workload and prints its row. Spilled files have no names, so it watches the disk's free space.
func (b *bench) onceOnDisk(w workload) (result, error) {
	free := func() int64 { return spill.Budget{Dir: b.scratch}.Folder().Free }
	before, ended, least := free(), make(chan struct{}), make(chan int64)
	go func() {
		for low := before; ; low = min(low, free()) {
			select {
			case <-ended:
				least <- low
				return
			case <-time.After(100 * time.Millisecond):
			}
		}
	}()
	r, err := b.once(w.with("--temp_location=" + b.scratch))
	close(ended)
	if disk := before - <-least; err == nil {
		b.row(w.name, r.Rows, r.Nonzeros, r.Pairs, r.mesh(), fmt.Sprint(r.SketchBytes), r.Candidates,
			r.wall, r.CellSeconds.Mean*float64(r.Cells), int64(r.megabytes), disk/1e6, r.BytesShuffled/1e6, r.allShuffled()/1e6)
	}
	return r, err
}
