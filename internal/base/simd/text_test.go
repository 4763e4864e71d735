package simd

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestClassifyAndPlacesEqualPlainLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 300 {
		chunks := trial % 7
		text, want, set, wantPlaces := make([]byte, chunks*ChunkBytes+1)[1:], make([]Kinds, chunks), make([]uint64, chunks), []uint32{}
		for i := range text {
			c, k, bit := byte(rng.IntN(256)), &want[i/ChunkBytes], uint64(1)<<(i%ChunkBytes)
			if text[i] = c; strings.IndexByte("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_", c) >= 0 {
				k.Word |= bit
			}
			if '!' <= c && c <= '~' {
				k.Visible |= bit
			} else if c > 127 {
				k.High |= bit
			}
			if rng.IntN(10) < trial%11 {
				set[i/64], wantPlaces = set[i/64]|bit, append(wantPlaces, uint32(i))
			}
		}
		for _, classify := range []func([]Kinds, []byte){Classify, classifyGo} {
			got := make([]Kinds, chunks)
			if classify(got, text); !slices.Equal(got, want) {
				t.Fatalf("%q: got %x, want %x", text, got, want)
			}
		}
		const guard = 77_777
		room := append(make([]uint32, len(wantPlaces)+PlacesPadding), guard)
		if got := Places(room, set); !slices.Equal(got, wantPlaces) || room[len(room)-1] != guard {
			t.Fatalf("%x: got %v in %v", set, got, room)
		}
		clear(room)
		if placesGo(room[:len(room)-1], set); !slices.Equal(room[:len(wantPlaces)], wantPlaces) {
			t.Fatalf("%x: Go gave %v", set, room)
		}
	}
}
