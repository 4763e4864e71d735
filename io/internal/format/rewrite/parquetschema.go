package rewrite

import (
	"encoding/base64"
	"encoding/json"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/parquet-go/parquet-go"
	codecs "github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding"
	schema "github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/tables"
)

// writableSchema returns a file's schema as the library can write it, and its categorical columns.
func writableSchema(file *parquet.File) (_ *parquet.Schema, all []*categories) {
	categorical, leaf := categoricalColumns(file), 0
	var adapt func(parquet.Field) parquet.Field
	adapt = func(f parquet.Field) parquet.Field {
		c := &column{Field: f, kind: f.Type()}
		for _, child := range f.Fields() {
			c.fields = append(c.fields, adapt(child))
		}
		if f.Leaf() {
			c.encoding = f.Encoding()
			if ordered, found := categorical[leaf]; f.Type().Kind() == parquet.Boolean {
				c.encoding = &parquet.Plain // fastparquet misreads any other.
			} else if found {
				all = append(all, &categories{column: leaf, ordered: ordered})
				c.kind, c.encoding = categoricalType{f.Type(), all[len(all)-1]}, &parquet.RLEDictionary
			}
			leaf++
		}
		return c
	}
	return parquet.NewSchema(file.Schema().Name(), adapt(file.Root())), all
}

type column struct {
	parquet.Field
	kind     parquet.Type
	encoding encoding.Encoding
	fields   []parquet.Field
}

func (c *column) Type() parquet.Type { return c.kind }

func (c *column) Encoding() encoding.Encoding { return c.encoding }

func (c *column) Fields() []parquet.Field { return c.fields }

// writableCodecs lacks the old LZ4, which can only be read.
var writableCodecs = []schema.CompressionCodec{
	schema.Uncompressed, schema.Snappy, schema.Gzip, schema.Brotli, schema.Zstd, schema.Lz4Raw,
}

// Compression leaves the writer's own codec to a column whose codec cannot be written.
func (c *column) Compression() codecs.Codec {
	if codec := c.Field.Compression(); codec != nil && slices.Contains(writableCodecs, codec.CompressionCodec()) {
		return codec
	}
	return nil
}

// categoricalColumns has the numbers of the columns that Arrow's or pandas' metadata calls categorical, and whether each is ordered.
func categoricalColumns(file *parquet.File) map[int]bool {
	marked := map[int]bool{}
	text, _ := file.Lookup("ARROW:schema")
	encoded, _ := base64.StdEncoding.DecodeString(text)
	if types := tables.ArrowSchema(encoded); types != nil {
		for i, leaf := range tables.ArrowLeaves(types) {
			if dictionary, ok := leaf.Type.(*arrow.DictionaryType); ok {
				marked[i] = dictionary.Ordered
			}
		}
	}
	var pandas struct {
		Columns []struct {
			Name     string `json:"field_name"`
			Type     string `json:"pandas_type"`
			Metadata struct{ Ordered bool }
		}
	}
	text, _ = file.Lookup("pandas")
	_ = json.Unmarshal([]byte(text), &pandas) // Most files have none.
	for _, c := range pandas.Columns {
		if leaf, found := file.Schema().Lookup(c.Name); found && c.Type == "categorical" {
			marked[leaf.ColumnIndex] = c.Metadata.Ordered
		}
	}
	return marked
}

// categories is the dictionary of a categorical column. Readers take the categories
// and their order from it, so each row group starts with all those of the input,
// where the library would list the ones that it meets as it meets them.
type categories struct {
	parquet.Dictionary
	column  int
	ordered bool
	values  []parquet.Value
	bytes   int // of the values
}

// maxCategoryBytes bounds the unordered categories that every row group repeats. Of more, it lists only its own.
const maxCategoryBytes = 4 << 20

type categoricalType struct {
	parquet.Type
	categories *categories
}

func (t categoricalType) NewDictionary(column, count int, data encoding.Values) parquet.Dictionary {
	t.categories.Dictionary = t.Type.NewDictionary(column, count, data)
	return t.categories
}

func (c *categories) Reset() {
	c.Dictionary.Reset()
	c.Insert(make([]int32, len(c.values)), c.values)
}

// Size keeps the library from giving up on a large dictionary, which readers need for every page.
func (*categories) Size() int64 { return 0 }

// follow takes on the categories of a row group of the input. If they are new, it ends the output's row group first.
func (c *categories) follow(group parquet.RowGroup, endGroup func() error) error {
	pages := group.ColumnChunks()[c.column].Pages()
	defer pages.Close()
	dictionary, err := pages.(*parquet.FilePages).ReadDictionary()
	if err != nil {
		return compress.Damaged(err)
	}
	var values []parquet.Value
	bytes := 0
	if dictionary != nil && (c.ordered || dictionary.Size() <= maxCategoryBytes) {
		for i := range dictionary.Len() {
			values = append(values, dictionary.Index(int32(i)).Clone())
			bytes += valueBytes(values[i])
		}
	}
	if slices.EqualFunc(values, c.values, parquet.Equal) {
		return nil
	}
	err = endGroup()
	c.values, c.bytes = values, bytes
	c.Reset()
	return err
}
