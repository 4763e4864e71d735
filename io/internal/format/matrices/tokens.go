package matrices

import (
	"bytes"
	"strconv"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// whole reads a number that has only digits.
func whole(field []byte) (n uint64, ok bool) {
	if len(field) > 19 {
		n, err := strconv.ParseUint(string(field), 10, 64)
		return n, err == nil
	}
	for _, c := range field {
		if c-'0' > 9 {
			return 0, false
		}
		n = 10*n + uint64(c-'0')
	}
	return n, len(field) > 0
}

// appendFields appends the parts of a line between spaces and tabs.
func appendFields(fields [][]byte, line []byte) [][]byte {
	start := 0
	for i := 0; i <= len(line); i++ {
		if i == len(line) || line[i] == ' ' || line[i] == '\t' {
			if i > start {
				fields = append(fields, line[start:i])
			}
			start = i + 1
		}
	}
	return fields
}

func uncommented(line []byte) []byte {
	line, _, _ = bytes.Cut(line, []byte("#"))
	return input.Trim(line)
}
