package compress

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
)

// Zip is the compression of a zip archive of one data file. [Detect] does not tell
// it, since a workbook starts with the same bytes.
const Zip = "zip"

// StartsLikeZip reports whether a file's first bytes are those of a zip archive, which may be empty.
func StartsLikeZip(head []byte) bool {
	return slices.Contains([]string{"PK\x03\x04", "PK\x05\x06"}, string(head[:min(4, len(head))]))
}

// ErrDocument says that a zip archive is a document of its own, such as a workbook.
var ErrDocument = errors.New("it is a document")

// packaging matches what is put into an archive beside its data.
var packaging = regexp.MustCompile(`(\A|/)(\.[^./]|__MACOSX/)|/\z|(?i)(\A|/)(readme|licen[cs]e)(\.(md|txt|rst))?\z`)

// ZipMember returns the name of the one data file of an archive.
func ZipMember(archive io.ReaderAt, size int64) (string, error) {
	member, err := findMember(&sourceAt{ReaderAt: archive}, size)
	if err != nil {
		return "", err
	}
	return member.Name, nil
}

func findMember(source *sourceAt, size int64) (*zip.File, error) {
	r, err := zip.NewReader(source, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // Nothing is written under its names.
		return nil, explain(Zip, err, source.failure)
	}
	var data []*zip.File
	var names []string
	for _, f := range r.File {
		if f.Name == "[Content_Types].xml" || f.Name == "mimetype" || path.Dir(f.Name) == "xl/worksheets" {
			return nil, ErrDocument
		}
		if !packaging.MatchString(f.Name) {
			data, names = append(data, f), append(names, f.Name)
		}
	}
	switch {
	case len(data) == 0:
		return nil, errors.New("the zip archive has no data file; check the path")
	case len(data) > 1:
		return nil, fmt.Errorf("the zip archive has %s, and only one can be read from it; unpack it, and name those you want of %s", words.Count(len(data), "file"), words.List(names))
	case data[0].Flags&1 != 0:
		return nil, errors.New("the zip archive has a password; unpack it first")
	case data[0].Method != zip.Store && data[0].Method != zip.Deflate:
		return nil, errors.New("the zip archive is packed by a method other than Deflate; unpack it first")
	}
	return data[0], nil
}

// NewZipReader returns the content of an archive's one data file. Closing the result closes the archive.
func NewZipReader(archive interface {
	io.ReaderAt
	io.Closer
}, size int64,
) (io.ReadCloser, error) {
	source := &sourceAt{ReaderAt: archive}
	u := &unpacker{compression: Zip, source: archive, failure: &source.failure}
	member, err := findMember(source, size)
	if err == nil {
		if u.content, err = member.Open(); err == nil {
			return u, nil
		}
		err = explain(Zip, err, source.failure)
	}
	return nil, errors.Join(err, archive.Close())
}

// sourceAt remembers a failure to read. It also reads far ahead, since package zip
// asks for 4 KiB at a time and each read of an object is a request.
type sourceAt struct {
	io.ReaderAt
	failure error
	window  []byte
	start   int64
}

func (s *sourceAt) ReadAt(p []byte, offset int64) (int, error) {
	if offset < s.start || offset+int64(len(p)) > s.start+int64(len(s.window)) {
		size := len(p)
		if sequential := s.start < offset && offset <= s.start+int64(len(s.window)); sequential {
			size = max(size, min(2*len(s.window), 4<<20))
		}
		s.window, s.start = slices.Grow(s.window[:0], size)[:size], offset
		n, err := s.ReaderAt.ReadAt(s.window, offset)
		if s.window = s.window[:n]; err != nil && !errors.Is(err, io.EOF) && offset >= 0 {
			s.failure = err
			return 0, err
		}
	}
	if n := copy(p, s.window[offset-s.start:]); n < len(p) {
		return n, io.EOF
	}
	return len(p), nil
}
