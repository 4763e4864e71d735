package kernels_test

import (
	"context"
	"fmt"
	"log"

	"github.com/allpairs/allpairs/kernels"
)

var rows = []kernels.Row{
	{Dims: []uint32{0, 1}, Weights: []float64{3, 4}},
	{Dims: []uint32{2}, Weights: []float64{1}},
	{Dims: []uint32{0, 1}, Weights: []float64{4, 3}},
}

func show(pairs []kernels.Pair) error {
	for _, p := range pairs {
		fmt.Println(p.Left, p.Right, p.Score)
	}
	return nil
}

func ExampleSelfJoin() {
	if _, err := kernels.SelfJoin(context.Background(), rows, kernels.Options{Threshold: 0.9}, show); err != nil {
		log.Fatal(err)
	}
	// Output: 0 2 0.96
}

func ExampleJoin() {
	queries := []kernels.Row{{Dims: []uint32{1}, Weights: []float64{2}}}
	opts := kernels.Options{Measure: kernels.Dot, TopK: 1}
	if _, err := kernels.Join(context.Background(), queries, rows, opts, show); err != nil {
		log.Fatal(err)
	}
	// Output: 0 0 8
}

func ExampleSelfJoinDense() {
	embeddings := [][]float32{{3, 4}, {-3, -4}, {4, 3}}
	if _, err := kernels.SelfJoinDense(context.Background(), embeddings, kernels.Options{Threshold: 0.9}, show); err != nil {
		log.Fatal(err)
	}
	// Output: 0 2 0.96
}

func ExampleNewSketch() {
	x, y := kernels.NewSketch(rows[0], 16), kernels.NewSketch(rows[2], 16)
	fmt.Println(x.Bound(y) >= rows[0].Dot(rows[2]), x.Bound(kernels.NewSketch(rows[1], 16)))
	// Output: true 0
}
