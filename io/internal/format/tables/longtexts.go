package tables

import (
	"bufio"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	schema "github.com/parquet-go/parquet-go/format"
)

// pyarrow puts at least 1,024 values in a page, so texts of 100 kB make pages of
// 100 MB. The library holds four such at once. A longTexts reads the usual kind
// of such a column with one, and leaves only headers, codecs and levels to the library.

// longTextBytes is the mean size of a value from which that is worth it.
const longTextBytes = 4 << 10

// A longTexts is the columnReader for long strings.
type longTexts struct {
	file     *parquet.File
	chunk    *schema.ColumnMetaData
	optional bool
	pages    *bufio.Reader
	// The row group claims groupRows, and the pages so far have rowsSeen.
	groupRows, rowsSeen int64

	stored, page []byte
	// dictionary lies in its own page, whose memory the plain pages take over.
	dictionary     [][]byte
	dictionaryPage []byte

	// What is left of the page: so many rows, whether each is there, and either indexes or plain values.
	rows    int
	present []byte
	indexes []int32
	plain   []byte
}

// newLongTexts returns nil if the column is not of that kind.
func newLongTexts(file *parquet.File, group, column int) *longTexts {
	chunk := &file.Metadata().RowGroups[group].Columns[column].MetaData
	leaf, found := file.Schema().Lookup(file.Schema().Columns()[column]...)
	unusual := func(e schema.Encoding) bool { return e != schema.Plain && e != schema.RLE && !indexed(e) }
	if !found || chunk.Type != schema.ByteArray || leaf.MaxRepetitionLevel > 0 || leaf.MaxDefinitionLevel > 1 ||
		chunk.TotalUncompressedSize < longTextBytes*chunk.NumValues || slices.ContainsFunc(chunk.Encoding, unusual) {
		return nil
	}
	c := &longTexts{file: file, chunk: chunk, optional: leaf.MaxDefinitionLevel == 1}
	c.groupRows = file.RowGroups()[group].NumRows()
	c.pages = c.open()
	return c
}

func indexed(e schema.Encoding) bool {
	return e == schema.RLEDictionary || e == schema.PlainDictionary //nolint:staticcheck // Older files have it.
}

func (c *longTexts) open() *bufio.Reader {
	start := c.chunk.DataPageOffset
	if at := c.chunk.DictionaryPageOffset; at > 0 {
		start = min(start, at)
	}
	return bufio.NewReaderSize(io.NewSectionReader(c.file, start, c.chunk.TotalCompressedSize), 1<<20)
}

// next appends the next row's value. It may panic on a damaged page, as the library does.
func (c *longTexts) next(text []byte) ([]byte, error) {
	for c.rows == 0 {
		if err := c.readPage(c.pages); err != nil {
			return nil, err
		}
	}
	if c.rows--; c.optional {
		there := c.present[0] == 1
		if c.present = c.present[1:]; !there {
			return text, nil
		}
	}
	var value []byte
	if c.plain == nil {
		value, c.indexes = c.dictionary[c.indexes[0]], c.indexes[1:]
	} else {
		value, c.plain = cutSized(c.plain)
	}
	return append(text, value...), nil
}

// cutSized returns the bytes that follow their length, and the rest.
func cutSized(data []byte) (value, rest []byte) {
	end := 4 + int(binary.LittleEndian.Uint32(data))
	rest = data[end:]
	return data[4:end], rest
}

func (c *longTexts) readPage(r *bufio.Reader) (err error) {
	var h schema.PageHeader
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(r)).Decode(&h); err != nil {
		return err
	}
	v1, v2 := h.DataPageHeader.V, h.DataPageHeaderV2.V
	rows, encoding, levelBytes, compressed := v1.NumValues, v1.Encoding, 0, c.chunk.Codec != schema.Uncompressed
	if h.Type == schema.DataPageV2 {
		rows, encoding, levelBytes = v2.NumValues, v2.Encoding, int(v2.RepetitionLevelsByteLength+v2.DefinitionLevelsByteLength)
		compressed = compressed && (!v2.IsCompressed.Valid || v2.IsCompressed.V)
	}
	switch {
	case h.Type == schema.DictionaryPage:
	case !indexed(encoding) && c.dictionary != nil:
		c.page, c.dictionary, c.dictionaryPage = c.dictionaryPage, nil, nil
	case indexed(encoding) && c.dictionary == nil && r == c.pages: // The writer has come back to it.
		if err := c.readPage(c.open()); err != nil {
			return err
		}
	}
	levels, data, err := c.readBody(r, &h, levelBytes, compressed)
	if err != nil {
		return err
	}
	if h.Type == schema.DictionaryPage {
		c.dictionary, c.dictionaryPage, c.page = [][]byte{}, c.page, nil
		for range h.DictionaryPageHeader.V.NumValues {
			var value []byte
			value, data = cutSized(data)
			c.dictionary = append(c.dictionary, value)
		}
		return nil
	}
	c.rowsSeen += int64(rows)
	if rows < 0 || c.rowsSeen > c.groupRows {
		return errMoreRows(strings.Join(c.chunk.PathInSchema, "."), c.groupRows)
	}
	if c.optional {
		if levels = levels[v2.RepetitionLevelsByteLength:]; h.Type == schema.DataPage {
			levels, data = cutSized(data)
		}
		if c.present, err = (&rle.Encoding{BitWidth: 1}).DecodeLevels(c.present, levels); err != nil {
			return err
		}
	}
	if c.rows, c.plain = int(rows), data; indexed(encoding) {
		c.plain = nil
		c.indexes, err = parquet.RLEDictionary.DecodeInt32(c.indexes, data)
	}
	return err
}

// readBody returns the first bytes of a page, which are never compressed, and the rest without its compression.
func (c *longTexts) readBody(r io.Reader, h *schema.PageHeader, levelBytes int, compressed bool) (levels, data []byte, err error) {
	if int64(h.CompressedPageSize) > min(c.chunk.TotalCompressedSize, c.file.Size()) {
		return nil, nil, errors.New("a page is larger than its column")
	}
	body := &c.page
	if compressed {
		body = &c.stored
	}
	resize(body, int(h.CompressedPageSize))
	if _, err := io.ReadFull(r, *body); err != nil {
		return nil, nil, err
	}
	if h.CRC != 0 && uint32(h.CRC) != crc32.ChecksumIEEE(*body) {
		return nil, nil, errors.New("a page does not match its checksum")
	}
	levels, data = (*body)[:levelBytes], (*body)[levelBytes:]
	if compressed && len(data) > 0 {
		resize(&c.page, int(h.UncompressedPageSize))
		c.page, err = parquet.LookupCompressionCodec(c.chunk.Codec).Decode(c.page[:0], data)
		data = c.page
	}
	return levels, slices.Clip(data), err
}

// resize drops a buffer's content. It leaves room to spare, since the next page is seldom just as large.
func resize(buffer *[]byte, size int) {
	if cap(*buffer) < size {
		*buffer = nil
		*buffer = make([]byte, size, size+size/8)
	}
	*buffer = (*buffer)[:size]
}
