package tables

import (
	"github.com/parquet-go/parquet-go"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A filteredColumn is the columnReader for a text field with filters.
//
// Parquet stores each field of a list of objects as a column of its own. A value's repetition level says
// at which depth a new item starts with it. So counting those pairs each value with its object's key.
type filteredColumn struct {
	texts   *parquetColumn
	filters []parquetFilter
}

type parquetFilter struct {
	keys  *parquetColumn
	value string
	// level is the repetition level of the list, and passes says which of the current row's objects do.
	level  int
	passes []bool
	object int
	key    []byte
}

func newFilteredColumn(file *parquet.File, text int, filters []input.Filter, open func(column int) *parquetColumn) *filteredColumn {
	c, paths := &filteredColumn{texts: open(text)}, file.Schema().Columns()
	for _, f := range filters {
		list := file.Root()
		for _, name := range paths[text][:sharedDepth(paths[text], paths[f.Key])] {
			list = list.Column(name)
		}
		c.filters = append(c.filters, parquetFilter{keys: open(f.Key), value: f.Value, level: list.MaxRepetitionLevel()})
	}
	return c
}

// readRow fills in passes.
func (f *parquetFilter) readRow() error {
	f.passes, f.object = f.passes[:0], -1
	return f.keys.eachValue(func(v parquet.Value) {
		if v.RepetitionLevel() <= f.level {
			f.passes, f.key = append(f.passes, false), f.key[:0]
		}
		f.key = f.keys.appendValue(f.key, v)
		f.passes[len(f.passes)-1] = string(f.key) == f.value
	})
}

func (c *filteredColumn) next(text []byte) ([]byte, error) {
	for i := range c.filters {
		if err := c.filters[i].readRow(); err != nil {
			return nil, err
		}
	}
	err := c.texts.eachValue(func(v parquet.Value) {
		passes := true
		for i := range c.filters {
			f := &c.filters[i]
			if v.RepetitionLevel() <= f.level {
				f.object++
			}
			passes = passes && f.passes[f.object] // If the columns disagree it panics, as the library does on damage.
		}
		if passes {
			text = c.texts.appendValue(text, v)
		}
	})
	return text, err
}
