package tables

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// An ArrowLeaf is a column that has no columns within it.
type ArrowLeaf struct {
	Type arrow.DataType
	name string
	// path has the number of its top column, and then that of its field in each struct.
	path []int
	// listed says that it lies within a list.
	listed bool
	uuid   bool
	// writtenKey is input.Builder.IsWrittenKey. A time of day is then spelled as the library spells it.
	writtenKey bool

	filters []arrowFilter
}

// An arrowFilter keeps the structs, so many steps down a leaf's path, in which another leaf has a value.
type arrowFilter struct {
	key   *ArrowLeaf
	value string
	depth int
}

// passes reports whether a struct passes the filters of its depth. A batch is the struct of depth 0.
func (leaf *ArrowLeaf) passes(depth int, field func(int) arrow.Array, row int) bool {
	for _, f := range leaf.filters {
		if f.depth == depth && string(f.key.appendWithin(nil, field(f.key.path[depth]), row, f.key.path[depth+1:], false)) != f.value {
			return false
		}
	}
	return true
}

// ArrowLeaves lists a schema's leaves, in the order in which Parquet has its columns.
func ArrowLeaves(schema *arrow.Schema) (leaves []ArrowLeaf) {
	var add func(leaf ArrowLeaf)
	addFields := func(parent ArrowLeaf, prefix string, fields []arrow.Field) {
		for i, f := range fields {
			extension, _ := f.Metadata.GetValue("ARROW:extension:name")
			add(ArrowLeaf{
				Type: f.Type, name: prefix + f.Name, path: append(slices.Clone(parent.path), i),
				listed: parent.listed, uuid: extension == "arrow.uuid",
			})
		}
	}
	add = func(leaf ArrowLeaf) {
		switch t := leaf.Type.(type) {
		case arrow.ExtensionType:
			leaf.Type, leaf.uuid = t.StorageType(), t.ExtensionName() == "arrow.uuid"
			add(leaf)
		case arrow.ListLikeType:
			leaf.Type, leaf.listed = t.Elem(), true
			add(leaf)
		case *arrow.StructType:
			addFields(leaf, leaf.name+".", t.Fields())
		default:
			leaves = append(leaves, leaf)
		}
	}
	addFields(ArrowLeaf{}, "", schema.Fields())
	return leaves
}

var errLongList = fmt.Errorf("a list has more than %s items", words.Number(input.MaxRecordBytes))

// appendValue appends a row's values in the leaf, with spaces between, spelled as
// those of Parquet are. ID says that they are ids.
func (leaf *ArrowLeaf) appendValue(out []byte, batch arrow.RecordBatch, row int, id bool) []byte {
	if !leaf.passes(0, batch.Column, row) {
		return out
	}
	return leaf.appendWithin(out, batch.Column(leaf.path[0]), row, leaf.path[1:], id)
}

func (leaf *ArrowLeaf) appendWithin(out []byte, column arrow.Array, row int, path []int, id bool) []byte {
	if column.IsNull(row) || column.DataType().ID() == arrow.NULL {
		return out
	}
	switch c := column.(type) {
	case array.ExtensionArray:
		return leaf.appendWithin(out, c.Storage(), row, path, id)
	case *array.Dictionary:
		return leaf.appendWithin(out, c.Dictionary(), c.GetValueIndex(row), path, id)
	case *array.RunEndEncoded:
		return leaf.appendWithin(out, c.Values(), c.GetPhysicalIndex(row), path, id)
	case array.ListLike:
		start, end := c.ValueOffsets(row)
		if end-start > input.MaxRecordBytes { // Nulls and runs take no room, so a tiny file can hold such a list.
			panic(errLongList)
		}
		for i := start; i < end; i++ {
			out = leaf.appendWithin(out, c.ListValues(), int(i), path, id)
		}
		return out
	case *array.Struct:
		if !leaf.passes(len(leaf.path)-len(path), c.Field, row) {
			return out
		}
		if len(path) > 0 {
			return leaf.appendWithin(out, c.Field(path[0]), row, path[1:], id)
		}
	}
	if len(out) > 0 {
		out = append(out, ' ')
	}
	switch c := column.(type) {
	case interface{ Value(int) string }:
		return append(out, c.Value(row)...)
	case interface{ Value(int) []byte }:
		if leaf.uuid {
			return appendUUID(out, c.Value(row))
		}
		if id || column.DataType().ID() == arrow.FIXED_SIZE_BINARY {
			return appendBytes(out, c.Value(row))
		}
		return append(out, c.Value(row)...)
	case *array.Float16:
		return strconv.AppendFloat(out, float64(input.Half(c.Value(row).Uint16())), 'f', -1, 64)
	case *array.Float32:
		return strconv.AppendFloat(out, float64(c.Value(row)), 'f', -1, 32)
	case *array.Float64:
		return strconv.AppendFloat(out, c.Value(row), 'f', -1, 64)
	case *array.Decimal128:
		return append(out, c.Value(row).ToString(c.DataType().(*arrow.Decimal128Type).Scale)...)
	case *array.Time32:
		if !leaf.writtenKey {
			return appendTimeOfDay(out, time.Duration(c.Value(row))*c.DataType().(*arrow.Time32Type).Unit.Multiplier())
		}
	case *array.Time64:
		if !leaf.writtenKey {
			return appendTimeOfDay(out, time.Duration(c.Value(row))*c.DataType().(*arrow.Time64Type).Unit.Multiplier())
		}
	case *array.Timestamp:
		at := c.Value(row).ToTime(c.DataType().(*arrow.TimestampType).Unit)
		return appendTime(out, at.Unix(), int64(at.Nanosecond()))
	}
	return append(out, column.ValueStr(row)...)
}
