package main

import (
	"bufio"
	_ "embed"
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

// python installs the peers, unless they are there, and returns the command that runs a script with them.
func (b *bench) python(source string) ([]string, error) {
	venv := filepath.Join(b.dir, fmt.Sprintf("venv-%x", xxh3.HashString(requirements)))
	python, script := filepath.Join(venv, "bin", "python"), filepath.Join(b.scratch, "peer.py")
	_, err := b.cached(filepath.Join(filepath.Base(venv), "installed"), func(*bufio.Writer) error {
		if err := execute("python3", "-m", "venv", venv); err != nil {
			return err
		}
		return execute(append([]string{python, "-m", "pip", "install"}, strings.Fields(requirements)...)...)
	})
	if err == nil {
		err = os.WriteFile(script, []byte(source), 0o666)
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
	program, err := b.python(peerScript)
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
