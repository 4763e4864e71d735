package source_test

import (
	"context"
	"fmt"

	"github.com/allpairs/allpairs/io/source"
)

// Open fails before any job starts if a path or a field is wrong. Package sink has a whole pipeline.
func ExampleOpen() {
	_, err := source.Open(context.Background(), source.Options{Inputs: []string{"../../testdata/posts.jsonl"}, TextField: "body"})
	fmt.Println(err)
	// Output: ../../testdata/posts.jsonl: there is no field "body"; set --text_field to one of "id", "day", "text"
}
