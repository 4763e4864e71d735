package main

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
)

// The suites for cleaning a corpus. Their runs write no statistics, for which a job would count its different shingles.

//go:embed minhash.py
var minHashScript string

// bare returns a contender that runs a program without statistics.
func (b *bench) bare(program []string, flags ...string) contender {
	return contender{func() (result, error) { return b.run(program, flags) }, math.Inf(1)}
}

// pairsOf runs a program, and returns the ids of its pairs.
func (b *bench) pairsOf(program []string, flags ...string) (map[[2]string]bool, error) {
	rows, err := b.rowsOf(program, flags...)
	pairs := map[[2]string]bool{}
	for _, row := range rows {
		pairs[[2]string{row[0], row[1]}] = true
	}
	return pairs, err
}

func (b *bench) againstMinHash() error {
	peer, err := b.python(minHashScript)
	if err != nil {
		return err
	}
	b.table("Jaccard 0.8 on 5-grams of words", "Workload", "Tool", "Seconds", "Ratio", "MB", "Pairs", "Recall", "Precision")
	for _, name := range []string{"news-5gram", "docs-5gram"} {
		w, err := b.named(name)
		if err == nil {
			err = b.compareWithMinHash(w, peer)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) compareWithMinHash(w workload, peer []string) error {
	ours, peers, input := []string{b.binary}, []string{"gaoya", "rensa"}, "--input="+w.flag("input")
	contenders := []contender{b.bare(ours, w.Flags...)}
	for _, name := range peers {
		contenders = append(contenders, b.bare(peer, input, "--peer="+name))
	}
	medians, err := b.takeTurns(contenders)
	if err != nil {
		return err
	}
	exact, err := b.pairsOf(ours, w.Flags...)
	if err != nil || w.Pairs != 0 && int64(len(exact)) != w.Pairs {
		return errors.Join(err, fmt.Errorf("%v gave %d pairs, want %d", w.Flags, len(exact), w.Pairs))
	}
	b.row(w.name, "allpairs", medians[0].wall, "", int64(medians[0].megabytes), int64(len(exact)), "exact", "exact")
	for i, name := range peers {
		proposed, err := b.pairsOf(peer, input, "--peer="+name, "--our_words")
		if err != nil {
			return err
		}
		found := 0.0
		for pair := range exact {
			if proposed[pair] {
				found++
			}
		}
		percent, r := func(of int) string { return fmt.Sprintf("%.1f%%", 100*found/float64(of)) }, medians[i+1]
		b.row(w.name, name, r.wall, times(r.wall/medians[0].wall), int64(r.megabytes), int64(len(proposed)), percent(len(exact)), percent(len(proposed)))
	}
	return nil
}

// cleaning shows what the other ways to clean a corpus cost, beside 5-grams of words.
func (b *bench) cleaning() error {
	b.table("Beside Jaccard 0.8 on 5-grams of words", "Workload", "With", "Seconds", "Ratio", "MB")
	for _, name := range []string{"news-5gram", "docs-5gram"} {
		w, err := b.named(name)
		if err != nil {
			return err
		}
		variants := []string{"", "--preset=corpus", "--stats=" + os.DevNull, "--memory=256MiB"}
		if name == "news-5gram" { // Docs has 16 million containments, whose writing would be most of the time.
			variants = append(variants, "--measure=containment")
		}
		if err := b.compareVariants(w, nil, variants); err != nil {
			return err
		}
	}
	if b.files == "" {
		return nil
	}
	var earlier []contender
	w := workload{name: "files", Flags: []string{"--input=" + b.files, "--format=files", "--ngram=5", "--measure=jaccard"}}
	if b.earlier != "" {
		earlier = append(earlier, b.bare([]string{b.earlier}, w.Flags...))
	}
	return b.compareVariants(w, earlier, []string{"", "--memory=512MiB"})
}

// compareVariants times a workload with each of some flags, of which the first is none, and then any earlier release.
func (b *bench) compareVariants(w workload, earlier []contender, variants []string) error {
	var contenders []contender
	for _, flag := range variants {
		contenders = append(contenders, b.bare([]string{b.binary}, slices.Concat(w.Flags, strings.Fields(flag))...))
	}
	medians, err := b.takeTurns(append(contenders, earlier...))
	for i, r := range medians {
		with := "the earlier release"
		if i < len(variants) {
			with = strings.TrimSuffix(variants[i], "="+os.DevNull)
		} else if r.digest != medians[0].digest {
			err = errors.New("the earlier release gave other pairs")
		}
		b.row(w.name, with, r.wall, times(r.wall/medians[0].wall), int64(r.megabytes))
	}
	return err
}
