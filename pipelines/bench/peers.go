package main

import (
	"bufio"
	_ "embed"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/allpairs/allpairs/internal/base/words"
)

var (
	//go:embed peer.py
	peerScript string
	//go:embed requirements.txt
	requirements string
)

// peer installs the peers, unless they are there, and returns the command that runs them.
func (b *bench) peer() ([]string, error) {
	venv := filepath.Join(b.dir, fmt.Sprintf("venv-%x", xxh3.HashString(requirements)))
	python, script := filepath.Join(venv, "bin", "python"), filepath.Join(b.scratch, "peer.py")
	_, err := b.cached(filepath.Join(filepath.Base(venv), "installed"), func(*bufio.Writer) error {
		if err := execute("python3", "-m", "venv", venv); err != nil {
			return err
		}
		return execute(append([]string{python, "-m", "pip", "install"}, strings.Fields(requirements)...)...)
	})
	if err == nil {
		err = os.WriteFile(script, []byte(peerScript), 0o666)
	}
	if err == nil {
		err = execute(python, script, "--help") // so that no timed run has to compile the libraries
	}
	return []string{python, script}, err
}

// peerFlags returns the peer's flags for a workload, or nil if it is to be left out.
func (b *bench) peerFlags(w workload) []string {
	starts := func(prefix string) bool { return strings.HasPrefix(w.name, prefix) }
	if w.flag("measure") != "" || b.noPeer != "" && slices.ContainsFunc(strings.Split(b.noPeer, ","), starts) {
		return nil
	}
	for limit := range strings.SplitSeq(b.topN, ",") {
		if prefix, n, _ := strings.Cut(limit, "="); starts(prefix) {
			return w.with("--top_n=" + n).Flags
		}
	}
	return nil
}

// compareWithPeer returns the medians of the peer, unless it has no flags, and of some variants of a workload.
func (b *bench) compareWithPeer(peerFlags []string, variants ...workload) (peer result, ours []result, err error) {
	contenders := b.ours(math.Inf(1), variants)
	if peerFlags == nil {
		ours, err = b.takeTurns(contenders)
		return peer, ours, err
	}
	program, err := b.peer()
	if err != nil {
		return peer, nil, err
	}
	all, err := b.takeTurns(append(contenders, contender{func() (result, error) { return b.time(program, peerFlags) }, 120}))
	if err != nil {
		return peer, nil, err
	}
	return all[len(variants)], all[:len(variants)], nil
}

func (b *bench) againstPeer() error {
	b.table("Against scikit-learn and sparse_dot_topn, in seconds. * marks a run in which top_n cost the peer pairs.",
		"Workload", "File to file", "Peer", "Ratio", "Join", "Peer's product", "Ratio", "MB", "Peer's MB", "Pairs", "Peer's pairs")
	for _, w := range b.workloads {
		flags := b.peerFlags(w)
		peer, ours, err := b.compareWithPeer(flags, w)
		if err != nil {
			return err
		}
		r := ours[0]
		if flags == nil {
			b.row(w.name, r.wall, "", "", r.Seconds.Join, "", "", int64(r.megabytes), "", r.Pairs, "")
			continue
		}
		pairs := words.Number(peer.Pairs)
		if peer.Capped && peer.Pairs < r.Pairs {
			pairs += "*"
		}
		b.row(w.name, r.wall, peer.wall, times(peer.wall/r.wall), r.Seconds.Join, peer.Seconds.Join, times(peer.Seconds.Join/r.Seconds.Join),
			int64(r.megabytes), int64(peer.megabytes), r.Pairs, pairs)
	}
	return nil
}

func (b *bench) againstMinHash() error {
	news, err := b.named("news-0.8")
	if err != nil {
		return err
	}
	w := news.changed("measure", "--measure=jaccard")
	peer, ours, err := b.compareWithPeer(news.with("--minhash").Flags, w)
	if err != nil {
		return err
	}
	proposed, err := readPairs(b.output())
	if err == nil {
		_, err = b.once(w)
	}
	if err != nil {
		return err
	}
	exact, err := readPairs(b.output())
	found := 0.0
	for pair := range exact {
		if proposed[pair] {
			found++
		}
	}
	percent := func(of int) string { return fmt.Sprintf("%.1f%%", 100*found/float64(of)) }
	b.table("Jaccard 0.8 on the word sets of news", "Tool", "Seconds", "Ratio", "MB", "Pairs", "Recall", "Precision")
	b.row("allpairs", ours[0].wall, "", int64(ours[0].megabytes), ours[0].Pairs, "exact", "exact")
	b.row("datasketch MinHash LSH", peer.wall, times(peer.wall/ours[0].wall), int64(peer.megabytes), peer.Pairs, percent(len(exact)), percent(len(proposed)))
	return err
}

func readPairs(path string) (map[[2]string]bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	pairs := map[[2]string]bool{}
	for _, row := range rows[min(1, len(rows)):] {
		pairs[[2]string{row[0], row[1]}] = true
	}
	return pairs, err
}
