package format

import (
	"context"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Glimpse reads the first rows of a file as vectors: from its vector field, or else from its text field.
// What cannot be read is left for the job to report.
func Glimpse(ctx context.Context, f input.File, o input.Options) *input.Glimpse {
	o.Dense, o.Glimpse, o.SkipBad, o.LabelBytes = true, &input.Glimpse{}, true, 0
	if f.Format == input.Files || Numeric(f.Format) || Inspect(ctx, &f, o) != nil || len(f.Dialect.Filters) > 0 && f.Dialect.Vector == nil {
		return &input.Glimpse{Others: 1}
	}
	_ = f.ExpectVectors(o)
	_ = Read(ctx, input.Split{File: &f}, o, func(int64) {}, func(parse input.Parser) error {
		_, err := parse()
		return err
	})
	return o.Glimpse
}
