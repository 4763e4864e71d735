package survey

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
)

func shapeOf(rows int, nonzeros int64) plan.Shape {
	return plan.Shape{Rows: rows, LeftRows: rows, Nonzeros: nonzeros, Shared: nonzeros}
}

func TestTheChosenMesh(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	const gib = 1 << 30
	few, names, documents := shapeOf(400, 1e4), shapeOf(4e5, 11e6), shapeOf(1e7, 19e8)
	local, cluster := func(bytes int64) spill.Budget { return spill.Budget{Memory: bytes, Direct: true} }, func(bytes int64) spill.Budget { return spill.Budget{Memory: bytes} }
	for name, c := range map[string]struct {
		Settings
		columns int
		shape   plan.Shape
		want    string
	}{
		"a local job that fits":               {Settings{Budget: local(gib)}, 1, names, "1x1"},
		"a local job that nearly fits":        {Settings{Budget: local(400e6)}, 1, names, "3x1"},
		"best matches take room too":          {Settings{Budget: local(600e6), TopK: 10}, 1, names, "3x1"},
		"but a huge k takes no more":          {Settings{Budget: local(600e6), TopK: 1e6}, 1, names, "3x1"},
		"a large local job has no cap":        {Settings{Budget: local(64 * gib)}, 1, documents, "1x1"},
		"a cluster's cells have a cap":        {Settings{Budget: cluster(64 * gib)}, 1, documents, "62x1"},
		"four cores share a worker":           {Settings{Budget: cluster(2 * gib)}, 1, documents, "248x1"},
		"columns divide a cell's weights":     {Settings{Budget: cluster(64 * gib)}, 4, documents, "39x4"},
		"three cells for each worker":         {Settings{Budget: cluster(64 * gib), Workers: 16}, 1, names, "10x1"},
		"two collections have more cells":     {Settings{Budget: cluster(64 * gib), Workers: 16, Against: true}, 1, names, "7x1"},
		"few rows are not worth more":         {Settings{Budget: cluster(64 * gib), Workers: 16}, 1, few, "1x1"},
		"no rows":                             {Settings{Workers: 16}, 1, plan.Shape{}, "1x1"},
		"the user's choice stands":            {Settings{Budget: cluster(1e6), Blocks: 2, Workers: 16}, 3, documents, "2x3"},
		"unless it breaks a local budget":     {Settings{Budget: local(400e6), Blocks: 2}, 1, names, "3x1"},
		"a hopeless budget gives a few cells": {Settings{Budget: local(1e6)}, 1, shapeOf(4e4, 11e5), "4x1"},
		"no more blocks than a key allows":    {Settings{Budget: cluster(1e6)}, 1, documents, "1024x1"},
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
		count := rng.IntN(1e6)
		shape := shapeOf(count, int64(count*plain.Pick(rng, 3, 30, 300)))
		s := Settings{Budget: spill.Budget{Direct: true, Memory: 256<<20 + rng.Int64N(1e9)}, Columns: columns.Settings{Columns: 1}}
		// The figures of docs/scale.md.
		whole, room, want := 16*float64(shape.Nonzeros)+280*float64(shape.Rows), float64(s.Budget.Memory-64<<20)*5/8, 1
		for whole*float64(min(2, want))/float64(want) > room {
			want++
		}
		if got := s.chooseMesh(shape).Blocks; got != want {
			t.Errorf("%+v in %d bytes: got %d blocks, want %d", shape, s.Budget.Memory, got, want)
		}
	}
}
