package transforms

import (
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// checkCollection reports why no search can be added to a scope for some rows, whatever their type.
// Beam would panic for the same reasons.
func checkCollection(s beam.Scope, rows beam.PCollection) error {
	if !s.IsValid() {
		return fault.Usage(errors.New("the scope is the zero Scope; pass the pipeline's root, or a scope below it"))
	}
	if !rows.IsValid() {
		return fault.Usage(errors.New("the rows are the zero PCollection; pass the output of a transform"))
	}
	if fn := rows.WindowingStrategy().Fn; fn.Kind != window.GlobalWindows {
		return fault.Usage(fmt.Errorf("the rows are in the windows %v, and a search needs them all in one; "+
			"apply beam.WindowInto with window.NewGlobalWindows() first", fn))
	}
	return nil
}
