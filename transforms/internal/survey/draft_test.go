package survey

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func TestTheChosenMesh(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	const gib = 1 << 30
	few, names, documents := plan.Shape{Rows: 400, Nonzeros: 1e4}, plan.Shape{Rows: 4e5, Nonzeros: 11e6}, plan.Shape{Rows: 1e7, Nonzeros: 19e8}
	for name, c := range map[string]struct {
		Settings
		columns int
		shape   plan.Shape
		want    string
	}{
		"a local job that fits":            {Settings{Direct: true, Memory: gib}, 1, names, "1x1"},
		"a local job that nearly fits":     {Settings{Direct: true, Memory: 400e6}, 1, names, "3x1"},
		"a large local job has no cap":     {Settings{Direct: true, Memory: 64 * gib}, 1, documents, "1x1"},
		"a cluster's cells have a cap":     {Settings{Memory: 64 * gib}, 1, documents, "93x1"},
		"four cores share a worker":        {Settings{Memory: 2 * gib}, 1, documents, "370x1"},
		"columns divide a cell's weights":  {Settings{Memory: 64 * gib}, 4, documents, "29x4"},
		"three cells for each worker":      {Settings{Memory: 64 * gib, Workers: 16}, 1, names, "10x1"},
		"two collections have more cells":  {Settings{Memory: 64 * gib, Workers: 16, Against: true}, 1, names, "7x1"},
		"few rows are not worth more":      {Settings{Memory: 64 * gib, Workers: 16}, 1, few, "1x1"},
		"no rows":                          {Settings{Workers: 16}, 1, plan.Shape{}, "1x1"},
		"the user's choice stands":         {Settings{Memory: 1e6, Blocks: 2, Workers: 16}, 3, documents, "2x3"},
		"no more blocks than a key allows": {Settings{Memory: 1e6}, 1, documents, "1024x1"},
	} {
		c.Columns = columns.Settings{Columns: c.columns}
		if got := c.chooseMesh(c.shape).Name(); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestTheChosenMeshIsTheSmallestWhoseCellsFit(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		shape := plan.Shape{Rows: rng.IntN(1e6)}
		shape.Nonzeros = int64(shape.Rows * plain.Pick(rng, 3, 30, 300))
		s := Settings{Direct: true, Memory: 2e7 + rng.Int64N(1e9), Columns: columns.Settings{Columns: 1}}
		// The figures of docs/scale.md.
		whole, want := 24*float64(shape.Nonzeros)+400*float64(shape.Rows), 1
		for whole*float64(min(2, want))/float64(want) > float64(s.Memory) {
			want++
		}
		if got := s.chooseMesh(shape).Blocks; got != want {
			t.Errorf("%+v in %d bytes: got %d blocks, want %d", shape, s.Memory, got, want)
		}
	}
}
