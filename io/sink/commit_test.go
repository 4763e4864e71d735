package sink

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/allpairs/allpairs/internal/storage"
)

// A scene is a folder with two earlier results, and a job that is about to replace them.
type scene struct {
	dir    string
	output *Output
	moves  []move
}

func newScene(t *testing.T) scene {
	s := scene{dir: t.TempDir()}
	output, err := Prepare(t.Context(), Options{Pairs: filepath.Join(s.dir, "p.csv"), Groups: filepath.Join(s.dir, "g.csv"), Remote: true}, nil)
	if err != nil {
		t.Fatal(err)
	}
	s.output = output
	for _, res := range output.delivery.Results {
		m := move{result: res, from: res.spare(), to: res.Paths[0]}
		if err := errors.Join(os.WriteFile(m.from, []byte("new"), 0o666), os.WriteFile(m.to, []byte("earlier"), 0o666)); err != nil {
			t.Fatal(err)
		}
		s.moves = append(s.moves, m)
	}
	return s
}

func (s scene) results(t *testing.T) string {
	files := readFolder(t, s.dir)
	return files["p.csv"] + " " + files["g.csv"]
}

func TestResultsAreOnTheDiskBeforeAnyIsReplaced(t *testing.T) {
	defer func() { syncFile = storage.Sync }()
	s, seen := newScene(t), make(chan string, 10)
	syncFile = func(path string) error {
		content, _ := os.ReadFile(path)
		seen <- fmt.Sprintf("%q beside %s; ", content, s.results(t))
		return storage.Sync(path)
	}
	if err := commit(t.Context(), s.moves); err != nil || len(seen) != 3 {
		t.Fatalf("got %v after %d calls", err, len(seen))
	}
	if got := <-seen + <-seen + <-seen; got != `"new" beside earlier earlier; "new" beside earlier earlier; "" beside new new; ` {
		t.Error("it synced ", got)
	}

	s, syncFile = newScene(t), func(string) error { return errors.New("the disk failed") }
	if err := commit(t.Context(), s.moves); err == nil || s.results(t) != "earlier earlier" {
		t.Errorf("got %v and %s", err, s.results(t))
	}

	syncFile = storage.Sync
	if err := commit(t.Context(), s.moves); err == nil || s.results(t) != "earlier earlier" {
		t.Errorf("a second try after the disk failed got %v and %s", err, s.results(t))
	}
}

func TestAResultThatBecomesReadOnlyStays(t *testing.T) {
	s := newScene(t)
	if err := errors.Join(os.Chmod(s.moves[1].to, 0o444), commit(t.Context(), s.moves)); !errors.Is(err, errReadOnly) || s.results(t) != "earlier earlier" {
		t.Errorf("got %v and %s", err, s.results(t))
	}
}

func TestAJobThatRunsOnAfterItsLauncherReplacesNothing(t *testing.T) {
	s, ctx := newScene(t), t.Context()
	d := &s.output.delivery
	if err := os.Remove(d.claimPath()); err != nil { // Close starts with that.
		t.Fatal(err)
	}
	err := d.afterFailure(ctx, d.whileWanted(ctx, func() error { return commit(ctx, s.moves) }))
	if !strings.Contains(err.Error(), "the launcher was interrupted") || s.results(t) != "earlier earlier" || len(readFolder(t, s.dir)) != 2 {
		t.Errorf("got %v and %q", err, readFolder(t, s.dir))
	}
}

func TestALauncherWaitsForACommitElsewhere(t *testing.T) {
	for takes, stays := range map[time.Duration]bool{commitWait / 2: false, 2 * commitWait: true} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t)
			mark := s.output.delivery.commitMark()
			if err := os.WriteFile(mark, nil, 0o666); err != nil {
				t.Fatal(err)
			}
			start, end := time.Now(), time.AfterFunc(takes, func() { _ = os.Remove(mark) })
			defer end.Stop()
			err := s.output.Close()
			if there, _ := exists(context.Background(), s.moves[0].from); there != stays || (err != nil) != stays || time.Since(start) < commitWait/2 {
				t.Errorf("a commit of %v: got %v after %v, and its piece being there is %v", takes, err, time.Since(start), there)
			}
		})
	}
}

func TestTheWorkOfARemoteJobOutlivesItsLauncher(t *testing.T) {
	if claim, err := os.ReadFile(newScene(t).output.delivery.claimPath()); err != nil || len(claim) > 0 {
		t.Errorf("the claim is %q (%v), so the next job would sweep the folder away", claim, err)
	}
}

// The manual gives this order, since it decides what a job that is killed leaves behind.
func TestTheIndexIsReplacedAfterTheResultsThatItVouchesFor(t *testing.T) {
	o := Options{Pairs: "p", Groups: "g", Dedup: "d", BadRows: "b", Report: "r", Index: "i"}
	order := ""
	for _, res := range o.results() {
		order += res.Name
	}
	if order != "pgdbri" {
		t.Errorf("the order is %s", order)
	}
}
