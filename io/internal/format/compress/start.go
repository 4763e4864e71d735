package compress

import (
	"errors"
	"path"
	"strings"
)

// signatures has the name and the first bytes of the compression that each extension stands for.
// A question mark is any byte.
var signatures = map[string]struct{ compression, start string }{
	".gz":   {"gzip", "\x1f\x8b\x08"},
	".gzip": {"gzip", "\x1f\x8b\x08"},
	".zst":  {"zstd", "\x28\xb5\x2f\xfd"},
	".zstd": {"zstd", "\x28\xb5\x2f\xfd"},
	".bz2":  {"bzip2", "BZh?1AY&SY"},
	".xz":   {"xz", "\xfd7zXZ\x00"},
	".zip":  {Zip, "PK\x03\x04"},
}

// CheckStart is for a file whose first bytes show no compression. It returns an error if the file is named as a
// compressed one, and starts almost as such: with one wrong byte, or with a signature that is cut short.
// Any other file of such a name is taken to be plain, since browsers unpack downloads and keep their names.
func CheckStart(name string, head []byte) error {
	signature, named := signatures[strings.ToLower(path.Ext(name))]
	if !named || len(head) == 0 {
		return nil
	}
	wrong := 0
	for i := range min(len(head), len(signature.start)) {
		if signature.start[i] != '?' && signature.start[i] != head[i] {
			wrong++
		}
	}
	if wrong == 0 || wrong == 1 && len(head) >= len(signature.start) {
		return explain(signature.compression, errors.New("its first bytes are wrong"), nil)
	}
	return nil
}
