package storage

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/allpairs/allpairs/internal/fakecloud"
)

func randomBytes(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func TestReadAheadGivesWhatAPlainReadGives(t *testing.T) {
	for _, size := range []int{0, 1, firstReadAhead, 3_000_000} {
		plain := bytes.NewReader(randomBytes(size))
		f := newReadAheadFile(plain)
		var readers sync.WaitGroup
		for seed := range uint64(3) {
			readers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 1))
				for range 300 {
					offset := random.Int64N(int64(size) + 10)
					got := make([]byte, 1+random.IntN(1<<random.IntN(22)))
					want := make([]byte, len(got))
					n, err := f.ReadAt(got, offset)
					wantN, wantErr := plain.ReadAt(want, offset)
					if !bytes.Equal(got[:n], want[:wantN]) || !errors.Is(err, wantErr) {
						t.Errorf("%d bytes at %d of %d: got %d and %v", len(got), offset, size, n, err)
						return
					}
				}
			})
		}
		readers.Wait()
		f.Close()
	}
}

// A countingSource is an endless file that counts what is read of it.
type countingSource struct{ requests, bytes int }

func (s *countingSource) ReadAt(p []byte, _ int64) (int, error) {
	s.requests++
	s.bytes += len(p)
	return len(p), nil
}

func TestReadAheadBoundsRequestsTrafficAndMemory(t *testing.T) {
	// Each case reads a piece of every column in turn, for some rounds. The columns start a stride apart.
	for _, c := range []struct {
		name                           string
		columns, stride, piece, rounds int
		otherFiles                     int
		maxRequests, maxMegabytes      int
	}{
		{name: "only a header", columns: 1, piece: 100, rounds: 1, maxRequests: 1, maxMegabytes: 1},
		{name: "in order", columns: 1, piece: 4000, rounds: 25_000, maxRequests: 60, maxMegabytes: 103},
		{name: "adjacent columns", columns: 768, stride: 80_000, piece: 10_000, rounds: 8,
			maxRequests: 100, maxMegabytes: 64},
		{name: "distant columns", columns: 768, stride: 8 << 20, piece: 10_000, rounds: 8,
			maxRequests: 1600, maxMegabytes: 220},
		{name: "with many files open", columns: 768, stride: 8 << 20, piece: 10_000, rounds: 8, otherFiles: 63,
			maxRequests: 768 * 8, maxMegabytes: 75},
	} {
		t.Run(c.name, func(t *testing.T) {
			for range c.otherFiles {
				defer newReadAheadFile(nil).Close()
			}
			source := &countingSource{}
			f := newReadAheadFile(source)
			defer f.Close()
			limit := min(fileCacheBytes, totalCacheBytes/(c.otherFiles+1))
			piece := make([]byte, c.piece)
			for round := range c.rounds {
				for column := range c.columns {
					if _, err := f.ReadAt(piece, int64(column)*int64(c.stride)+int64(round*c.piece)); err != nil {
						t.Fatal(err)
					}
					held := 0
					for _, e := range f.extents {
						held += cap(e.data)
					}
					if held > limit {
						t.Fatalf("the cache holds %d bytes", held)
					}
				}
			}
			if source.requests > c.maxRequests || source.bytes > c.maxMegabytes*1e6 {
				t.Errorf("it made %d requests for %d bytes", source.requests, source.bytes)
			}
		})
	}
}

func TestSmallReadsOfAnObjectTakeFewRequests(t *testing.T) {
	// With the second size, a fetch ends exactly at the end of the object.
	for _, size := range []int{1_000_000, firstReadAhead} {
		content := randomBytes(size)
		withFakeCloud(t, func(t *testing.T, cloud *fakecloud.Cloud) {
			var requests atomic.Int64
			cloud.Intercept(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
				requests.Add(1)
				next.ServeHTTP(w, r)
			})
			f, err := OpenAt(t.Context(), cloud.Put("a", string(content)))
			if err != nil {
				t.Fatal(err)
			}
			defer f.Close()
			var got bytes.Buffer
			reader := io.NewSectionReader(f, 0, 1<<40)
			for err == nil {
				_, err = io.CopyN(&got, reader, 3000)
			}
			if !errors.Is(err, io.EOF) || !bytes.Equal(got.Bytes(), content) || requests.Load() > 5 {
				t.Errorf("got %v and %d bytes of %d, with %d requests", err, got.Len(), size, requests.Load())
			}
		})
	}
}
