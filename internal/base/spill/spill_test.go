package spill

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/base/wire"
)

type numbers []uint64

func (n *numbers) Code(c *wire.Codec) { wire.Slice(c, (*[]uint64)(n)) }

func TestBoxesSpillBeyondTheirShareAndGiveItBack(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	spool := Budget{Memory: 16e6, Dir: dir, Direct: true}.NewSpool() // 1 MB may wait.
	fill := func() (kept int) {
		var boxes []*Box[numbers]
		for i := range uint64(10) {
			b, err := Hold(spool, new(slices.Repeat(numbers{i}, 30_000)))
			if err != nil {
				t.Fatal(err)
			}
			if boxes = append(boxes, b); b.Folder() == nil {
				kept++
			}
		}
		for i, b := range boxes {
			data, _ := wire.Encode(b)
			travelled := &Box[numbers]{}
			if err := wire.Decode(data, travelled); err != nil || !slices.Equal(*travelled.value, slices.Repeat(numbers{uint64(i)}, 30_000)) {
				t.Fatalf("box %d has another content (error: %v)", i, err)
			}
		}
		return kept
	}
	for range 2 {
		for try := 0; try < 1000 && waiting.Load() > 0; try++ {
			runtime.GC()
			time.Sleep(time.Millisecond)
		}
		if kept := fill(); kept != 4 {
			t.Errorf("%d boxes of 240 kB stayed in memory", kept)
		}
	}
	if names, _ := os.ReadDir(dir); len(names) > 0 && runtime.GOOS != "windows" {
		t.Errorf("a kill would leave %v", names)
	}
}

func TestOtherRunnersSpillOnlyWhatAStepKeeps(t *testing.T) {
	b := Budget{Memory: 1, Dir: filepath.Join(os.Args[0], "below a file")}
	if _, err := Hold(b.NewSpool(), &numbers{1}); err != nil {
		t.Error(err)
	}
	if _, err := Hold(b.NewPrivateSpool(), &numbers{1}); err == nil || !strings.Contains(err.Error(), b.Dir+": not a directory") {
		t.Errorf("got %v", err)
	}
}

func TestADealerLosesNothingAndKeepsToItsRoom(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 0))
		piles, inTurn := 1+rng.IntN(1<<(2*seed)), seed%2 == 0
		d := NewDealer[numbers](Budget{Memory: 1e6, Dir: t.TempDir(), Direct: true}.NewSpool())
		want, got := make([]numbers, piles), make([]numbers, piles)
		const count = 600_000
		ready, err := d.Fill(func(h *Hand[numbers, uint64]) error {
			for i := range count {
				pile := rng.IntN(piles)
				if inTurn {
					pile = i * piles / count
				}
				h.Add(pile, uint64(i))
				if want[pile] = append(want[pile], uint64(i)); h.bytes > 2*h.room {
					t.Fatalf("a hand takes %d bytes of %d", h.bytes, h.room)
				}
			}
			return nil
		})
		_ = d.Flush(func(rest []Dealt[numbers]) error {
			ready = append(ready, rest...)
			return nil
		})
		for _, batch := range ready {
			content, _ := batch.Open()
			got[batch.Pile] = append(got[batch.Pile], *content...)
		}
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) || len(ready) > 15*piles {
			t.Errorf("%d piles came in %d batches, or with other items (error: %v)", piles, len(ready), err)
		}
	}
}

func TestTheDefaultFolderIsOnADisk(t *testing.T) {
	const inMemory = "/dev/shm"
	disk := t.TempDir()
	// Only Linux tells, and not every machine has a folder of each kind.
	distinct := inspect(inMemory).InMemory && !inspect(disk).InMemory
	if got := firstOnDisk(inMemory, disk); (got.Path == disk) != distinct {
		t.Errorf("got %+v", got)
	}
	if got := firstOnDisk(inMemory, filepath.Join(disk, "missing")); got.Path != inMemory {
		t.Errorf("without another folder: got %+v", got)
	}
	if got := (Budget{Dir: inMemory}).Folder(); got.Path != inMemory {
		t.Errorf("the user's choice became %+v", got)
	}
}
