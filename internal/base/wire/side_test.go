package wire

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
)

type blob struct{ data []byte }

func (b *blob) Code(c *Codec) { Slice(c, &b.data) }

func TestNoElementOfASideInputEndsAtAMillionBytes(t *testing.T) {
	if !big.NewInt(sideUnit).ProbablyPrime(0) || sideUnit*1e6 < 1<<31 {
		t.Fatal("a sum of units can be a multiple of a million")
	}
	RegisterSide(&blob{})
	encoder, decoder := beam.NewElementEncoder(reflect.TypeFor[*blob]()), beam.NewElementDecoder(reflect.TypeFor[*blob]())
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		// Near these sizes the length before an element grows by a byte.
		size := max(0, []int{0, 1 << 7, 1 << 14, 1e6, 1 << 21}[rng.IntN(5)]+rng.IntN(2*sideUnit)-sideUnit)
		var stream bytes.Buffer
		sent := &blob{bytes.Repeat([]byte("x"), size)}
		if err := encoder.Encode(sent, &stream); err != nil || stream.Len()%sideUnit != 0 || stream.Len() > size+2*sideUnit+16 {
			t.Fatalf("%d bytes became %d (%v)", size, stream.Len(), err)
		}
		if got, err := decoder.Decode(&stream); err != nil || !bytes.Equal(got.(*blob).data, sent.data) {
			t.Fatalf("%d bytes did not come back (%v)", size, err)
		}
	}
}
