package sink_test

import (
	"context"
	"log"
	"os"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/io/sink"
	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

// This is the graph of the allpairs command.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Panic(err)
		}
	}
	ctx := context.Background()
	input, err := source.Open(ctx, source.Options{Inputs: []string{"-"}, Stdin: strings.NewReader("id,text\na,red fox\nb,blue whale\nc,Red Fox\n")})
	check(err)
	defer input.Close()
	output, err := sink.Prepare(ctx, sink.Options{Pairs: "-"}, input.Paths())
	check(err)
	defer output.Close()

	pipeline, s := beam.NewPipelineWithRoot() // after beam.Init()
	rows := input.Read(s)
	found, err := transforms.Search(s, transforms.Params{Direct: true}, transforms.Goal{Shards: 1}, rows.Records)
	check(err)
	output.Write(s, rows, sink.Results(found))
	_, err = beam.Run(ctx, "direct", pipeline)
	check(err)

	_, _, err = output.Finish(ctx, os.Stdout)
	check(err)
	// Output:
	// left,right,score
	// a,c,1.000000
}
