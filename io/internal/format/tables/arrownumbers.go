package tables

import (
	"math"
	"math/big"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// holdsNumbers reports whether the leaf's type is a number. Vectors is as for [numberOf].
func (leaf *ArrowLeaf) holdsNumbers() (numbers, vectors bool) {
	t := leaf.Type
	if d, encoded := t.(*arrow.DictionaryType); encoded {
		t = d.ValueType
	}
	vectors = arrow.IsFloating(t.ID()) || t.ID() == arrow.FLOAT16 || arrow.IsDecimal(t.ID()) || t.ID() == arrow.INT8
	return vectors || arrow.IsInteger(t.ID()), vectors
}

// addNumbers adds those of a column's rows from lo up to hi, down a leaf's path. Listed says that
// the column is within a list, where a null becomes NaN. Elsewhere it adds nothing.
func addNumbers(to *packed.Numbers, column arrow.Array, lo, hi int, path []int, listed bool) {
	if column.NullN() == 0 {
		addFilled(to, column, lo, hi, path, listed)
		return
	}
	for row := lo; row < hi; row++ {
		if !column.IsNull(row) {
			addFilled(to, column, row, row+1, path, listed)
		} else if listed {
			to.Add(math.NaN())
		}
	}
}

// addFilled is addNumbers for rows that are not null.
func addFilled(to *packed.Numbers, column arrow.Array, lo, hi int, path []int, listed bool) {
	switch c := column.(type) {
	case *array.Float32:
		to.AddAll(packed.Numbers{Narrow: c.Float32Values()[lo:hi]})
	case *array.Float64:
		to.AddAll(packed.Numbers{Wide: c.Float64Values()[lo:hi]})
	case array.ExtensionArray:
		addNumbers(to, c.Storage(), lo, hi, path, listed)
	case *array.Struct:
		addNumbers(to, c.Field(path[0]), lo, hi, path[1:], listed)
	case *array.Dictionary:
		for row := lo; row < hi; row++ {
			addNumbers(to, c.Dictionary(), c.GetValueIndex(row), c.GetValueIndex(row)+1, path, listed)
		}
	case array.ListLike:
		for row := lo; row < hi; row++ {
			start, end := c.ValueOffsets(row)
			addNumbers(to, c.ListValues(), int(start), int(end), path, true)
		}
	default:
		for number := arrowNumber(column); lo < hi; lo++ {
			to.Add(number(lo))
		}
	}
}

// arrowNumber returns a function that gives the number in a row of a column of any other numeric type.
func arrowNumber(column arrow.Array) func(row int) float64 {
	decimal := func(unscaled func(row int) *big.Int) func(int) float64 {
		return func(row int) float64 {
			return decimalValue(unscaled(row), int(column.DataType().(arrow.DecimalType).GetScale()))
		}
	}
	switch c := column.(type) {
	case *array.Float16:
		return func(row int) float64 { return float64(input.Half(c.Value(row).Uint16())) }
	case *array.Decimal32:
		return decimal(func(row int) *big.Int { return big.NewInt(int64(c.Value(row))) })
	case *array.Decimal64:
		return decimal(func(row int) *big.Int { return big.NewInt(int64(c.Value(row))) })
	case *array.Decimal128:
		return decimal(func(row int) *big.Int { return c.Value(row).BigInt() })
	case *array.Decimal256:
		return decimal(func(row int) *big.Int { return c.Value(row).BigInt() })
	case *array.Int8:
		return whole(c.Values())
	case *array.Int16:
		return whole(c.Values())
	case *array.Int32:
		return whole(c.Values())
	case *array.Int64:
		return whole(c.Values())
	case *array.Uint8:
		return whole(c.Values())
	case *array.Uint16:
		return whole(c.Values())
	case *array.Uint32:
		return whole(c.Values())
	}
	return whole(column.(*array.Uint64).Values())
}

func whole[T arrow.IntType | arrow.UintType](values []T) func(row int) float64 {
	return func(row int) float64 { return float64(values[row]) }
}
