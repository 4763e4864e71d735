package sink_test

import (
	"github.com/allpairs/allpairs/io/sink"
	"github.com/allpairs/allpairs/transforms"
)

// Released programs convert one type to the other. A field that only one of them
// gains would break those, although a comparison of exported names allows it.
var _ = sink.Results(transforms.Results{})
