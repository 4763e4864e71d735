package compress

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
)

// An xzReader makes sure that the data ends with a stream's footer. The library
// takes a file that is cut between two blocks for a whole one.
type xzReader struct {
	*xz.Reader
	end *lastBytes
}

func newXZReader(r io.Reader, bufferBytes int) (io.Reader, error) {
	end := &lastBytes{}
	content, err := xz.NewReader(bufio.NewReaderSize(io.TeeReader(r, end), bufferBytes))
	return xzReader{content, end}, err
}

func (r xzReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if f := r.end.footer; errors.Is(err, io.EOF) && (string(f[10:]) != "YZ" || binary.LittleEndian.Uint32(f[:]) != crc32.ChecksumIEEE(f[4:10])) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// lastBytes keeps the bytes where a footer would be: the last ones before any padding of zeros.
type lastBytes struct{ footer, last [12]byte }

func (l *lastBytes) Write(p []byte) (int, error) {
	after := func(p []byte) [12]byte {
		joined := append(l.last[:], p[max(0, len(p)-len(l.last)):]...)
		return [12]byte(joined[len(joined)-len(l.last):])
	}
	if unpadded := bytes.TrimRight(p, "\x00"); len(unpadded) > 0 {
		l.footer = after(unpadded)
	}
	l.last = after(p)
	return len(p), nil
}
