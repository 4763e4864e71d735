package transforms_test

import (
	"context"
	"flag"
	"fmt"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/allpairs/allpairs/transforms"
)

func init() {
	register.Function2x0(emitNames)
	register.Function1x0(printPair)
	register.Emitter2[string, string]()
}

func emitNames(_ []byte, emit func(id, text string)) {
	emit("a", "Harbour Light Bakery")
	emit("b", "Kestrel Roofing")
	emit("c", "Harbor Light Bakery Ltd")
}

func printPair(p transforms.Pair) { fmt.Printf("%s %s %.2f\n", p.Left, p.Right, p.Score) }

func ExampleSimilarPairs() {
	flag.Parse()
	beam.Init()
	// Prism must not split a bundle that holds timers, as the cells' do.
	if err := flag.Set("experiments", "prism_disable_sdf_split"); err != nil {
		log.Fatal(err)
	}

	pipeline, s := beam.NewPipelineWithRoot()
	names := beam.ParDo(s, emitNames, beam.Impulse(s))

	pairs, err := transforms.SimilarPairs(s, transforms.Params{Analyzer: "char", Threshold: 0.5}, names)
	if err != nil {
		log.Fatal(err)
	}
	beam.ParDo0(s, printPair, pairs)

	if _, err := beam.Run(context.Background(), "prism", pipeline); err != nil {
		log.Fatal(transforms.Cause(err))
	}
	// Output: a c 0.66
}
