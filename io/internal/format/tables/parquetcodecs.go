package tables

import (
	"github.com/parquet-go/parquet-go"
	codecs "github.com/parquet-go/parquet-go/compress"
	schema "github.com/parquet-go/parquet-go/format"
)

// codecsForEmptyPages lets the library read a page of version 2 that holds only nulls. Spark marks such a page as
// compressed and stores no bytes for its values, which the codecs would take for damage.
func codecsForEmptyPages() parquet.FileOption {
	var all []codecs.Codec
	for _, kind := range []schema.CompressionCodec{
		schema.Snappy, schema.Gzip, schema.Brotli, schema.Lz4, schema.Zstd, schema.Lz4Raw,
	} {
		all = append(all, emptyPageCodec{parquet.LookupCompressionCodec(kind)})
	}
	return parquet.FileCompressionCodecs(all...)
}

type emptyPageCodec struct{ codecs.Codec }

func (c emptyPageCodec) Decode(to, compressed []byte) ([]byte, error) {
	if len(compressed) == 0 {
		return to[:0], nil
	}
	return c.Codec.Decode(to, compressed)
}
