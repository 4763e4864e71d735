package compress

import (
	"bufio"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
)

func newXZReader(r io.Reader, bufferBytes int) (io.Reader, error) {
	return xz.NewReader(bufio.NewReaderSize(&endsOnce{Reader: r}, bufferBytes))
}

// endsOnce makes a second read at the end of a file an error.
//
// If the file ends where a block's header should be, the xz library takes that for the end of a stream, and looks for
// the next stream. So it meets the end of a cut or damaged file twice, and that of a sound file only once.
type endsOnce struct {
	io.Reader
	ended bool
}

func (r *endsOnce) Read(p []byte) (int, error) {
	if r.ended {
		return 0, io.ErrUnexpectedEOF
	}
	n, err := r.Reader.Read(p)
	r.ended = errors.Is(err, io.EOF)
	return n, err
}
