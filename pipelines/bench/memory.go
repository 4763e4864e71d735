package main

import (
	"errors"
	"fmt"
	"slices"
)

// memory measures each workload, and large generated data, with too little of it.
func (b *bench) memory() error {
	workloads := slices.Clone(b.workloads)
	for _, data := range series {
		w, err := b.sized(data, 10)
		if err != nil {
			return err
		}
		workloads = append(workloads, w)
	}
	const least = 256 << 20
	b.table("With a quarter of the memory, and with 256 MiB; p marks prefixes", "Workload", "Seconds", "MB",
		"A quarter: mesh", "Time", "Peak over budget", "256 MiB: mesh", "Time", "Peak over budget", "MB spilled")
	for _, w := range workloads {
		first, err := b.once(w)
		if err != nil {
			return err
		}
		quarter := int64(first.megabytes * 1e6 / 4)
		r, err := b.compare(w, w.with(fmt.Sprint("--memory=", quarter)), w.with(fmt.Sprint("--memory=", least)))
		if err != nil {
			return err
		}
		if r[1].digest != r[0].digest || r[2].digest != r[0].digest {
			return fmt.Errorf("%s wrote other bytes with less memory", w.name)
		}
		overQuarter := "" // No budget below the least is promised.
		if quarter >= least {
			overQuarter = times(r[1].megabytes * 1e6 / float64(quarter))
		}
		b.row(w.name, r[0].wall, int64(r[0].megabytes), r[1].mesh(), times(r[1].wall/r[0].wall), overQuarter,
			r[2].mesh(), times(r[2].wall/r[0].wall), times(r[2].megabytes*1e6/least), r[2].BytesSpilled/1e6)
	}
	return nil
}

// shuffles compares the meshes of about 16 and 256 cells.
func (b *bench) shuffles() error {
	docs, noDocs := b.named("docs-0.9")
	names, noNames := b.named("names-0.8")
	if err := errors.Join(noDocs, noNames); err != nil {
		return err
	}
	b.table("Bytes for each non-zero; p marks prefixes", "Workload", "Mesh", "Cells", "To and between cells", "For each block", "In all shuffles", "Longest cell over the mean", "Seconds for the join")
	for _, w := range []workload{docs, names} {
		const prefixes = "--pruning=prefix"
		results, err := b.compare(w.with("--mesh=1x16", prefixes), w.with("--mesh=1x256", prefixes), w.with("--mesh=5x1"), w.with("--mesh=22x1"))
		if err != nil {
			return err
		}
		for _, r := range results {
			each, forBlock, blocks := float64(r.BytesShuffled)/float64(r.Nonzeros), "", 0
			if _, err := fmt.Sscanf(r.Mesh, "%dx1", &blocks); err == nil && !r.Prefixes {
				forBlock = fmt.Sprintf("%.2f", each/float64(blocks))
			}
			b.row(w.name, r.mesh(), r.Cells, each, forBlock, float64(r.allShuffled())/float64(r.Nonzeros), times(r.imbalance), r.Seconds.Join)
		}
	}
	return nil
}
