package tables

import (
	"encoding/json"

	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// rangeIndex returns the file's index, or nil if it has no such one.
func rangeIndex(file *parquet.File) *input.RangeIndex {
	text, _ := file.Lookup("pandas")
	var metadata struct {
		Indexes []input.RangeIndex `json:"index_columns"`
	}
	// An index that is a column is listed as a string, which fails here.
	if json.Unmarshal([]byte(text), &metadata) != nil || len(metadata.Indexes) != 1 {
		return nil
	}
	// A file that is a part of a table has the range of the whole.
	if r := metadata.Indexes[0]; r.Name != "" && r.Step != 0 && (r.Stop-r.Start+r.Step-r.Step/max(r.Step, -r.Step))/r.Step == file.NumRows() {
		return &r
	}
	return nil
}
