package tables

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/parquet-go/parquet-go"
	schema "github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// numberOf returns a function that gives the number of a Parquet value, or nil if the type is no number.
// Vectors says that lists of that type can be nothing else: tokens are whole, and need more than a signed byte.
func numberOf(t parquet.Type) (number func(parquet.Value) float64, vectors bool) {
	var logical any
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	signed := true
	switch l := logical.(type) {
	case *schema.DecimalType:
		return func(v parquet.Value) float64 { return decimalValue(unscaled(v), int(l.Scale)) }, true
	case *schema.Float16Type:
		return func(v parquet.Value) float64 { return float64(input.Half(binary.LittleEndian.Uint16(v.ByteArray()))) }, true
	case *schema.IntType:
		signed, vectors = l.IsSigned, l.IsSigned && l.BitWidth == 8
	case nil:
	default:
		return nil, false
	}
	switch kind := t.Kind(); {
	case kind == parquet.Float:
		return func(v parquet.Value) float64 { return float64(v.Float()) }, true
	case kind == parquet.Double:
		return parquet.Value.Double, true
	case kind == parquet.Int32 && signed:
		number = func(v parquet.Value) float64 { return float64(v.Int32()) }
	case kind == parquet.Int32:
		number = func(v parquet.Value) float64 { return float64(v.Uint32()) }
	case kind == parquet.Int64 && signed:
		number = func(v parquet.Value) float64 { return float64(v.Int64()) }
	case kind == parquet.Int64:
		number = func(v parquet.Value) float64 { return float64(v.Uint64()) }
	}
	return number, vectors
}

// A numberColumn reads a column of numbers, or of lists of them, a whole run of values at a time.
type numberColumn struct {
	pages  parquet.Pages
	page   parquet.Page
	leaf   parquet.LeafColumn
	number func(parquet.Value) float64

	dictionary, converted packed.Numbers
	// What is left of the page: so many places, their levels if the column has any, and the values of those that are filled.
	places                   int
	repetitions, definitions []byte
	values                   packed.Numbers
}

func newNumberColumn(file *parquet.File, group parquet.RowGroup, column int) *numberColumn {
	c := &numberColumn{pages: group.ColumnChunks()[column].Pages()}
	c.leaf, _ = file.Schema().Lookup(file.Schema().Columns()[column]...)
	c.number, _ = numberOf(group.ColumnChunks()[column].Type())
	return c
}

// next sets row to the next one's numbers. A list may go on in the next page.
func (c *numberColumn) next(row *packed.Numbers) error {
	row.Reset()
	for first := true; ; first = false {
		for c.places == 0 {
			if err := c.readPage(); err != nil && (first || !errors.Is(err, io.EOF)) {
				return err
			} else if err != nil {
				return nil
			}
		}
		if c.leaf.MaxRepetitionLevel == 0 {
			c.take(row, 1)
			return nil
		}
		if !first && c.repetitions[0] == 0 {
			return nil
		}
		end := bytes.IndexByte(c.repetitions[1:], 0) + 1
		if end == 0 {
			end = c.places
		}
		c.repetitions = c.repetitions[end:]
		c.take(row, end)
	}
}

// take adds the values of so many places. A null within a list becomes NaN, and an empty or null list adds nothing.
func (c *numberColumn) take(row *packed.Numbers, places int) {
	var levels []byte
	filled := byte(c.leaf.MaxDefinitionLevel)
	if c.places -= places; filled > 0 {
		levels, c.definitions = c.definitions[:places], c.definitions[places:]
	}
	if bytes.Count(levels, []byte{filled}) == len(levels) {
		row.AddAll(c.values.Slice(0, places))
		c.values = c.values.Slice(places, c.values.Len())
		return
	}
	for _, level := range levels {
		if level == filled {
			row.Add(c.values.At(0))
			c.values = c.values.Slice(1, c.values.Len())
		} else if level == filled-1 && c.leaf.Node.Optional() && c.leaf.MaxRepetitionLevel > 0 {
			row.Add(math.NaN())
		}
	}
}

func (c *numberColumn) readPage() (err error) {
	parquet.Release(c.page)
	if c.page, err = c.pages.ReadPage(); err != nil {
		return err
	}
	c.places, c.repetitions, c.definitions = int(c.page.NumValues()), c.page.RepetitionLevels(), c.page.DefinitionLevels()
	dictionary := c.page.Dictionary()
	if dictionary == nil {
		c.values, err = c.convert(c.page, &c.converted)
		return err
	}
	if c.dictionary.Len() == 0 {
		c.dictionary, err = c.convert(dictionary.Page(), &packed.Numbers{})
	}
	indexes := c.page.Data()
	c.converted = packed.Numbers{Narrow: lookUp(c.converted.Narrow, c.dictionary.Narrow, indexes.Int32()), Wide: lookUp(c.converted.Wide, c.dictionary.Wide, indexes.Int32())}
	c.values = c.converted
	return err
}

func lookUp[T any](room, dictionary []T, indexes []int32) []T {
	room = room[:0]
	for i := 0; i < len(indexes) && len(dictionary) > 0; i++ {
		room = append(room, dictionary[indexes[i]])
	}
	return room
}

// convert returns a page's values without its nulls: floats as they lie there, and others in room.
func (c *numberColumn) convert(page parquet.Page, room *packed.Numbers) (packed.Numbers, error) {
	switch data := page.Data(); page.Type().Kind() {
	case parquet.Float:
		return packed.Numbers{Narrow: data.Float()}, nil
	case parquet.Double:
		return packed.Numbers{Wide: data.Double()}, nil
	}
	room.Reset()
	for reader, values := page.Values(), make([]parquet.Value, 256); ; {
		n, err := reader.ReadValues(values)
		for _, v := range values[:n] {
			if !v.IsNull() {
				room.Add(c.number(v))
			}
		}
		if errors.Is(err, io.EOF) || n == 0 && err == nil {
			return *room, nil
		} else if err != nil {
			return *room, err
		}
	}
}

func (c *numberColumn) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // It was only read.
}
