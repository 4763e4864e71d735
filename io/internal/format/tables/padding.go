package tables

import (
	"reflect"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
)

// ignorePadding keeps the library quiet about the zeros with which fastparquet ends each page.
// It takes them for empty strings, drops those, and warns by a println that nothing can
// redirect. A column's type sees the strings first, but the library has no way to set it.
func ignorePadding(c *parquet.Column) {
	for _, child := range c.Columns() {
		ignorePadding(child)
	}
	field := reflect.ValueOf(c).Elem().FieldByName("typ")
	if c.Leaf() && c.Type().Kind() == parquet.ByteArray && field.IsValid() && field.Type() == reflect.TypeFor[parquet.Type]() {
		*(*parquet.Type)(field.Addr().UnsafePointer()) = paddedType{c.Type()}
	}
}

type paddedType struct{ parquet.Type }

func (t paddedType) NewPage(column, count int, values encoding.Values) parquet.Page {
	data, offsets := values.ByteArray()
	return t.Type.NewPage(column, count, encoding.ByteArrayValues(data, offsets[:min(len(offsets), count+1)]))
}
