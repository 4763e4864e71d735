package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/allpairs/allpairs/kernels"
)

// settings measures what the flags for threads, CPUs, groups and thresholds do.
func (b *bench) settings() error {
	news, noNews := b.named("news-0.4")
	docs, noDocs := b.named("docs-0.9")
	names, noNames := b.named("names-0.8")
	if err := errors.Join(noNews, noDocs, noNames); err != nil {
		return err
	}
	r, err := b.compare(docs.with("--threads=1"), docs.with("--threads=2"), names, names.with("--groups="+filepath.Join(b.scratch, "groups.csv")),
		news.with("--mesh=1x1"), news.with("--mesh=1x2"))
	if err != nil {
		return err
	}
	b.table("File to file, in seconds", "Workload", "A", "B", "Time of A", "Time of B", "A / B")
	b.row(docs.name, "one thread", "two threads", r[0].wall, r[1].wall, times(r[0].wall/r[1].wall))
	b.row(names.name, "pairs", "only groups", r[2].wall, r[3].wall, times(r[2].wall/r[3].wall))
	b.row(news.name, "mesh 1x2", "mesh 1x1", r[5].wall, r[4].wall, times(r[5].wall/r[4].wall))
	if err := b.vectorPaths(news, docs, names); err != nil {
		return err
	}
	b.table("--target_pairs", "Data", "Target", "Threshold", "Pairs", "Off by")
	for _, w := range []workload{news, docs, names} {
		for _, share := range []float64{1, 3, 10} {
			target := int64(share * float64(w.Pairs))
			r, err := b.once(w.changed("threshold", fmt.Sprint("--target_pairs=", target)))
			if err != nil {
				return err
			}
			b.row(w.name, target, fmt.Sprint(r.Threshold), r.Pairs, fmt.Sprintf("%+.0f%%", 100*float64(r.Pairs-target)/float64(target)))
		}
	}
	return nil
}

// vectorPaths compares the values of --simd, on the first workload also with the peer.
func (b *bench) vectorPaths(workloads ...workload) error {
	paths := slices.DeleteFunc([]string{"avx512", "avx2", "neon", "none"}, func(name string) bool { return kernels.Options{SIMD: name}.Validate() != nil })
	b.table("The join on each vector path, in seconds", "Workload", "--simd", "Join", "Against "+paths[0], "Peer's product / join")
	for i, w := range workloads {
		var variants []workload
		for _, path := range paths {
			variants = append(variants, w.with("--simd="+path))
		}
		var flags []string
		if i == 0 {
			flags = b.peerFlags(w)
		}
		peers, ours, err := b.compareWithPeer(flags, variants...)
		if err != nil {
			return err
		}
		for k, r := range ours {
			ratio := ""
			if len(peers) > 0 {
				ratio = times(peers[0].Seconds.Join / r.Seconds.Join)
			}
			b.row(w.name, paths[k], r.Seconds.Join, times(r.Seconds.Join/ours[0].Seconds.Join), ratio)
		}
	}
	return nil
}

// kernels compares --kernel=auto with the best setting that a search by hand finds.
func (b *bench) kernels() error {
	shapes, err := b.shapes()
	if err != nil {
		return err
	}
	b.table("--kernel=auto against the best fixed setting: the join, in seconds", "Workload", "auto chose", "Join", "Best by hand", "Join", "auto / best")
	for _, w := range slices.Concat(b.workloads, shapes) {
		finalists, err := b.searchByHand(w)
		if err != nil {
			return err
		}
		r, err := b.compare(append([]workload{w}, finalists...)...)
		if err != nil {
			return err
		}
		best := slices.MinFunc(r[1:], byJoin)
		b.row(w.name, r[0].setting(), r[0].Seconds.Join, best.setting(), best.Seconds.Join, times(r[0].Seconds.Join/best.Seconds.Join))
	}
	return nil
}

func byJoin(a, b result) int { return cmp.Compare(a.Seconds.Join, b.Seconds.Join) }

// searchByHand times each kernel from the sizes that it would choose, moves to the quickest
// neighbour by factors of two until there is none, and returns the three quickest settings.
func (b *bench) searchByHand(w workload) ([]workload, error) {
	fixed := func(r result) workload {
		v := w.with("--kernel="+r.Kernel, fmt.Sprint("--sketch_bytes=", r.SketchBytes))
		if r.Kernel == "scan" {
			v = v.with(fmt.Sprint("--sketch_dims=", max(1, r.SketchDims)))
		}
		return v
	}
	var tried []result
	for _, kernel := range []string{"scan", "lists"} {
		best, err := b.once(w.with("--kernel=" + kernel))
		if err != nil {
			return nil, err
		}
		hopeless := len(tried) > 0 && best.Seconds.Join > 4*slices.MinFunc(tried, byJoin).Seconds.Join || best.Seconds.Join > 4
		tried = append(tried, best)
		for from := (result{}); !hopeless && from.setting() != best.setting(); {
			from = best
			for _, step := range [][2]int{{4, 2}, {1, 2}, {2, 4}, {2, 1}, {4, 4}, {1, 1}} {
				next := result{Kernel: kernel, SketchBytes: max(16, min(2048, from.SketchBytes*step[0]/32*16)), SketchDims: max(1, from.SketchDims*step[1]/2)}
				if slices.ContainsFunc(tried, func(r result) bool { return r.setting() == next.setting() }) {
					continue
				}
				r, err := b.once(fixed(next))
				if err != nil {
					return nil, err
				}
				tried, best = append(tried, r), slices.MinFunc([]result{best, r}, byJoin)
			}
		}
	}
	slices.SortFunc(tried, byJoin)
	var finalists []workload
	for _, r := range tried[:min(3, len(tried))] {
		finalists = append(finalists, fixed(r))
	}
	return finalists, nil
}
