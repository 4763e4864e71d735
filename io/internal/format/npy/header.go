package npy

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A Header describes a file's matrix. The file starts with the magic, a version in two bytes, the size of a
// dictionary in two bytes or from version 2 on in four, and that dictionary as Python writes it. The values follow.
type Header struct {
	// Type is NumPy's name for that of the values, such as "<f4": their byte order, kind and size.
	Type         string
	Rows, Length int64
	// Fortran says that the values are stored column by column.
	Fortran bool

	start int64 // of the values
}

const magic = "\x93NUMPY"

var (
	typeEntry    = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	orderEntry   = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry   = regexp.MustCompile(`['"]shape['"]\s*:\s*(\([\dL,\s]*\))`)
	matrixShape  = regexp.MustCompile(`\A\(\s*(\d{1,18})L?\s*,\s*(\d{1,18})L?[\s,]*\)\z`)
	readableType = regexp.MustCompile(`\A([<>](f[248]|[iu][1248])|\|[iub]1)\z`)

	errNoHeader = errors.New("it is not a readable NumPy array; check --format, and that the file is complete")
)

// ReadHeader returns a file's header, once it has checked that the file holds just the values that this claims.
func ReadHeader(content *io.SectionReader) (*Header, error) {
	const mostBytes = 1 << 16
	head := make([]byte, min(content.Size(), mostBytes))
	if _, err := io.ReadFull(io.NewSectionReader(content, 0, content.Size()), head); err != nil {
		return nil, err
	}
	dictionary, start, err := cutDictionary(head)
	if err != nil {
		return nil, err
	}
	kind, order, shape := typeEntry.FindStringSubmatch(dictionary), orderEntry.FindStringSubmatch(dictionary), shapeEntry.FindStringSubmatch(dictionary)
	if kind == nil || order == nil || shape == nil {
		return nil, errNoHeader
	}
	if !readableType.MatchString(kind[1]) {
		return nil, fmt.Errorf("its values are of the type %s, and not floats or integers; save it after np.stack(array).astype('float32')", words.Quote(cmp.Or(kind[1], "record")))
	}
	sizes := matrixShape.FindStringSubmatch(shape[1])
	if sizes == nil {
		return nil, fmt.Errorf("its shape is %s; save a matrix with a row for each vector, as reshape(rows, -1) gives", words.Quote(shape[1]))
	}
	h := &Header{Type: kind[1], Fortran: order[1] == "True", start: int64(start)}
	h.Rows, _ = strconv.ParseInt(sizes[1], 10, 64)
	h.Length, _ = strconv.ParseInt(sizes[2], 10, 64)
	if h.Length == 0 || h.rowBytes() > input.MaxRecordBytes {
		return nil, fmt.Errorf("its rows have %s; save vectors of 1 value or more, and up to %s", words.Count(h.Length, "value"), words.Bytes(input.MaxRecordBytes))
	}
	if left := content.Size() - h.start; left/h.rowBytes() != h.Rows || left%h.rowBytes() != 0 {
		return nil, fmt.Errorf("it has %s after its header, which claims %s of %s each; check that the file is complete, and holds one array",
			words.Count(left, "byte"), words.Count(h.Rows, "row"), words.Count(h.rowBytes(), "byte"))
	}
	return h, nil
}

// cutDictionary returns that at the start of a file, and where it ends.
func cutDictionary(head []byte) (_ string, end int, err error) {
	const version, size = len(magic), len(magic) + 2
	if len(head) < size+4 || string(head[:version]) != magic {
		return "", 0, errNoHeader
	}
	start, length := size+4, binary.LittleEndian.Uint32(head[size:])
	switch head[version] {
	case 1:
		start, length = size+2, length&0xffff
	case 2, 3:
	default:
		return "", 0, fmt.Errorf("it is in version %d of NumPy's format, and 1 to 3 can be read; save it as Parquet", head[version])
	}
	if length > uint32(len(head)-start) {
		return "", 0, errNoHeader
	}
	return string(head[start:][:length]), start + int(length), nil
}

func (h *Header) valueBytes() int64 { return int64(h.Type[2] - '0') }

func (h *Header) rowBytes() int64 { return h.Length * h.valueBytes() }

// Write writes the header of a matrix that is stored row by row.
func (h *Header) Write(w io.Writer) error {
	const before, alignment = len(magic) + 4, 64
	dictionary := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d, %d), }", h.Type, h.Rows, h.Length)
	dictionary += strings.Repeat(" ", alignment-1-(before+len(dictionary))%alignment) + "\n"
	_, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(dictionary))), dictionary...))
	return err
}
