package main

import (
	"bufio"
	"cmp"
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

// libraries are those whose products the exact peer can use.
var libraries = []string{"sp_matmul_rs", "sparse_dot_topn"}

// leftOut reports whether a library is not to run a workload.
func (b *bench) leftOut(w workload, library string) bool {
	return b.noPeer != "" && slices.ContainsFunc(strings.Split(b.noPeer, ","), func(item string) bool {
		prefix, only, _ := strings.Cut(item, ":")
		return strings.HasPrefix(w.name, prefix) && (only == "" || only == library)
	})
}

// peerFlags returns the peer's flags for a workload, or nil if it cannot run it.
func (b *bench) peerFlags(w workload) []string {
	if w.flag("measure") != "" {
		return nil
	}
	for limit := range strings.SplitSeq(b.topN, ",") {
		if prefix, n, _ := strings.Cut(limit, "="); strings.HasPrefix(w.name, prefix) {
			return w.with("--top_n=" + n).Flags
		}
	}
	return nil
}

// compareWithPeer returns the medians of the peer with each library, the quickest product first, and of some variants of a workload.
// Without flags for the peer there are none of the first.
func (b *bench) compareWithPeer(peerFlags []string, variants ...workload) (peers, ours []result, err error) {
	contenders := b.ours(math.Inf(1), variants)
	for _, library := range libraries {
		if peerFlags == nil || b.leftOut(variants[0], library) {
			continue
		}
		program, err := b.python(peerScript)
		if err != nil {
			return nil, nil, err
		}
		contenders = append(contenders, contender{func() (result, error) {
			r, err := b.time(append(program, "--library="+library), peerFlags)
			r.peer = library
			return r, err
		}, 60})
	}
	all, err := b.takeTurns(contenders)
	if err != nil {
		return nil, nil, err
	}
	peers = all[len(variants):]
	slices.SortFunc(peers, func(a, b result) int { return cmp.Compare(a.Seconds.Join, b.Seconds.Join) })
	return peers, all[:len(variants)], nil
}

func (b *bench) againstPeer() error { return b.compareWithPeers(b.workloads...) }

func (b *bench) compareWithPeers(workloads ...workload) error {
	b.table("Against scikit-learn and the faster library, in seconds. * marks a run in which top_n cost the peer pairs.",
		"Workload", "File to file", "Peer", "Ratio", "Join", "Peer's product", "Ratio", "Library", "The other's product", "MB", "Peer's MB", "Pairs", "Peer's pairs")
	for _, w := range workloads {
		peers, ours, err := b.compareWithPeer(b.peerFlags(w), w)
		if err != nil {
			return err
		}
		r := ours[0]
		if len(peers) == 0 {
			b.row(w.name, r.wall, "", "", r.Seconds.Join, "", "", "", "", int64(r.megabytes), "", r.Pairs, "")
			continue
		}
		peer, other := peers[0], any("")
		if len(peers) > 1 {
			peer.wall, other = min(peer.wall, peers[1].wall), peers[1].Seconds.Join
		}
		pairs := words.Number(peer.Pairs)
		if peer.Capped && peer.Pairs < r.Pairs {
			pairs += "*"
		}
		b.row(w.name, r.wall, peer.wall, times(peer.wall/r.wall), r.Seconds.Join, peer.Seconds.Join, times(peer.Seconds.Join/r.Seconds.Join), peer.peer, other,
			int64(r.megabytes), int64(peer.megabytes), r.Pairs, pairs)
	}
	return nil
}
