package runners_test

import (
	"context"
	"fmt"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/runners"
)

func Example() {
	if err := runners.Init(); err != nil { // after flag.Parse()
		log.Fatal(err)
	}
	runner, err := runners.Choose()
	if err != nil {
		log.Fatal(err)
	}
	pipeline, s := beam.NewPipelineWithRoot()
	beam.Impulse(s)
	fmt.Println(runner.Direct, runner.Run(context.Background(), pipeline))
	// Output: true <nil>
}
